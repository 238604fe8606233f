"""A PostgreSQL that only this user can reach: no port, and a socket in a private folder."""

import os
import shutil
import signal
import subprocess
from functools import cache
from pathlib import Path

import psycopg

from egmlab_server.embedded.processes import Process, StartError
from egmlab_server.embedded.programs import postgres_folder
from egmlab_server.home import home

_SETTINGS = {
    "listen_addresses": "",
    "port": "5432",
    "unix_socket_directories": "../run",  # relative, so that the home may be deep
    "unix_socket_permissions": "0700",
    "shared_buffers": "256MB",
    "work_mem": "32MB",
    "max_wal_size": "2GB",
    "random_page_cost": "1.1",
    "jit": "off",
    # Failed statements and their details hold users' text.
    "log_min_error_statement": "panic",
    "log_error_verbosity": "terse",
    "log_checkpoints": "off",
}


def start() -> Process:
    data = home().path / "postgres"
    home().folder("run")
    if not data.exists():
        _create_cluster(data)
    options = [f"--{name}={value}" for name, value in _SETTINGS.items()]
    process = Process(
        "postgres",
        [*_command("postgres", data), "-D", str(data), *options],
        cwd=data,
        stop_signal=signal.SIGINT,  # "fast" shutdown
        patience_s=60,
    )
    process.start()
    return process


def accepts_connections() -> bool:
    try:
        _connect().close()
    except psycopg.OperationalError:
        return False
    return True


def create_database() -> None:
    """The owner of the tables passes the policies; the role that serves does not."""
    with _connect() as connection:
        for role, rights in (("egmlab_admin", "BYPASSRLS"), ("egmlab", "NOBYPASSRLS")):
            if not connection.execute("SELECT FROM pg_roles WHERE rolname = %s", [role]).rowcount:
                connection.execute(f"CREATE ROLE {role} LOGIN {rights}")
        if not connection.execute("SELECT FROM pg_database WHERE datname = 'egmlab'").rowcount:
            connection.execute("CREATE DATABASE egmlab OWNER egmlab_admin")


def _connect() -> psycopg.Connection:
    return psycopg.connect(host=home().sockets, port=5432, user="postgres", dbname="postgres", autocommit=True)


def _create_cluster(data: Path) -> None:
    draft = data.with_suffix(".new")  # so that an interrupted first start leaves nothing half made
    shutil.rmtree(draft, ignore_errors=True)
    options = ["--username=postgres", "--auth=trust", "--encoding=UTF8", "--locale=C", "--data-checksums"]
    result = subprocess.run([*_command("initdb", draft), *options, str(draft)], capture_output=True, text=True)
    if result.returncode:
        raise StartError(f"PostgreSQL could not be set up in {data}:\n{result.stderr.strip()}")
    draft.rename(data)


def _command(name: str, data: Path) -> list[str]:
    return [*_not_as_root(), str(postgres_folder(data) / name)]


@cache
def _not_as_root() -> list[str]:
    """PostgreSQL refuses to run as root. In a user namespace it takes itself for "nobody", and needs no new user."""
    if os.geteuid() != 0:
        return []
    prefix = ["unshare", "--user", "--map-user=65534", "--map-group=65534"]
    if not shutil.which("unshare") or subprocess.run([*prefix, "true"], capture_output=True).returncode:
        raise StartError(
            "PostgreSQL does not run as root, and this system allows no user namespace to get round that. "
            "Run EGMlab as an ordinary user, or set DATABASE_URL to a PostgreSQL of your own."
        )
    return prefix
