"""A text file of any length, a block of lines at a time."""

import codecs
from collections.abc import Iterator
from typing import NamedTuple

from egmlab.errors import ReadError
from egmlab.readers import _text
from egmlab.readers._export import Member

_BLOCK_BYTES = 1 << 18
_MAX_LINE_BYTES = 1 << 24


class Block(NamedTuple):
    """Where some whole lines lie, so that they can be read again."""

    offset: int
    size: int
    first_line: int  # from 1


def head(member: Member, size: int = 4096) -> str:
    """The start of a file, to tell its format by. A damaged file has none, and is reported as unread."""
    try:
        return _text.decode(member.head(size))
    except ReadError:
        return ""


class Lines:
    def __init__(self, member: Member) -> None:
        self.member = member
        start = member.head()
        self._codec = _text.encoding(start)
        if self._codec in ("utf-16", "utf-32"):  # later blocks have no mark to give the order of bytes
            self._codec += "-le" if start.startswith(codecs.BOM_UTF16_LE) else "-be"
        elif not self._codec.startswith("utf-16"):
            self._codec = "utf-8"

    def __iter__(self) -> Iterator[tuple[int, str]]:
        for block, lines in self.blocks():
            yield from enumerate(lines, block.first_line)

    def blocks(self) -> Iterator[tuple[Block, list[str]]]:
        offset, number, pending = 0, 1, b""
        with self.member.open() as stream:
            while pending or offset < self.member.size:
                more = stream.read(_BLOCK_BYTES)
                pending += more
                size = self._whole_lines(pending) if more else len(pending)
                if size:
                    lines = self._split(pending[:size])
                    yield Block(offset, size, number), lines
                    offset, number, pending = offset + size, number + len(lines), pending[size:]
                elif not more:
                    return
                elif len(pending) > _MAX_LINE_BYTES:
                    raise ReadError("the line is too long.", file=self.member, place=f"line {number}")

    def read(self, block: Block) -> list[str]:
        with self.member.open() as stream:
            stream.seek(block.offset)
            return self._split(stream.read(block.size))

    def _whole_lines(self, data: bytes) -> int:
        width = len("\n".encode(self._codec))
        # A carriage return at the very end may be half of a line's end.
        for mark, end in (("\n", len(data)), ("\r", len(data) - 2 * width + 1)):
            while (at := data.rfind(mark.encode(self._codec), 0, max(end, 0))) >= 0:
                if at % width == 0:
                    return at + width
                end = at + width - 1
        return 0

    def _split(self, data: bytes) -> list[str]:
        try:
            text = data.decode(self._codec)
        except UnicodeDecodeError:
            text = data.decode("cp1252" if self._codec == "utf-8" else self._codec, errors="replace")
        text = text.lstrip("\ufeff").rstrip("\x1a")
        if "\r" in text:
            text = text.replace("\r\n", "\n").replace("\r", "\n")
        return text.removesuffix("\n").split("\n")
