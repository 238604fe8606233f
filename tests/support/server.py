"""A real `egmlab serve`, with its worker and scheduler, used from outside."""

import os
import re
import signal
import subprocess
import sys
import time
from contextlib import chdir, contextmanager
from pathlib import Path

import httpx
import psutil
import psycopg

EGMLAB = str(Path(sys.executable).with_name("egmlab"))
_NOT_INHERITED = ("DJANGO_SETTINGS_MODULE", "DATABASE_URL", "DATABASE_ADMIN_URL", "REDIS_URL", "EGMLAB_S3_BUCKET")


def until(condition, seconds=240):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "It did not happen in time."
        time.sleep(0.2)
    return value


class Server:
    trust = httpx.create_ssl_context(trust_env=False)  # made once, since it takes longer than most requests

    def __init__(self, folder, prefix=(), **settings):
        self.command = [*prefix, EGMLAB]
        self.home = folder / "home"
        self.output = folder / "output.txt"
        inherited = {name: value for name, value in os.environ.items() if name not in _NOT_INHERITED}
        self.env = inherited | {"EGMLAB_HOME": str(self.home), "EGMLAB_PROGRAMS": "packaged", **settings}
        self.process = None

    def start(self, *command):
        with self.output.open("wb") as output:
            arguments = [*self.command, *(command or ["serve"]), "--port", "0"]
            self.process = subprocess.Popen(arguments, env=self.env, stdout=output, stderr=output)
        self.address = self.printed(r"running at (http://\S+)/")
        return self

    def printed(self, pattern):
        def found():
            assert self.process.poll() is None, self.output.read_text()
            return re.search(pattern, self.output.read_text())

        return until(found)[1]

    def stop(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        return self.process.wait(90)

    def run(self, *arguments):
        return subprocess.run(
            [*self.command, *map(str, arguments)], env=self.env, capture_output=True, text=True, timeout=400
        )

    def descendants(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def child(self, word):
        """The worker, postgres or redis-server. Unlike their own children, these do not come and go."""
        children = psutil.Process(self.process.pid).children()
        [found] = [each for each in children if word in (each.name(), *each.cmdline())]
        return found

    @contextmanager
    def at_its_sockets(self):
        """Their paths may be too long, or in another mount namespace."""
        with chdir(f"/proc/{self.process.pid}/root{self.home}/run"):
            yield

    def database(self, **options):
        with self.at_its_sockets():
            return psycopg.connect(host="/proc/self/cwd", user="postgres", dbname="egmlab", **options)

    def bootstrap(self, slug, user):
        finished = self.run("bootstrap", "--org", slug, "--user", user)
        assert finished.returncode == 0, finished.stderr
        password = re.search(r"Password: (\S+)", finished.stdout)
        return Account(self, slug, user, password and password[1], finished.stdout.splitlines()[-1])


class Account:
    def __init__(self, server, slug, user, password, token):
        self.server, self.slug, self.user, self.password, self.token = server, slug, user, password, token

    def request(self, method, route, **options):
        url = f"{self.server.address}/api/v1/orgs/{self.slug}/{route}"
        headers = {"Authorization": f"Bearer {self.token}"}
        return httpx.request(
            method, url, headers=headers, timeout=120, trust_env=False, verify=self.server.trust, **options
        )

    def get(self, route, **query):
        return self.request("GET", route, params=query).raise_for_status().json()

    def rows(self, route, **query):
        return self.get(route, page_size=1000, **query)["results"]

    def post(self, route, body=None):
        return self.request("POST", route, json=body).raise_for_status().json()

    def send(self, path, **fields):
        with path.open("rb") as file:
            return self.request("POST", "uploads/", files={"file": file}, data=fields).raise_for_status().json()

    def ended(self, route):
        return until(lambda: (state := self.get(route))["status"] not in ("queued", "running") and state)

    def every_reply(self):
        """Each list, and each route under the first few of its objects."""
        schema = httpx.get(f"{self.server.address}/api/schema/?format=json", trust_env=False, timeout=120).json()
        routes = [path.partition("orgs/{org}/")[2] for path, methods in schema["paths"].items() if "get" in methods]
        for listed in (route for route in routes if re.fullmatch(r"[\w-]+/", route)):
            response = self.request("GET", listed, params={"page_size": 1000})
            yield listed, response.content
            rows = response.json().get("results", []) if "json" in response.headers["Content-Type"] else []
            for route in (route for route in routes if route.startswith(f"{listed}{{id}}/")):
                for row in rows[:: 1 if listed in ("patients/", "uploads/") else max(1, len(rows) // 4)]:
                    yield route, self.request("GET", route.replace("{id}", row["id"])).content

    def upload(self, path, **fields):
        return self.ended(f"uploads/{self.send(path, **fields)['id']}/")
