"""Rows of numbers in a text file: checked once, then parsed again on demand."""

import csv
import math
import re
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from egmlab.errors import NamedFile, ReadError
from egmlab.readers import _limits
from egmlab.readers._lines import Block, Lines
from egmlab.tables import _numbers
from egmlab.tables._cells import is_missing

Floats = NDArray[np.float64]
BLANKS = " "  # as a separator: any run of spaces and tabs
_CLOCK = re.compile(r"(?:[0-9./-]{8,10}[ T])?([0-9]{1,2}):([0-9]{2}):([0-9]{2}(?:[.,][0-9]+)?)Z?")


def cells(line: str, separator: str) -> list[str]:
    if '"' in line:
        try:
            row = next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True))
            return [cell.strip(" \t\0") for cell in row]
        except csv.Error:
            pass
    return line.split() if separator == BLANKS else [cell.strip(" \t\0") for cell in line.split(separator)]


def number(text: str) -> float:
    """A machine's number, with either decimal mark; NaN for anything else."""
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return math.nan
    return value if abs(value) < 1e15 else math.nan


def clock_seconds(text: str) -> float:
    clock = _CLOCK.fullmatch(text)
    return 3600 * int(clock[1]) + 60 * int(clock[2]) + number(clock[3]) if clock else math.nan


def is_blank(line: str) -> bool:
    return not line.strip(" \t,;|\0") or line.startswith(("# ", "```"))


@dataclass(frozen=True)
class Shape:
    separator: str
    width: int  # cells in a row, not counting empty ones at its end
    columns: tuple[int, ...]  # those to read
    clock: int | None = None  # the one that may hold times of day
    units: dict[int, str] = field(default_factory=dict)  # typed beside a column's numbers

    def parse(self, lines: Sequence[str], numbers: Sequence[int], file: NamedFile) -> Floats:
        """Rows x columns, NaN where a value is missing."""
        values = self._parse_plain(lines) if lines else np.empty((0, len(self.columns)))
        if values is None:
            values = self._parse_any(lines, numbers, file)
        values[~(np.abs(values) < 1e100)] = np.nan
        return values

    def _parse_plain(self, lines: Sequence[str]) -> Floats | None:
        if self.separator != "," and any("," in line for line in lines):
            if any("." in line for line in lines):
                return None
            lines = [line.replace(",", ".") for line in lines]
        blanks = self.separator == BLANKS
        ends = self.separator + " "
        if not blanks and any(line.rstrip(ends).count(self.separator) >= self.width for line in lines):
            return None
        try:
            if blanks:
                values = np.loadtxt(lines, comments=None, ndmin=2)
                fits = values.shape == (len(lines), self.width)
                return values[:, self.columns] if fits else None
            values = np.loadtxt(lines, delimiter=self.separator, usecols=self.columns, comments=None, ndmin=2)
        except ValueError:
            return None
        return values if len(values) == len(lines) else None

    def _parse_any(self, lines: Sequence[str], numbers: Sequence[int], file: NamedFile) -> Floats:
        rows = [cells(line, self.separator) for line in lines]
        for line, row in zip(numbers, rows, strict=True):
            if len(row) <= max(self.columns) or any(row[self.width :]):
                raise ReadError(f"there are {len(row)} values, not {self.width}.", file=file, place=f"line {line}")
        found = {row[column]: None for row in rows for column in self.columns}
        spelled = {cell: _numbers.number(cell) for cell in found}
        shown = _numbers.marks_shown(spelled.values())
        values = np.full((len(rows), len(self.columns)), np.nan)
        for line, row, target in zip(numbers, rows, values, strict=True):
            for index, column in enumerate(self.columns):
                cell = row[column]
                if (each := spelled[cell]) and each.unit in ("", self.units.get(column)):
                    # Samples are seldom grouped in thousands: a lone mark is decimal unless other cells say not.
                    mark = next(iter(shown)) if len(shown) == 1 else "," if each.with_point is None else None
                    value = each.value(mark or ("," if "," in cell and "." not in cell else "."))
                    target[index] = each.with_point if value is None else value
                elif column == self.clock and _CLOCK.fullmatch(cell):
                    target[index] = clock_seconds(cell)
                elif not is_missing(cell):
                    raise ReadError("this is not a number.", file=file, place=f"line {line}, column {column + 1}")
        return values


class Rows:
    """The rows from `first_line` to the file's end, or to a line that says `last`."""

    def __init__(self, lines: Lines, first_line: int, shape: Shape, *, keep: int | None = None, last: str = "") -> None:
        self._lines, self._shape = lines, shape
        self._blocks: list[tuple[Block, int, int]] = []  # with the first and the stop of its lines
        self._starts = [0]
        self.is_cut = False  # the last line was only a part of a row
        self.has_last = False
        self.gaps = 0  # empty lines among the rows
        self.low = np.full(len(shape.columns), np.inf)
        self.high = -self.low
        self.whole = self.thousandths = True  # whether every value is a whole number, or one of thousandths
        kept = self._scan(first_line, keep, last)
        if not len(self):
            raise ReadError("there are no samples.", file=lines.member)
        self.kept = np.concatenate(kept) if kept else np.empty(0)  # all of column `keep`, such as the times

    def __len__(self) -> int:
        return self._starts[-1]

    def read(self, start: int, stop: int) -> Floats:
        """Columns x rows."""
        parts = [np.empty((0, len(self._shape.columns)))]
        for index in range(bisect_right(self._starts, start) - 1, len(self._blocks)):
            offset = self._starts[index]
            if offset >= stop:
                break
            block, first, end = self._blocks[index]
            lines = self._lines.read(block)
            wanted = [at for at in range(first, end) if not is_blank(lines[at])][max(start - offset, 0) : stop - offset]
            parts.append(self._parse(block, lines, wanted))
        return np.concatenate(parts).T

    def _parse(self, block: Block, lines: list[str], wanted: list[int]) -> Floats:
        numbers = [block.first_line + at for at in wanted]
        return self._shape.parse([lines[at] for at in wanted], numbers, self._lines.member)

    def _scan(self, first_line: int, keep: int | None, last: str) -> list[Floats]:
        kept, first_row, last_row = [], 0, 0
        for block, lines in self._lines.blocks():
            wanted = [at for at in range(max(first_line - block.first_line, 0), len(lines)) if not is_blank(lines[at])]
            ends = [at for at in wanted if lines[at].strip(' \t,;"') == last] if last else []
            if ends:
                wanted, self.has_last = wanted[: wanted.index(ends[0])], True
            elif wanted and block.offset + block.size == self._lines.member.size:
                try:
                    self._parse(block, lines, wanted[-1:])
                except ReadError:
                    # A title or a total under the rows is an error; only what starts like a row was cut.
                    self.is_cut = lines[wanted[-1]].lstrip(' "')[:1] in "+-.0123456789"
                    wanted = wanted[:-1] if self.is_cut else wanted
            if wanted:
                values = self._parse(block, lines, wanted)
                self._note(values)
                self._blocks.append((block, wanted[0], wanted[-1] + 1))
                self._starts.append(len(self) + len(values))
                _limits.check(len(self), _limits.MAX_SAMPLES, "samples a channel", file=self._lines.member)
                first_row, last_row = first_row or block.first_line + wanted[0], block.first_line + wanted[-1]
                self.gaps = last_row - first_row + 1 - len(self)
                if keep is not None:
                    kept.append(values[:, self._shape.columns.index(keep)].copy())
            if self.has_last:
                break
        return kept

    def _note(self, values: Floats) -> None:
        self.low = np.fmin(self.low, np.fmin.reduce(values))
        self.high = np.fmax(self.high, np.fmax.reduce(values))
        self.whole = self.whole and bool((values == np.rint(values)).all())
        self.thousandths = self.thousandths and bool((values == np.rint(values * 1000) / 1000).all())

    def against(self, stated: int | None) -> tuple[int, str]:
        """How many rows to trust, and a warning if the header stated another number."""
        if stated is None or stated == len(self):
            return len(self), "The last row is cut off and was left out." if self.is_cut else ""
        # Where a file ends early, it may end within a number.
        count = len(self) - (stated > len(self) > 1 and not self.is_cut)
        return count, f"The header states {stated:,} samples a channel, but {count:,} were read."


def integer_type(low: float, high: float) -> type[np.integer] | None:
    return next(
        (kind for kind in (np.int16, np.int32) if np.iinfo(kind).min <= low <= high <= np.iinfo(kind).max), None
    )


def rate_of(times: Floats) -> tuple[float, bool] | None:
    """The roundest rate that explains these times, and whether rounding hides how even they are. None if uneven."""
    if len(times) < 2 or not np.isfinite(times).all() or not 1e-9 < times[-1] - times[0] < 1e13:
        return None
    elapsed, index = times - times[0], np.arange(len(times))
    noise = 4 * float(np.spacing(np.abs(times).max()))
    places = next((n for n in range(10) if np.abs(times[:9999] - times[:9999].round(n)).max() <= noise), 10)
    rounding, measured = 10.0**-places + noise, (len(times) - 1) / elapsed[-1]
    candidates = [float(f"{measured:.{digits}g}") for digits in range(1, 9)]
    for tolerance in (2 * noise, rounding, 0.25 / measured):
        for rate in candidates if tolerance != 0.25 / measured else candidates[-1:]:
            if (spread := np.ptp(elapsed - index / rate)) <= tolerance:
                return rate, bool(spread > 0.25 / rate)
    return None
