"""What all of EnSite's CSV files share: lines of keys and values, then a table, then "EOF"."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from itertools import islice

from egmlab.errors import ReadError
from egmlab.readers import _limits, _rows
from egmlab.readers._export import Member, Options
from egmlab.readers._lines import Lines

SIGNATURE = re.compile(r'(?im)^[" ]*(st\.? ?jude medical\.? +file revision|export file version|export data element) *:')
_MAX_PREAMBLE_LINES = 3000


class Kind(Enum):
    POINT_COLUMNS = auto()  # Velocity and Precision: a map's points with their signals, a column each
    POINT_ROWS = auto()  # X: a map's points, a row each
    POINT_WAVES = auto()  # X: their signals
    WAVEFORMS = auto()
    LESIONS = auto()
    OTHER = auto()


@dataclass(eq=False)
class File:
    lines: Lines
    preamble: list[str]
    kind: Kind = Kind.OTHER
    separator: str = ","
    header: tuple[str, ...] = ()  # the table's first line
    is_complete: bool = False  # known once `rows` has been read to its end

    @property
    def member(self) -> Member:
        return self.lines.member

    @property
    def keys(self) -> list[str]:
        return [key_of(cell) for cell in self.header]

    @property
    def first_line(self) -> int:
        """Of the rows under the header."""
        return len(self.preamble) + 2

    @property
    def is_x(self) -> bool:
        major = re.match(r"[0-9]{1,3}", self.field("export file version"))
        return self.kind in (Kind.POINT_ROWS, Kind.POINT_WAVES) or bool(major and int(major[0]) >= 10)

    @property
    def start_s(self) -> float:
        stated = [*self.field("export start time (secs usecs)").split(), "0", "0"]
        return unix_time(_rows.number(stated[0]) + _rows.number(stated[1]) / 1e6)

    def field(self, key: str) -> str:
        for line in self.preamble:
            line = " ".join(line.replace('"', "").split())
            if line.lower().startswith(key):
                return line[len(key) :].strip(" ,;").removeprefix(":").strip(" ,;")
        return ""

    def rows(self) -> Iterator[tuple[int, str]]:
        for number, line in islice(self.lines, self.first_line - 1, None):
            if len(line) < 10_000 and line.strip(' \t,;"') == "EOF":
                self.is_complete = True
                return
            if not _rows.is_blank(line):
                yield number, line

    def records(self) -> Iterator[dict[str, str]]:
        """The rows by key, up to any further table."""
        keys, held = self.keys, None
        for _, line in self.rows():
            if held:
                yield held
            row = _rows.cells(line, self.separator)
            held = dict(zip(keys, row, strict=False))
            if list(map(key_of, row[:2])) == keys[:2]:
                self.is_complete = True
                return
        # Without "EOF", the last row may have been cut anywhere.
        if held and self.is_complete:
            yield held

    def rate(self, stated: str, options: Options) -> float:
        digits = re.match(r"[0-9]+(\.[0-9]+)?" if self.separator == "," else r"[0-9]+([.,][0-9]+)?", stated)
        fs = _rows.number(digits[0]) if digits else options.fs
        if fs is None:
            raise ReadError("the file gives no sampling rate. Give it in Hz.", file=self.member, needs=("fs",))
        _limits.check_recording(1, 0, fs, file=self.member)
        return fs


def key_of(cell: str) -> str:
    return " ".join(cell.lower().split()).rstrip(" :")


def unix_time(seconds: float) -> float:
    return seconds if 1e8 < seconds < 1e10 else math.nan


def open_file(member: Member) -> File:
    lines = Lines(member)
    file = File(lines, [])
    for _, line in islice(lines, _MAX_PREAMBLE_LINES):
        separator = max(",;\t", key=line.count)
        header = _rows.cells(line, separator)
        if kind := _kind([key_of(cell) for cell in header[:200]], file):
            while not header[-1]:
                header.pop()
            return File(lines, file.preamble, kind, separator, tuple(header))
        file.preamble.append(line[:1000])
    return File(lines, file.preamble[:100])


def _kind(keys: list[str], file: File) -> Kind | None:
    """By a table's first line. The lines of a legend name one column each, and so match nothing."""
    found = set(keys)
    if keys[0] == "pt number":
        return Kind.POINT_COLUMNS
    if "freeze grp #" in found and found & {"trace", "(point #)"}:
        return Kind.POINT_WAVES if "trace" in found else Kind.POINT_ROWS
    if "automark location x" in found and "automark location y" in found:
        return Kind.LESIONS
    if "lesion id" in found and ({"x", "y"} <= found or "navx abl-d x (mm)" in found):
        return Kind.LESIONS
    if any({f"x{frame}", f"y{frame}"} <= found for frame in ("", "w", "t")):
        return Kind.LESIONS if "lesion" in file.field("export data element").lower() else Kind.OTHER
    if {"t_dws", "t_ref"} <= found:
        return Kind.WAVEFORMS if re.match(r"(?i)ecg|ep_?cath", file.field("export data element")) else Kind.OTHER
    return None
