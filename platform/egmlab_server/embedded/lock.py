"""One process at a time runs a home's services. Others use them, or wait their turn."""

import fcntl
import json
import os
import time
from typing import Any

from egmlab_server.embedded.processes import StartError
from egmlab_server.home import home

_PATIENCE_S = 300


class HomeLock:
    def __init__(self) -> None:
        self._file = (home().folder("run") / "lock").open("a+")

    def acquire(self, *, as_server: bool) -> bool:
        """True if this process is to run the services; False if a server has them ready for it."""
        deadline = time.monotonic() + _PATIENCE_S
        while not self._try():
            holder = self._holder()
            if holder.get("server") and as_server:
                raise StartError(
                    f"EGMlab is already running on {home().path} (process {holder['pid']}). "
                    "Stop it first, or set EGMLAB_HOME to another folder."
                )
            if holder.get("server") and holder.get("ready"):
                return False
            if time.monotonic() > deadline:
                raise StartError(f"Another EGMlab command (process {holder.get('pid')}) is using {home().path}.")
            time.sleep(0.1)
        self.announce(server=as_server, ready=False)
        return True

    def announce(self, *, server: bool, ready: bool) -> None:
        self._file.truncate(0)
        json.dump({"pid": os.getpid(), "server": server, "ready": ready}, self._file)
        self._file.flush()

    def close(self) -> None:
        self._file.close()

    def _try(self) -> bool:
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        return True

    def _holder(self) -> dict[str, Any]:
        self._file.seek(0)
        try:
            return dict(json.load(self._file))
        except ValueError:  # it is being written
            return {}
