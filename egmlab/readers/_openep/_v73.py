"""MAT-files of MATLAB's -v7.3, which are HDF5.

The HDF5 library can crash or loop on a damaged file, so this runs as a program of its own: the file comes in on
standard input, and the fields named by the arguments go out as a NumPy archive. It imports nothing of EGMlab.
"""

import io
import math
import signal
import sys
from collections.abc import Collection, Iterator
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

NO_USERDATA, TOO_LARGE = 3, 4  # exit codes
_MAX_TEXT = 200


class _Walker:
    def __init__(self, file: h5py.File, wanted: Collection[str], room: int) -> None:
        self._file, self._wanted, self._room = file, wanted, room

    def walk(self, item: h5py.Group | h5py.Dataset, path: str) -> Iterator[tuple[str, NDArray[Any]]]:
        if "MATLAB_object_decode" in item.attrs:
            yield f"{path}:object", np.empty(0)
        elif isinstance(item, h5py.Group):
            for name in item:
                inner = f"{path}.{name.lower()}" if path else name.lower()
                if any(f"{each}.".startswith(f"{inner}.") for each in self._wanted):
                    yield from self.walk(_child(item, name), inner)
        elif (values := self._values(item)) is not None:
            if _is_text(item):
                yield path, np.array(_rows_of_text(values), dtype=str)
            elif values.dtype == object:
                texts = [self._text(self._file[reference]) for reference in values.flat]
                yield path, np.array(texts, dtype=str).reshape(values.shape)
            elif values.dtype.kind in "iuf":
                yield path, values

    def _values(self, item: h5py.Group | h5py.Dataset) -> NDArray[Any] | None:
        """In MATLAB's order of axes. An empty value holds its dimensions, and gives None."""
        if not isinstance(item, h5py.Dataset) or item.attrs.get("MATLAB_empty") or not item.size:
            return None
        if item.external or item.is_virtual:  # samples in other files
            raise ValueError
        self._room -= max(item.size, math.prod(item.chunks or ())) * (4 * _MAX_TEXT if item.dtype == object else 8)
        if self._room < 0:
            raise SystemExit(TOO_LARGE)
        return np.atleast_2d(item[()]).T

    def _text(self, item: h5py.Group | h5py.Dataset, *, nested: bool = False) -> str:
        """A cell's text; several, such as a point's tags, a line each."""
        values = self._values(item)
        if values is not None and values.dtype == object and not nested:
            return "\n".join(self._text(self._file[reference], nested=True) for reference in values.flat)[:_MAX_TEXT]
        return "\n".join(_rows_of_text(values))[:_MAX_TEXT] if values is not None and _is_text(item) else ""


def _child(group: h5py.Group, name: str) -> h5py.Group | h5py.Dataset:
    if not isinstance(group.get(name, getlink=True), h5py.HardLink):  # other links may lead to other files
        raise ValueError
    return group[name]


def _is_text(item: h5py.Dataset) -> bool:
    return item.attrs.get("MATLAB_class") in (b"char", "char")


def _rows_of_text(values: NDArray[Any]) -> list[str]:
    return [row[:_MAX_TEXT].astype("<u2").tobytes().decode("utf-16-le", errors="replace").strip() for row in values]


def main(seconds: str, room: str, *wanted: str) -> None:
    if hasattr(signal, "alarm"):  # so that it ends even if its parent was killed
        signal.alarm(int(seconds))
    with h5py.File(io.BytesIO(sys.stdin.buffer.read()), "r") as file:
        if "userdata" not in list(file):
            raise SystemExit(NO_USERDATA)
        found: dict[str, Any] = dict(_Walker(file, wanted, int(room)).walk(_child(file, "userdata"), ""))
    np.savez(sys.stdout.buffer, **found)


if __name__ == "__main__":
    main(*sys.argv[1:])
