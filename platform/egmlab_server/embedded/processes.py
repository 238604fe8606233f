"""Child processes that never outlive their parent."""

import ctypes
import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import psutil

from egmlab_server.home import home

_PR_SET_PDEATHSIG = 1
_LOG_BYTES = 100 * 10**6


class StartError(Exception):
    """Something keeps the server from running. The message says what to do."""


@dataclass
class Process:
    name: str
    command: list[str]
    cwd: Path
    env: Mapping[str, str] = field(default_factory=dict)
    stop_signal: signal.Signals = signal.SIGTERM
    patience_s: float = 5  # before it is killed
    pass_fds: tuple[int, ...] = ()
    _popen: subprocess.Popen[bytes] | None = None

    @property
    def log(self) -> Path:
        return home().folder("logs") / f"{self.name}.log"

    @property
    def running(self) -> bool:
        return self._popen is not None and self._popen.poll() is None

    def start(self) -> None:
        self._kill_group()
        prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None
        with self.log.open("ab") as log:
            self._popen = subprocess.Popen(
                self.command,
                cwd=self.cwd,
                env={**os.environ, **self.env},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                pass_fds=self.pass_fds,
                start_new_session=True,  # Ctrl-C reaches us alone, so that we can stop things in order
                preexec_fn=prctl and (lambda: prctl(_PR_SET_PDEATHSIG, self.stop_signal)),
            )

    def rotate_log(self) -> None:
        """Move a long log's lines to NAME.log.1. The file itself stays, since the process holds it open."""
        with suppress(OSError):  # a full disk must not stop the server
            if self.log.stat().st_size > _LOG_BYTES:
                with self.log.open("r+b") as log, self.log.with_suffix(".log.1").open("wb") as older:
                    shutil.copyfileobj(log, older)
                    older.flush()
                    log.truncate(0)

    def wait_until(self, ready: Callable[[], bool], timeout_s: float = 180) -> None:
        deadline = time.monotonic() + timeout_s
        while not ready():
            if not self.running or time.monotonic() > deadline:
                raise StartError(self.failure("did not start"))
            time.sleep(0.05)

    def failure(self, what: str) -> str:
        last_lines = "\n".join(self.log.read_text(errors="replace").splitlines()[-8:])
        return f"The {self.name} process {what}. The end of {self.log}:\n{last_lines}"

    def ask_to_stop(self) -> None:
        if self._popen:
            self._popen.send_signal(self.stop_signal)

    def finish_stopping(self) -> None:
        if self._popen is None:
            return
        children = []
        if self.running:
            with suppress(psutil.NoSuchProcess):
                children = psutil.Process(self._popen.pid).children(recursive=True)
        with suppress(subprocess.TimeoutExpired):
            self._popen.wait(self.patience_s)
        self._kill_group()
        psutil.wait_procs(children, timeout=2)

    def _kill_group(self) -> None:
        if self._popen:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._popen.pid, signal.SIGKILL)
            self._popen.wait()
            self._popen = None
