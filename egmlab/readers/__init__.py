"""Readers of exports: one module or package a format, all giving the same `Procedure`."""

import importlib
import os
from collections.abc import Iterator, Sequence
from typing import Self

from egmlab.errors import ReadError
from egmlab.procedure import Procedure
from egmlab.readers import _limits, _unread, channels
from egmlab.readers._containers import NamedPath, Scratch, StrPath, open_export
from egmlab.readers._export import Export, Options, Reader

__all__ = ["NamedPath", "Procedures", "channels", "read"]

# Each takes the files that it knows, in this order. Plain tables come last, since other formats hold tables too.
_READERS = (
    "_carto",
    "_wfdb",
    "_edf",
    "_bundle",
    "_labsystem",
    "_cardiolab",
    "_ensite",
    "_openep",
    "_table",
)


class Procedures(list[Procedure]):
    """What `read` found. Signals load on demand, from the export itself, until this is closed."""

    def __init__(self, scratch: Scratch) -> None:
        super().__init__()
        self.errors: list[ReadError] = []  # of the records that failed while others were read
        self.warnings: list[str] = []  # about the export as a whole; each procedure has its own too
        self._scratch = scratch

    def close(self) -> None:
        """Remove whatever was unpacked. That also happens once nothing uses it."""
        self._scratch.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def read(
    path: StrPath | NamedPath | Sequence[StrPath | NamedPath],
    password: str | None = None,
    *,
    fs: float | None = None,
    unit: str | None = None,
    scratch: StrPath | None = None,
) -> Procedures:
    """Read a file, folder or archive, or several of them. Formats are found by content.

    `fs` (Hz) and `unit` are for files that do not state their own. Whatever has to be unpacked goes into the folder
    `scratch`, by default the temporary one. If nothing can be read, a `ReadError` names the cause.
    """
    if fs is not None and not _limits.MIN_RATE_HZ <= fs <= _limits.MAX_RATE_HZ:
        raise ReadError(f"The sampling rate must be above 0 and at most {_limits.MAX_RATE_HZ:,.0f} Hz.", needs=("fs",))
    sources = [path] if isinstance(path, str | os.PathLike | NamedPath) else list(path)
    room = Scratch(scratch)
    found = Procedures(room)
    try:
        contents = open_export(sources, password, room)
        found.errors, found.warnings = contents.errors, contents.warnings
        _fill(found, Export(contents.members), Options(fs=fs, unit=unit))
    except BaseException:
        found.close()
        raise
    return found


def _fill(found: Procedures, export: Export, options: Options) -> None:
    for result in _results(export, options):
        if isinstance(result, ReadError):
            found.errors.append(result)
        else:
            found.append(result)
    unknown = list(export.untaken())
    damaged = _unread.damage_in(unknown)
    found.errors += damaged
    if not found:
        raise _unread.why_nothing_was_read(export.members, found.errors)
    if skipped := len(unknown) - len(damaged):
        files = "1 file was" if skipped == 1 else f"{skipped:,} files were"
        found.warnings.append(f"{files} not understood and left out.")


def _results(export: Export, options: Options) -> Iterator[Procedure | ReadError]:
    for name in _READERS:
        if next(export.untaken(), None) is None:
            return
        reader: Reader = importlib.import_module(f"{__name__}.{name}").read
        try:
            yield from reader(export, options)
        except ReadError as error:
            yield error
