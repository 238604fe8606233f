"""The fields of `userdata`, from either kind of MAT-file."""

import io
import subprocess
import sys
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from egmlab.errors import ReadError
from egmlab.readers import _limits
from egmlab.readers._export import Member
from egmlab.readers._openep import _v5

# By lower-case path, in MATLAB's shape: numbers, or text. What is empty or absent has no entry.
Fields = dict[str, NDArray[Any]]
SIGNATURES = ("MATLAB 5.0 MAT-file", "MATLAB 7.3 MAT-file")
_SECONDS = 30  # and more for a large file
_BYTES_A_SECOND = 500_000


def read_fields(member: Member, wanted: Collection[str]) -> Fields | None:
    """None if the file holds no `userdata`."""
    _limits.check(member.size, _limits.MAX_WHOLE_FILE_BYTES, "bytes", file=member)
    data = member.read_bytes()
    try:
        return (
            _from_hdf5(data, wanted)
            if data.startswith(SIGNATURES[1].encode())
            else _v5.fields(data, "userdata", wanted)
        )
    except _v5.TooLarge:
        cause = f"it unpacks to more than {_limits.MAX_WHOLE_FILE_BYTES:,} bytes, which is the limit."
    except (ValueError, subprocess.TimeoutExpired):
        cause = "the MAT-file is cut off or damaged."
    raise ReadError(cause, file=member)


def _from_hdf5(data: bytes, wanted: Collection[str]) -> Fields | None:
    from egmlab.readers._openep import _v73

    seconds = _SECONDS + len(data) // _BYTES_A_SECOND
    command = [sys.executable, "-P", _v73.__file__, str(seconds), str(_limits.MAX_WHOLE_FILE_BYTES), *wanted]
    done = subprocess.run(command, input=data, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, timeout=seconds)
    if done.returncode == _v73.NO_USERDATA:
        return None
    if done.returncode:
        raise _v5.TooLarge if done.returncode == _v73.TOO_LARGE else ValueError
    with np.load(io.BytesIO(done.stdout), allow_pickle=False) as archive:
        return dict(archive)
