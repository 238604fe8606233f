"""The server's settings, with a reader that takes its process down on a file of one name, as faulty C code would."""

import os
import signal

import egmlab
from egmlab_server.settings import *  # noqa: F403

_read = egmlab.read


def _read_or_crash(paths, **options):
    if any(each.name == "poison.zip" for each in paths):
        os.kill(os.getpid(), signal.SIGKILL)
    return _read(paths, **options)


egmlab.read = _read_or_crash
