"""pg_dump and pg_restore, as the role that passes the policies: any other would silently miss every row."""

import os
import re
import subprocess
from pathlib import Path

from django.db import connections
from psycopg.conninfo import make_conninfo

from apps.common.errors import Refused
from egmlab_server.embedded.programs import postgres_programs

_AS_THE_RESTORING_ROLE = ("--no-owner", "--no-privileges")


def write(path: Path, snapshot: str) -> None:
    _run("pg_dump", "--format=custom", "--compress=1", f"--snapshot={snapshot}", f"--file={path}")


def load(path: Path) -> None:
    """All of it or nothing. Migrating afterwards gives the serving role its rights."""
    _run("pg_restore", "--single-transaction", "--no-comments", *_AS_THE_RESTORING_ROLE, str(path))


def _run(tool: str, *options: str) -> None:
    database = connections["admin"]
    database.ensure_connection()
    info = database.connection.info
    # Only what was asked for: psycopg's own libpq adds options that an older tool refuses.
    asked = database.get_connection_params()
    address = make_conninfo(**{name: value for name, value in info.get_parameters().items() if name in asked})
    command = [_binary(tool, info.server_version // 10000), f"--dbname={address}", "--no-password", *options]
    socket_folder = re.fullmatch(r"/proc/self/fd/(\d+)", info.host)  # of a deep home
    finished = subprocess.run(
        command,
        env={**os.environ, "PGPASSWORD": info.password},
        pass_fds=[int(socket_folder[1])] if socket_folder else [],
        capture_output=True,
        text=True,
    )
    if finished.returncode:
        cause = finished.stderr.strip().partition("\n")[0]  # later lines can quote rows
        raise Refused(f"{tool} failed. {cause}")


def _binary(tool: str, server_version: int) -> str:
    """Of the server's own version if there is one, since what a newer tool writes may not load into it."""
    versions = postgres_programs(tool)
    if max(versions, default=0) < server_version:
        raise Refused(f"The database is PostgreSQL {server_version}. Put a {tool} of that version on the PATH.")
    return versions[min(version for version in versions if version >= server_version)]
