"""Starts the processes in order, keeps them running, and stops them in reverse."""

import errno
import os
import shutil
import signal
import socket
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from http.client import HTTPConnection, HTTPException

from egmlab_server import parts
from egmlab_server.embedded import broker, postgres
from egmlab_server.embedded.lock import HomeLock
from egmlab_server.embedded.processes import Process, StartError
from egmlab_server.home import home

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_RESTARTS_A_MINUTE = 6


class Stack:
    def __init__(self) -> None:
        self.in_charge = False  # no server is running on this home but ours
        self.has_own_broker = False
        self._listener: socket.socket | None = None
        self._services: list[Process] = []
        self._programs: list[Process] = []
        self._restarts: list[float] = []

    def take_port(self, port: int) -> None:
        try:
            self._listener = socket.create_server(("127.0.0.1", port), backlog=1024)
        except OSError as error:
            cause = "is already in use" if error.errno == errno.EADDRINUSE else f"cannot be used ({error.strerror})"
            raise StartError(f"Port {port} {cause}. Choose another with --port.") from None

    def start_services(self) -> None:
        """Those of PostgreSQL and Redis for which no URL is set."""
        if not os.environ.get("REDIS_URL"):
            self.has_own_broker = True
            self._services.append(broker.start())
            self._services[-1].wait_until(broker.accepts_connections)
        if not os.environ.get("DATABASE_URL"):
            self._services.append(postgres.start())
            self._services[-1].wait_until(postgres.accepts_connections)
            postgres.create_database()

    def start_workers(self) -> None:
        """A worker with a process for each core, and the scheduler."""
        if self.has_own_broker:
            from apps.jobs.sweeper import release_running_jobs

            # No other worker can reach our broker, so what is marked as running was cut off by the last stop.
            release_running_jobs()
            shutil.rmtree(home().folder("scratch"))
            home().folder("scratch")
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        worker = parts.worker("cpu,gpu", os.environ.get("EGMLAB_WORKERS") or cores or 1)
        self._start_program("worker", worker, signal.SIGQUIT)
        self._start_program("scheduler", parts.SCHEDULER, signal.SIGTERM)

    def start_web(self) -> str:
        """On the port that was taken. Gives the site's address."""
        assert self._listener
        descriptor, port = self._listener.fileno(), self._listener.getsockname()[1]
        command = (*parts.web(f"fd://{descriptor}", 2), "--graceful-timeout=3")
        web = self._start_program("web", command, signal.SIGTERM, pass_fds=(descriptor,))
        web.wait_until(lambda: _is_healthy(port))
        return f"http://127.0.0.1:{port}/"

    def tend(self) -> None:
        """Keep the logs short, and start again whatever has died, unless that keeps happening."""
        for process in (*self._services, *self._programs):
            process.rotate_log()
            if not process.running:
                now = time.monotonic()
                self._restarts = [*(moment for moment in self._restarts if now - moment < 60), now]
                if len(self._restarts) > _RESTARTS_A_MINUTE:
                    raise StartError(process.failure("keeps stopping"))
                print(f"The {process.name} process stopped; starting it again.", file=sys.stderr)
                time.sleep(len(self._restarts) - 1)  # its children may need a moment to leave
                process.start()

    def stop(self) -> None:
        if self._listener:
            self._listener.close()
        for group in (self._programs, self._services):
            for process in group:
                process.ask_to_stop()
            for process in group:
                process.finish_stopping()

    def _start_program(
        self, name: str, module: tuple[str, ...], stop_signal: signal.Signals, pass_fds: tuple[int, ...] = ()
    ) -> Process:
        env = {
            "EGMLAB_HOME": str(home().path),
            "TMPDIR": str(home().folder("scratch")),
            "MPLCONFIGDIR": str(home().folder("cache")),
            "C_FORCE_ROOT": "1",
            # There is a process for each core already.
            "OMP_NUM_THREADS": "1",
            "OPENBLAS_NUM_THREADS": "1",
        }
        command = [sys.executable, "-P", "-m", *module]
        process = Process(name, command, home().path, env, stop_signal, pass_fds=pass_fds)
        self._programs.append(process)
        process.start()
        return process


@contextmanager
def services(*, port: int | None = None, migrate: bool = True) -> Iterator[Stack]:
    """A set-up Django with a database and a broker: the running server's, or else our own for the time being.

    With a `port`, this is to be the home's one server.
    """
    stack, as_server = Stack(), port is not None
    with closing(HomeLock()) as lock, _handling_stop_signals(signal.default_int_handler):
        in_charge = stack.in_charge = lock.acquire(as_server=as_server)
        try:
            if port is not None:
                stack.take_port(port)
            if in_charge:
                stack.start_services()
            _set_up_django(migrate=migrate and in_charge)
            if in_charge:
                lock.announce(server=as_server, ready=True)
            yield stack
        finally:
            with _handling_stop_signals(signal.SIG_IGN):
                if in_charge:
                    lock.announce(server=as_server, ready=False)
                stack.stop()


@contextmanager
def _handling_stop_signals(handler: "signal._HANDLER") -> Iterator[None]:
    previous = {number: signal.signal(number, handler) for number in _STOP_SIGNALS}
    try:
        yield
    finally:
        for number, old in previous.items():
            signal.signal(number, old)


def _set_up_django(*, migrate: bool) -> None:
    import django
    from django.db import OperationalError, connections

    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "egmlab_server.settings")
    django.setup()
    if not migrate:
        return
    from apps.common.errors import Refused
    from egmlab_server import safety
    from egmlab_server.upkeep import upgrade

    try:
        safety.check_before_migrating()
        upgrade.migrate(after_backup=not os.environ.get("DATABASE_URL"))
        safety.check_stored_data()
    except Refused as refusal:
        raise StartError(str(refusal)) from None
    except OperationalError as error:
        raise StartError(f"The database cannot be used: {error}") from error
    connections.close_all()


def _is_healthy(port: int) -> bool:
    try:
        with closing(HTTPConnection("127.0.0.1", port, timeout=2)) as connection:
            connection.request("GET", "/healthz")
            return connection.getresponse().status < 500
    except (OSError, HTTPException):
        return False
