"""The Compose file's services as plain processes on loopback, with its commands, settings, roles and proxy."""

import os
import re
import shutil
import signal
import socket
import ssl
import subprocess
from contextlib import ExitStack, suppress
from pathlib import Path

import boto3
import httpx
import yaml
from moto.server import ThreadedMotoServer

from egmlab_server.embedded import postgres
from egmlab_server.embedded.programs import redis_server
from tests.support.server import EGMLAB, until

DEPLOY = Path(__file__).parents[2] / "deploy"
_INHERITED = ("PATH", "PYTHONPATH", "LANG", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "OPENBLAS_CORETYPE")


def compose_services(folder, url, **variables):
    """With the variables filled in, from a .env made as an operator makes it."""
    subprocess.run([shutil.copy(DEPLOY / "compose/make-env", folder), url], check=True, capture_output=True)
    variables |= dict(line.split("=") for line in (folder / ".env").read_text().splitlines())

    def value(match):
        return variables.get(match[1], match[3]) if match[2] == "-" else variables[match[1]]

    text = re.sub(r"\$\{(\w+):([-?])([^}]*)\}", value, (DEPLOY / "compose/compose.yaml").read_text())
    return yaml.safe_load(text)["services"]


class Topology:
    """Each process has a folder of its own as its home, so the bucket is all that they share."""

    def __init__(self, folder, **settings):
        self.folder, self.processes = folder, {}
        with ExitStack() as held:
            names = ("postgres", "redis", "web", "proxy", "proxy-http")
            self.ports = {
                name: held.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for name in names
            }
            self.s3 = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
            self.s3.start()
        self.address = f"https://localhost:{self.ports['proxy']}"
        self.services = compose_services(folder, self.address, WORKER_QUEUES="cpu", WORKER_PROCESSES="1")
        self.settings = settings | {
            "EGMLAB_S3_BUCKET": "egmlab",
            "EGMLAB_S3_ENDPOINT": f"http://127.0.0.1:{self.s3.get_host_and_port()[1]}",
            "AWS_ACCESS_KEY_ID": "dummy",
            "AWS_SECRET_ACCESS_KEY": "dummy",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "C_FORCE_ROOT": "1",
        }

    def start(self):
        self.bucket = boto3.resource(
            "s3",
            "us-east-1",
            endpoint_url=self.settings["EGMLAB_S3_ENDPOINT"],
            aws_access_key_id="dummy",
            aws_secret_access_key="dummy",
        ).create_bucket(Bucket="egmlab")
        self._start_postgres()
        redis = [redis_server(), *self.services["redis"]["command"][1:]]
        self._spawn("redis", [*redis, "--bind", "127.0.0.1", "--port", str(self.ports["redis"])])
        migrated = self.run("migrate")
        assert migrated.returncode == 0, migrated.stderr
        for name in ("web", "worker", "gpu-worker", "scheduler"):
            self._spawn(name, self._command(name), self.environment(name))
        self._start_proxy()

    def stop(self):
        for process in reversed(self.processes.values()):
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGQUIT if "postgres" in str(process.args) else signal.SIGKILL)
            process.wait()
        self.s3.stop()

    def run(self, service, *arguments, **changes):
        """As `docker compose run` would."""
        command = [EGMLAB, *map(str, arguments)] if arguments else self._command(service)
        env = self.environment(service) | {"EGMLAB_HOME": str(self.folder / "run")} | changes
        return subprocess.run(command, env=env, capture_output=True, text=True, timeout=400)

    def environment(self, service):
        env = {name: self._local(value) for name, value in self.services[service].get("environment", {}).items()}
        home = str(self.folder / service)
        inherited = {name: os.environ[name] for name in _INHERITED if name in os.environ}
        return inherited | env | self.settings | {"HOME": home, "EGMLAB_HOME": home}

    def log(self, service):
        return (self.folder / f"{service}.log").read_text()

    def when(self, condition):
        def checked():
            for name, process in self.processes.items():
                assert process.poll() is None, self.log(name)
            with suppress(httpx.TransportError, FileNotFoundError):
                return condition()

        return until(checked)

    def _command(self, service):
        return [EGMLAB, *map(self._local, self.services[service]["command"])]

    def _local(self, text):
        for name, address in {"postgres": "postgres:5432", "redis": "redis:6379", "web": "0.0.0.0:8000"}.items():
            text = text.replace(address, f"127.0.0.1:{self.ports[name]}")
        return text

    def _spawn(self, name, command, env=None):
        with (self.folder / f"{name}.log").open("wb") as log:
            self.processes[name] = subprocess.Popen(
                command, env=env, cwd=self.folder, stdout=log, stderr=log, start_new_session=True
            )

    def _start_postgres(self):
        env, data = self.environment("postgres"), self.folder / "postgres"
        (self.folder / "password").write_text(env["POSTGRES_PASSWORD"])
        options = ["--username=postgres", "--auth=scram-sha-256", f"--pwfile={self.folder / 'password'}", "--no-sync"]
        subprocess.run([*postgres._command("initdb", data), *options, data], check=True, capture_output=True)
        place = ["-h", "127.0.0.1", "-p", str(self.ports["postgres"])]
        self._spawn("postgres", [*postgres._command("postgres", data), "-D", data, "-k", "", *place])
        self.when(lambda: "ready to accept connections" in self.log("postgres"))
        psql = [*postgres._command("psql", data), *place, "-U", "postgres", "-qv", "ON_ERROR_STOP=1"]
        subprocess.run(
            [*psql, "-f", DEPLOY / "roles.sql"], env=env | {"PGPASSWORD": env["POSTGRES_PASSWORD"]}, check=True
        )

    def _start_proxy(self):
        env = self.environment("proxy") | {
            "PROXY_BIND": "127.0.0.1",
            "PROXY_HTTP_PORT": str(self.ports["proxy-http"]),
            "PROXY_UPSTREAM": f"127.0.0.1:{self.ports['web']}",
            "XDG_DATA_HOME": str(self.folder / "proxy"),
        }
        self._spawn("proxy", ["caddy", "run", "--config", DEPLOY / "compose/Caddyfile"], env)
        root = self.when(lambda: (self.folder / "proxy/caddy/pki/authorities/local/root.crt").read_text())
        self.trust = ssl.create_default_context(cadata=root)
        self.browser = httpx.Client(base_url=self.address, verify=self.trust, trust_env=False, timeout=120)
        self.when(lambda: self.browser.get("/readyz").status_code == 200)
