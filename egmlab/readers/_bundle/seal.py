"""A bundle's first block: version, length and checksum. They come first, since HDF5 can crash on a damaged file."""

import hashlib
import re
from pathlib import Path
from typing import BinaryIO

from egmlab.errors import ReadError
from egmlab.readers._export import Member

MAGIC = b"EGMlab bundle\n"
VERSION = 1
SIZE = 512  # HDF5's smallest user block


def write(path: Path) -> None:
    with path.open("r+b") as stream:
        stream.seek(SIZE)
        checksum = _checksum(stream)
        stream.seek(0)
        stream.write(MAGIC + f"version {VERSION}\nbytes {path.stat().st_size}\nsha256 {checksum}\n".encode())


def verify(member: Member) -> None:
    with member.open() as stream:
        block = stream.read(SIZE)[len(MAGIC) :]
        version = re.match(rb"version (\d{1,6})\n", block)
        if version and int(version[1]) > VERSION:
            raise ReadError("this bundle was written by a newer EGMlab; upgrade to open it.", file=member)
        fields = re.fullmatch(rb"version \d+\nbytes (\d{1,18})\nsha256 ([0-9a-f]{64})\n\0*", block)
        if member.size < (int(fields[1]) if fields else SIZE):
            raise ReadError("the bundle is truncated: copy or upload it again.", file=member)
        if not fields or fields[2].decode() != _checksum(stream):
            raise ReadError("the bundle is damaged or was edited: its checksum does not match.", file=member)


def _checksum(stream: BinaryIO) -> str:
    digest = hashlib.sha256()
    while chunk := stream.read(1 << 20):
        digest.update(chunk)
    return digest.hexdigest()
