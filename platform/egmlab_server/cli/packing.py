"""Makes uploads of the paths that a user names."""

import bisect
import errno
import glob
import io
import itertools
import os
import tarfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

_ARCHIVES = {".zip", ".7z", ".tar", ".tgz", ".gz", ".egmlab"}


def grouped(paths: Sequence[Path]) -> list[list[Path]]:
    """Each folder and archive is an upload of its own. Loose files go together, each with its namesakes, so that a
    header brings its samples."""
    alone = [path for path in paths if path.is_dir() or path.suffix.lower() in _ARCHIVES]
    for path in alone:
        if path.is_dir() and next(_members(path), None) is None:
            raise OSError(errno.ENOENT, "The folder holds no files", str(path))
    loose: dict[Path, dict[Path, None]] = {}
    for path in paths:
        if path not in alone:
            namesakes = sorted(path.parent.glob(f"{glob.escape(path.stem)}.*"))
            kept = [each for each in namesakes if each.is_file() and each.suffix.lower() not in _ARCHIVES]
            loose.setdefault(path.parent, {}).update(dict.fromkeys([path, *kept]))
    return [*([path] for path in alone), *map(list, loose.values())]


class Member(NamedTuple):
    path: str
    name: str  # in the archive
    size: int
    modified_ns: int

    def header(self) -> bytes:
        info = tarfile.TarInfo(self.name)
        info.size = self.size
        return info.tobuf(tarfile.PAX_FORMAT)

    def read(self, start: int, size: int) -> bytes:
        with open(self.path, "rb") as file:  # noqa: PTH123
            file.seek(start)
            content = file.read(size)
            now = os.fstat(file.fileno())
        if (now.st_size, now.st_mtime_ns) != (self.size, self.modified_ns):
            raise OSError(errno.EIO, "The file changed while it was being sent", self.path)
        return content


class Packed(io.RawIOBase):
    """One file as it is, or several as a tar that is made as it is read.

    Nothing is copied, and the same files give the same bytes, so a transfer can go on from any offset.
    """

    def __init__(self, paths: Sequence[Path]) -> None:
        self.members = sorted((member for path in paths for member in _members(path)), key=lambda each: each.name)
        self._is_tar = len(paths) > 1 or paths[0].is_dir()
        self.name = "export.tar" if self._is_tar else paths[0].name
        sizes = (len(self._header(member)) + member.size + self._padding(member) for member in self.members)
        self._starts = [0, *itertools.accumulate(sizes)]
        self.size = self._starts[-1] + 2 * tarfile.BLOCKSIZE * self._is_tar
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self.size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        wanted, filled = min(len(buffer), self.size - self._position), 0
        while filled < wanted:
            part = self._next_part(wanted - filled)
            buffer[filled : filled + len(part)] = part
            filled += len(part)
            self._position += len(part)
        return filled

    def _next_part(self, most: int) -> bytes:
        """Some of a header, of a file, or of the zeros after one."""
        index = bisect.bisect_right(self._starts, self._position) - 1
        if index == len(self.members):
            return bytes(most)
        member, at = self.members[index], self._position - self._starts[index]
        header = self._header(member)
        if at < len(header):
            return header[at : at + most]
        if (left := len(header) + member.size - at) > 0:
            return member.read(at - len(header), min(most, left))
        return bytes(min(most, self._starts[index + 1] - self._position))

    def _header(self, member: Member) -> bytes:
        return member.header() if self._is_tar else b""

    def _padding(self, member: Member) -> int:
        return -member.size % tarfile.BLOCKSIZE if self._is_tar else 0


def _members(path: Path) -> Iterator[Member]:
    if path.is_dir():
        yield from _inside(str(path.resolve()), path.resolve().name)
    else:
        facts = path.stat()
        yield Member(str(path.absolute()), path.name, facts.st_size, facts.st_mtime_ns)


def _inside(folder: str, name: str) -> Iterator[Member]:
    """Links are not followed out of a folder."""
    with os.scandir(folder) as entries:
        for entry in entries:
            if entry.is_dir(follow_symlinks=False):
                yield from _inside(entry.path, f"{name}/{entry.name}")
            elif entry.is_file(follow_symlinks=False):
                yield Member(entry.path, f"{name}/{entry.name}", entry.stat().st_size, entry.stat().st_mtime_ns)
