"""Zip archives. `zipfile` lists them; members are inflated here, which is several times faster and knows Deflate64."""

import bz2
import lzma
import struct
import zipfile
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

import inflate64
from isal import igzip_lib, isal_zlib

from egmlab.errors import ReadError
from egmlab.readers._containers._budget import Unpacking, joined, password_error
from egmlab.readers._containers._bytes import CHUNK, Content, IsalError, Label, Packed, Scratch, Span

_STORED, _DEFLATE, _DEFLATE64, _BZIP2, _LZMA, _AES = 0, 8, 9, 12, 14, 99
_ENCRYPTED, _STRONG_ENCRYPTION, _UTF8_NAME = 0x1, 0x40, 0x800
_LOCAL_HEADER = struct.Struct("<4s22xHH")
_ONE_GO_BYTES = 64 * CHUNK
_DAMAGE = (IsalError, lzma.LZMAError, OSError, EOFError, ValueError)


def unpack(span: Span, archive: Label, folder: str, unpacking: Unpacking) -> list[tuple[Label, Content]] | None:
    """The archive's files, or None for a document that merely is a zip inside, such as a workbook."""
    infos = _directory(span, archive, unpacking)
    if any(info.filename in ("[Content_Types].xml", "mimetype") for info in infos):
        return None
    unpacking.add_unpacked(sum(info.file_size for info in infos))
    password = _password(span, infos, archive, unpacking.password)
    files: dict[str, _Entry] = {}
    for info in infos:
        path = joined(folder, _name(info))
        if path not in files:
            files[path] = _Entry(span, info, unpacking.label(path), password, unpacking.scratch)
        elif not info.CRC or (files[path].info.CRC, files[path].size) != (info.CRC, info.file_size):
            raise ReadError("the archive holds two different files of the same name.", file=archive)
    return [(entry.label, entry) for entry in files.values()]


def _directory(span: Span, archive: Label, unpacking: Unpacking) -> list[zipfile.ZipInfo]:
    tail = span.read(max(0, span.size - 70_000), 70_000)
    if b"PK\x05\x06" not in tail:
        raise ReadError("the zip archive is truncated: its end is missing. Copy or download it again.", file=archive)
    if (end := tail.rfind(b"PK\x06\x06")) >= 0 and tail[end + 56 : end + 60] == b"PK\x06\x07":
        count, directory_bytes = struct.unpack_from("<QQ", tail, end + 32)
        unpacking.expect_files(max(count, directory_bytes // 1000))
    try:
        with zipfile.ZipFile(span.open()) as listing:
            return [info for info in listing.infolist() if not info.filename.endswith(("/", "\\"))]
    except (zipfile.BadZipFile, NotImplementedError, OSError, ValueError, OverflowError, struct.error):
        raise ReadError("the zip archive is damaged, or is one part of several.", file=archive) from None


def _name(info: zipfile.ZipInfo) -> str:
    if info.flag_bits & _UTF8_NAME or info.filename.isascii():
        return info.filename
    try:  # macOS and Linux write UTF-8 without saying so
        return info.filename.encode("cp437").decode()
    except UnicodeError:
        return info.filename


def _body(span: Span, info: zipfile.ZipInfo) -> Span | None:
    header = span.read(info.header_offset, _LOCAL_HEADER.size)
    if len(header) < _LOCAL_HEADER.size or not header.startswith(b"PK\x03\x04"):
        return None
    _, name_length, extra_length = _LOCAL_HEADER.unpack(header)
    return span.part(info.header_offset + len(header) + name_length + extra_length, info.compress_size)


def _password(span: Span, infos: list[zipfile.ZipInfo], archive: Label, password: str | None) -> bytes:
    """The password in the code page that the archive was made with."""
    locked = list(islice((info for info in infos if info.flag_bits & _ENCRYPTED), 8))
    if not locked:
        return b""
    if locked[0].flag_bits & _STRONG_ENCRYPTION:
        raise ReadError("the archive uses PKWARE's own encryption: pack it again with AES-256.", file=archive)
    if password:
        from egmlab.readers._containers._zip_crypto import decrypted

        bodies = [(info, body) for info in locked if (body := _body(span, info))]
        for codec in ("utf-8", "cp850", "cp1252"):
            spelling = password.encode(codec, errors="replace")
            if all(decrypted(body, info, spelling) is not None for info, body in bodies):
                return spelling
    raise password_error(password, archive)


class _Entry(Packed):
    __slots__ = ("_archive", "_password", "info", "label")

    def __init__(self, archive: Span, info: zipfile.ZipInfo, label: Label, password: bytes, scratch: Scratch) -> None:
        super().__init__(info.file_size, scratch)
        self.info = info
        self.label = label
        self._archive = archive
        self._password = password

    def read_bytes(self) -> bytes:
        info = self.info
        in_one_go = info.compress_type == _DEFLATE and max(self.size, info.compress_size) <= _ONE_GO_BYTES
        if not in_one_go or info.flag_bits & _ENCRYPTED or not (body := _body(self._archive, info)):
            return super().read_bytes()
        try:
            data = igzip_lib.IgzipDecompressor().decompress(body.read_bytes(), self.size)
        except _DAMAGE:
            raise self._damaged() from None
        if len(data) != self.size or isal_zlib.crc32(data) != info.CRC:
            raise self._damaged()
        return data

    def chunks(self, first: int = CHUNK) -> Iterator[bytes]:
        if not self.size:
            return
        method, pieces = self._compressed(first)
        left, crc = self.size, 0
        try:
            for chunk in filter(None, _inflate(method, pieces, first)):
                chunk = chunk[:left]
                left -= len(chunk)
                crc = isal_zlib.crc32(chunk, crc)
                if not left:
                    # Checked before the last piece is given, since its reader need not ask for another.
                    for _ in pieces:  # the end of an AES stream checks its signature
                        pass
                    if crc != self.info.CRC and (self.info.CRC or self.info.compress_type != _AES):
                        break
                    yield chunk
                    return
                yield chunk
        except _DAMAGE:
            pass
        raise self._damaged()

    def _compressed(self, first: int) -> tuple[int, Iterator[bytes]]:
        if not (body := _body(self._archive, self.info)):
            raise self._damaged()
        method, pieces = self.info.compress_type, body.chunks(first)
        if self.info.flag_bits & _ENCRYPTED:
            from egmlab.readers._containers._zip_crypto import decrypted

            if (opened := decrypted(body, self.info, self._password, first)) is None:
                raise ReadError("the password is wrong for this file.", file=self.label, needs=("password",))
            method, pieces = opened
        if method not in (_STORED, _DEFLATE, _DEFLATE64, _BZIP2, _LZMA):
            raise ReadError(f"zip method {method} is not supported: pack it again with Deflate.", file=self.label)
        return method, pieces

    def _damaged(self) -> ReadError:
        if self.info.flag_bits & _ENCRYPTED and self.info.compress_type != _AES:
            # The old cipher lets one wrong password in 256 pass its own check.
            return ReadError("the password is wrong, or the file is damaged.", file=self.label, needs=("password",))
        return ReadError("the file is damaged inside its archive.", file=self.label)


def _inflate(method: int, pieces: Iterator[bytes], first: int) -> Iterator[bytes]:
    if method == _STORED:
        for piece in pieces:  # `yield from` would close `pieces`, whose end is still to be checked
            yield piece
    elif method == _DEFLATE64:
        inflater = inflate64.Inflater()
        for piece in pieces:
            for start in range(0, len(piece), 2048):  # its output cannot be capped, so its input is
                yield inflater.inflate(piece[start : start + 2048])
    elif method == _LZMA:
        start_of_file = next(pieces, b"")
        header = start_of_file[4:9] + b"\xff" * 8  # the same properties, as a .lzma file of unknown length has them
        decompressor = lzma.LZMADecompressor(lzma.FORMAT_ALONE, memlimit=1 << 30)
        yield from _drain(decompressor, chain([header + start_of_file[9:]], pieces), first)
    else:
        yield from _drain(bz2.BZ2Decompressor() if method == _BZIP2 else igzip_lib.IgzipDecompressor(), pieces, first)


def _drain(decompressor: Any, pieces: Iterator[bytes], size: int) -> Iterator[bytes]:
    for piece in pieces:
        while not decompressor.eof and (chunk := decompressor.decompress(piece, size)):
            yield chunk
            piece, size = b"", min(4 * size, CHUNK)
