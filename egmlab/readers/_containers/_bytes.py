"""Bytes on disk, in an archive or unpacked, all read through one kind of stream."""

import io
import os
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, Protocol, cast

from isal import igzip_lib

from egmlab.errors import ReadError

IsalError = cast(type[Exception], igzip_lib.IsalError)  # its stub declares an instance

CHUNK = 1 << 20
_SKIP_BYTES = 4 * CHUNK  # a longer jump in a compressed file unpacks it, once


@dataclass(frozen=True, slots=True)
class Label:
    path: str
    alias: str


class Content(Protocol):
    @property
    def size(self) -> int: ...

    def open(self) -> BinaryIO: ...

    def read_bytes(self) -> bytes: ...

    def span(self) -> "Span":
        """The same bytes where any of them can be read at once, unpacked if need be."""


@dataclass(frozen=True, slots=True)
class Span:
    """A run of bytes in a file."""

    pread: Callable[[int, int], bytes]  # (size, offset), as os.pread
    offset: int
    size: int

    @classmethod
    def of_file(cls, path: Path, size: int, label: Label) -> "Span":
        def pread(count: int, offset: int) -> bytes:
            # Opened for each read: a folder can hold more files than a process may keep open.
            try:
                descriptor = os.open(path, os.O_RDONLY)
                try:
                    return os.pread(descriptor, count, offset)
                finally:
                    os.close(descriptor)
            except OSError as error:
                raise ReadError(f"the file cannot be read ({error.strerror}).", file=label) from None

        return cls(pread, 0, size)

    def read(self, start: int, count: int) -> bytes:
        count = min(count, self.size - start)
        return self.pread(count, self.offset + start) if count > 0 and start >= 0 else b""

    def part(self, start: int, size: int) -> "Span":
        return Span(self.pread, self.offset + start, max(0, min(size, self.size - start)))

    def chunks(self, first: int = CHUNK) -> Iterator[bytes]:
        """Pieces that start at `first` bytes and grow, so that a look at a file's start costs little."""
        position, size = 0, first
        while chunk := self.read(position, size):
            yield chunk
            position += len(chunk)
            size = min(4 * size, CHUNK)

    def open(self) -> BinaryIO:
        return io.BufferedReader(_SpanStream(self))

    def read_bytes(self) -> bytes:
        return self.read(0, self.size)

    def span(self) -> "Span":
        return self


class Scratch:
    """Room for what is unpacked. Its file has no name, so even a killed process leaves nothing behind."""

    def __init__(self, folder: str | os.PathLike[str] | None) -> None:
        self._folder = folder
        self._files: dict[int, BinaryIO] = {}  # by process, so that a forked one does not write over its parent
        self.lock = threading.RLock()
        self.close = weakref.finalize(self, _close_all, self._files)

    def append(self, chunks: Iterable[bytes]) -> Span:
        """Store bytes at the end. While `lock` is held, the spans of successive calls follow each other."""
        with self.lock:
            file = self._file()
            start = file.seek(0, os.SEEK_END)
            try:
                for chunk in chunks:
                    file.write(chunk)
                file.flush()
            except ReadError:
                file.truncate(start)
                raise
            # Bound to `self`, which thus lives for as long as any recording needs it.
            return Span(lambda size, offset: self._pread(file, size, offset), start, file.tell() - start)

    def _file(self) -> BinaryIO:
        self._check_open()
        if os.getpid() not in self._files:
            if self._folder is not None:
                Path(self._folder).mkdir(mode=0o700, parents=True, exist_ok=True)
            self._files[os.getpid()] = tempfile.TemporaryFile(prefix="egmlab-", dir=self._folder)  # noqa: SIM115
        return self._files[os.getpid()]

    def _pread(self, file: BinaryIO, size: int, offset: int) -> bytes:
        self._check_open()
        return os.pread(file.fileno(), size, offset)

    def _check_open(self) -> None:
        if not self.close.alive:
            raise ValueError("The export was closed: load its signals before closing it.")


def _close_all(files: dict[int, BinaryIO]) -> None:
    for file in files.values():
        file.close()


class Packed:
    """A compressed file. It is read straight through where that is enough, and unpacked for whoever jumps about."""

    __slots__ = ("_scratch", "size", "unpacked")

    def __init__(self, size: int, scratch: Scratch) -> None:
        self.size = size
        self.unpacked: Span | None = None
        self._scratch = scratch

    def chunks(self, first: int = CHUNK) -> Iterator[bytes]:
        """Exactly `size` bytes in pieces that are not empty, or a ReadError."""
        raise NotImplementedError

    def open(self) -> BinaryIO:
        return self.unpacked.open() if self.unpacked else io.BufferedReader(_PackedStream(self), 4096)

    def read_bytes(self) -> bytes:
        return b"".join(self.chunks())

    def span(self) -> Span:
        with self._scratch.lock:
            self.unpacked = self.unpacked or self._scratch.append(self.chunks())
        return self.unpacked


class _Stream(io.RawIOBase):
    def __init__(self, size: int) -> None:
        self._size = size
        self._position = 0

    def _take(self, count: int) -> bytes | memoryview:
        raise NotImplementedError

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        position = offset + (0, self._position, self._size)[whence]
        if position < 0:
            raise OSError("negative seek position")
        self._position = position
        return position

    def readinto(self, buffer: Any) -> int:
        data = self._take(len(buffer)) if self._position < self._size else b""
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)

    def readall(self) -> bytes:
        return b"".join(iter(lambda: self.read(CHUNK), b""))


class _SpanStream(_Stream):
    def __init__(self, span: Span) -> None:
        super().__init__(span.size)
        self._span = span

    def _take(self, count: int) -> bytes:
        return self._span.read(self._position, count)


class _PackedStream(_Stream):
    def __init__(self, packed: Packed) -> None:
        super().__init__(packed.size)
        self._packed = packed
        self._rewind()

    def _rewind(self) -> None:
        self._chunks = self._packed.chunks(first=4096)
        self._chunk = memoryview(b"")
        self._start = 0  # of the chunk

    def _take(self, count: int) -> bytes | memoryview:
        jump = self._position - self._start - len(self._chunk)
        backwards = self._position < self._start
        if self._packed.unpacked or jump > _SKIP_BYTES or (backwards and self._position > CHUNK):
            return self._packed.span().read(self._position, count)
        if backwards:
            self._rewind()
        while self._position >= self._start + len(self._chunk):
            try:
                following = memoryview(next(self._chunks))
            except ReadError:
                self._rewind()  # so that a second try meets the same error
                raise
            self._start += len(self._chunk)
            self._chunk = following
        return self._chunk[self._position - self._start :][:count]
