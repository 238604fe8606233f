"""Archives that can only be read from the start, and so are unpacked at once: gzip, bzip2, xz, tar and 7z."""

import bz2
import errno
import lzma
import tarfile
from collections.abc import Iterator
from typing import Any

from isal import igzip

from egmlab.errors import ReadError
from egmlab.readers._containers._budget import Unpacking, extension_of, joined, password_error
from egmlab.readers._containers._bytes import CHUNK, Content, IsalError, Label, Scratch, Span

Files = list[tuple[Label, Content]]

_MAX_TAR_HEADER_BYTES = CHUNK


def unpack_stream(span: Span, archive: Label, folder: str, unpacking: Unpacking) -> Files:
    """The one file of a .gz, .bz2 or .xz, which takes the archive's place."""
    opener: Any = {b"\x1f": igzip.open, b"B": bz2.open, b"\xfd": lzma.open}[span.read(0, 1)]

    def chunks() -> Iterator[bytes]:
        try:
            with opener(span.open(), "rb") as stream:
                while chunk := stream.read(CHUNK):
                    unpacking.add_unpacked(len(chunk))
                    yield chunk
        except EOFError:
            raise ReadError("the archive is truncated: its end is missing.", file=archive) from None
        except (OSError, IsalError, lzma.LZMAError):
            raise ReadError("the archive is damaged.", file=archive) from None

    has_suffix = extension_of(archive.path) in ("gz", "bz2", "xz")
    path = archive.path.rpartition(".")[0] if has_suffix else archive.path
    return [(unpacking.label(path), unpacking.scratch.append(chunks()))]


class _TarHeader(tarfile.TarInfo):
    @classmethod
    def frombuf(cls, buf: bytes | bytearray, encoding: str, errors: str) -> Any:
        header = super().frombuf(buf, encoding, errors)
        # `tarfile` reads a long name or an extended header whole, however long it claims to be.
        if header.size < 0 or (header.type in b"LKxgX" and header.size > _MAX_TAR_HEADER_BYTES):
            raise tarfile.ReadError
        return header


def unpack_tar(span: Span, archive: Label, folder: str, unpacking: Unpacking) -> Files:
    """Plain files only: a link could lead outside the export."""
    files: dict[str, tuple[Label, Content]] = {}
    try:
        with tarfile.open(fileobj=span.open(), mode="r:", tarinfo=_TarHeader) as listing:
            for count, info in enumerate(listing):
                unpacking.expect_files(count - len(files))
                path, target = joined(folder, info.name), joined(folder, info.linkname)
                if info.isreg() and not info.issparse() and info.size >= 0:
                    files[path] = unpacking.label(path), span.part(info.offset_data, info.size)
                elif info.islnk() and target in files:  # a second name for a file of this archive
                    unpacking.add_unpacked(files[target][1].size)
                    files[path] = unpacking.label(path), files[target][1]
            # `tarfile` takes a damaged or missing header for the end.
            if span.read(listing.offset, tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
                raise tarfile.ReadError
    except (tarfile.TarError, OSError, ValueError, OverflowError, IndexError, RecursionError):
        raise ReadError("the tar archive is truncated or damaged.", file=archive) from None
    return list(files.values())


def unpack_7z(span: Span, archive: Label, folder: str, unpacking: Unpacking) -> Files:
    import py7zr

    start = span.read(0, 32)
    if len(start) < 32 or 32 + sum(int.from_bytes(start[at : at + 8], "little") for at in (12, 20)) > span.size:
        raise ReadError("the 7z archive is truncated: its end is missing. Copy or download it again.", file=archive)
    writers: Any = _Writers(unpacking.scratch)
    locked = bool(unpacking.password)  # until the list of files is open, a failure may be the password's
    try:
        with unpacking.scratch.lock, py7zr.SevenZipFile(span.open(), password=unpacking.password or None) as listing:
            infos = [info for info in listing.files if not info.is_directory]
            locked = listing.needs_password()
            unpacking.expect_files(len(infos))
            unpacking.add_unpacked(sum(info.uncompressed for info in infos))
            if len({info.filename for info in infos}) < len(infos):
                raise ReadError("the archive holds two files of the same name.", file=archive)
            listing.extractall(factory=writers)
    except ReadError:
        raise
    except py7zr.PasswordRequired:
        raise password_error(None, archive) from None
    except py7zr.UnsupportedCompressionMethodError:
        raise ReadError("this 7z method is not supported: pack it again with LZMA2.", file=archive) from None
    except Exception as error:  # py7zr meets damage with exceptions of every kind
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EACCES, errno.EROFS):
            raise
        if locked:
            cause = "the password is wrong, or the archive is damaged."
            raise ReadError(cause, file=archive, needs=("password",)) from None
        raise ReadError("the 7z archive is damaged.", file=archive) from None
    return [(unpacking.label(joined(folder, name)), writer.span) for name, writer in writers.by_name.items()]


class _Writer:
    """Where py7zr puts one file. It writes them one after another."""

    def __init__(self, scratch: Scratch) -> None:
        self._scratch = scratch
        self.span = scratch.append([])

    def write(self, data: bytes) -> int:
        self.span = Span(self.span.pread, self.span.offset, self.span.size + self._scratch.append([data]).size)
        return len(data)

    def seek(self, offset: int, whence: int = 0) -> int:
        return 0

    def seekable(self) -> bool:
        return False

    def close(self) -> None:
        """The scratch file stays open for the next one."""


class _Writers:
    def __init__(self, scratch: Scratch) -> None:
        self._scratch = scratch
        self.by_name: dict[str, _Writer] = {}

    def create(self, filename: str) -> _Writer:
        self.by_name[filename] = _Writer(self._scratch)
        return self.by_name[filename]
