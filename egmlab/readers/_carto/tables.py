"""The text tables of an export, read by column name."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from egmlab.errors import ReadError
from egmlab.readers import _limits
from egmlab.readers._export import Member
from egmlab.readers._text import decode

NO_VALUE = -10000
HOW_TO_EXPORT = "Open the study on the CARTO workstation, choose Study > Export Study Data, and use that folder."
_MAX_FILE_BYTES = 200 * 10**6
_MAX_HEADER_LINES = 32
_MAX_COLUMNS = 256
_HEAD_BYTES = 2048


@dataclass(frozen=True)
class Table:
    names: list[str]  # in lower case
    values: NDArray[np.float64]
    bad_rows: int

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, name: str) -> NDArray[np.float64]:
        """A column, with NaN for "no value"; all NaN if the table lacks it."""
        if name.lower() not in self.names:
            return np.full(len(self), np.nan)
        column = self.values[:, self.names.index(name.lower())]
        return np.where((column == NO_VALUE) | ~(np.abs(column) < 1e15), np.nan, column)


def contents(member: Member) -> bytes:
    _limits.check(member.size, _MAX_FILE_BYTES, "bytes", file=member)
    return member.read_bytes()


def number(text: str | None) -> float:
    """A number with a decimal point or comma; NaN for anything else, and for CARTO's "no value"."""
    try:
        value = float((text or "").replace(",", "."))
    except ValueError:
        return math.nan
    return value if abs(value) < 1e15 and value != NO_VALUE else math.nan


def integer(text: str | None) -> int | None:
    value = number(text)
    return int(value) if value.is_integer() else None


def separator_of(line: str) -> str | None:
    """None stands for runs of blanks."""
    return next((separator for separator in "\t;|," if separator in line), None)


def find_header(lines: list[str], required: Iterable[str]) -> tuple[int, list[str], str | None] | None:
    """The index of the line that names these columns, all its names, and its separator."""
    wanted = {name.lower() for name in required}
    for index, line in enumerate(lines[:_MAX_HEADER_LINES]):
        separator = separator_of(line)
        names = [name.strip().strip('"') for name in line.lower().split(separator)]
        while names and not names[-1]:
            names.pop()
        if wanted.issubset(names) and len(names) <= _MAX_COLUMNS:
            return index, names, separator
    return None


def read_table(member: Member, *required: str, text_columns: bool = False) -> Table:
    """The rows that have a number in each required column.

    With `text_columns`, free text may follow the required columns, so only those can be trusted.
    """
    data = contents(member)
    if as_written := _read_as_written(data, required):
        return as_written
    lines = decode(data).split("\n")
    header = find_header(lines, required)
    if header is None:
        raise ReadError(f"the table lacks one of the columns {', '.join(required)}.", file=member)
    index, names, separator = header
    blank = ' \t\r"' + (separator or "")
    rows = [line for line in (line.rstrip(blank) for line in lines[index + 1 :]) if line]
    cut_off = len(lines) > index + 2 and ends_within_a_number(lines)
    rows = rows[:-1] if cut_off else rows
    values = plain_numbers(rows, separator)
    if values is None or values.shape[1] != len(names):
        parsed = (_row(line, separator, len(names), text_columns) for line in rows)
        values = np.array([row for row in parsed if row], float).reshape(-1, len(names))
    keys = values[:, [names.index(name.lower()) for name in required]]
    values = values[np.isfinite(keys).all(axis=1)]
    return Table(names, values, len(rows) - len(values) + cut_off)


def _read_as_written(data: bytes, required: tuple[str, ...]) -> Table | None:
    """The quick way, for a table of plain numbers that no other program has saved."""
    from egmlab.readers._carto import decimals  # numba is slow to import, and other formats do without it

    head = data[:_HEAD_BYTES].split(b"\n", 2)[:-1]
    header = find_header([line.decode("latin-1") for line in head], required)
    if header is None or header[2] not in (None, "\t"):
        return None
    index, names, _ = header
    start = sum(len(line) + 1 for line in head[: index + 1])
    if header[2] and (data.find(b"\t\t", start) > 0 or not all(names)):  # empty cells, which would shift the others
        return None
    values = decimals.parse(data, start, len(data), len(names))
    return None if values is None else Table(names, values, 0)


def ends_within_a_number(lines: list[str]) -> bool:
    """Whether the last line lacks more than its line end: the padding, or the width, that the rows before it have."""
    *before, last = lines[-3:]
    if not before or not last or last[-1] not in "0123456789.-":
        return False
    is_fixed_width = "  " in last and len(before[0]) == len(before[-1])
    return before[-1].endswith((" ", "\t")) or (is_fixed_width and len(last) < len(before[-1]))


def plain_numbers(rows: list[str], separator: str | None = None) -> NDArray[np.float64] | None:
    """Rows of equal length that hold nothing but numbers, in any notation."""
    try:
        return np.loadtxt(rows, delimiter=separator, comments=None, ndmin=2) if rows else None
    except ValueError:
        return None


def _row(line: str, separator: str | None, length: int, text_columns: bool) -> list[float] | None:
    cells = split(line, separator)
    # Between blanks an empty cell cannot be seen, so a row of another length would shift its values.
    if len(cells) != length and not text_columns:
        return None
    values = []
    for cell in cells[:length]:
        try:
            values.append(float(cell.replace(",", ".")))
        except ValueError:
            values.append(math.nan)
    return values + [math.nan] * (length - len(values))


def split(line: str, separator: str | None) -> list[str]:
    """The cells of a line. Those in quotes may hold the separator."""
    if '"' not in line:
        return line.split(separator)
    parts = line.split('"')
    parts[1::2] = [part.replace(separator or " ", "\0") for part in parts[1::2]]
    return [cell.replace("\0", separator or " ") for cell in "".join(parts).split(separator)]
