"""From a file's bytes to named columns."""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from egmlab.tables import _delimited, _layout, _numbers, _xlsx
from egmlab.tables._cells import SPREADSHEET_ERRORS, Row
from egmlab.tables._column import Column, key_of
from egmlab.tables._dates import DateOrder
from egmlab.tables._errors import TableError
from egmlab.tables._limits import MAX_BYTES, limited
from egmlab.tables._numbers import DecimalMark


@dataclass(frozen=True, eq=False, kw_only=True)
class Table:
    columns: tuple[Column, ...]
    rows: tuple[int, ...] = field(repr=False)  # each row's number in the file, from 1
    warnings: tuple[str, ...] = ()  # what was left out, in sentences that quote nothing
    sheets: tuple[str, ...] = field(default=(), repr=False)  # the names of a workbook's visible sheets

    def find(self, *names: str) -> Column | None:
        """The column with the first of these names that the table has, whatever its case, accents and spacing."""
        for name in names:
            key = key_of(name).replace("_", "")
            alike = [column for column in self.columns if key and column.key.replace("_", "") == key]
            if found := [column for column in self.columns if column.name == name] or alike:
                return found[0]
        return None

    def text(self) -> pd.DataFrame:
        """Every cell's text, indexed by row number."""
        cells = {column.name: [str(cell) for cell in column.cells] for column in self.columns}
        return pd.DataFrame(cells, index=pd.Index(self.rows, name="row", dtype="int64"), dtype=object)

    def parse(self, *, date_order: DateOrder | None = None, decimal: DecimalMark | None = None) -> pd.DataFrame:
        """Every column as its inferred type, indexed by row number."""
        return pd.DataFrame({each.name: each.parse(date_order=date_order, decimal=decimal) for each in self.columns})


def read(data: bytes, *, sheet: str | None = None, header_row: int | None = None, encoding: str | None = None) -> Table:
    """Read a CSV, TSV, text or XLSX file, or raise TableError.

    `sheet` is by default the first that holds a table. `header_row` counts from 1, and 0 means that there is no
    header. `encoding` is for a text file in a code page that is not found by itself.
    """
    if len(data) > MAX_BYTES:
        raise TableError(f"The file is larger than {MAX_BYTES // 1_000_000} MB. Split it.")
    warnings: list[str] = []
    separator = ""
    sheets: tuple[str, ...] = ()
    if _xlsx.is_workbook(data):
        sheets, rows = _xlsx.read_sheet(data, sheet, warnings)
    else:
        separator, cells = _delimited.split(_delimited.text_of(data, encoding, warnings))
        rows = list(limited(cells))
    if not rows:
        raise TableError("The table is empty.")

    header = _header(rows, header_row)
    body = [row for row in rows if row.number > header.number]
    if header_row is None and header is not rows[0]:
        warnings.append(f"Row {header.number} was taken as the header, and the rows above it were left out.")
    units = _layout.units_in(body[0], body[1:]) if len(body) > 1 else None
    if units:
        warnings.append(f"Row {body.pop(0).number} was taken as the units of the columns.")
    if len(body) > 1 and _layout.is_total(body[-1], body[:-1]):
        warnings.append(f"Row {body.pop().number} holds totals and was left out.")
    if separator and header.cells:
        _check_widths(header, body, warnings)
    if failed := [row.number for row in body if any(cell.lower() in SPREADSHEET_ERRORS for cell in row.cells)]:
        warnings.append(f"Formulas that failed count as missing values; the first is in row {failed[0]}.")

    numbers = tuple(row.number for row in body)
    columns = _columns(header, body, numbers, units or [], separator)
    return Table(columns=columns, rows=numbers, warnings=tuple(warnings), sheets=sheets)


def _header(rows: Sequence[Row], number: int | None) -> Row:
    if number is None:
        return _layout.find_header(rows)
    header = next((row for row in (Row(0, []), *rows) if row.number == number), None)
    if header is None:
        raise TableError("The row given as the header is empty.", needs=("header_row",))
    return header


def _check_widths(header: Row, body: Sequence[Row], warnings: list[str]) -> None:
    """A separator too many moves every later cell into the wrong column."""
    for row in body:
        if any(row.cells[len(header.cells) :]):
            raise TableError(
                "The row has more cells than the header. Put quotation marks around text that holds the separator.",
                row=row.number,
            )
    width = header.extent
    if short := [row.number for row in body if len(row.cells) < width]:
        warnings.append(f"Rows with fewer cells than the header end in missing values; the first is row {short[0]}.")


def _columns(
    header: Row, body: Sequence[Row], numbers: tuple[int, ...], units: list[str], separator: str
) -> tuple[Column, ...]:
    width = max(row.extent for row in (header, *body))
    grid = list(itertools.zip_longest(*(row.cells[:width] for row in (header, *body)), fillvalue=""))

    @functools.cache
    def file_mark() -> DecimalMark | None:
        """What the other columns, or else the separator, say of a number such as 1.234."""
        shown = _numbers.marks_shown(_numbers.number(cell) for cells in grid for cell in cells[1:500])
        if len(shown) == 1:
            return shown.pop()
        has_commas = any("," in cell and _numbers.is_number(cell) for cells in grid for cell in cells[1:])
        return "." if separator in (",", " ", _delimited.NO_SEPARATOR) and not has_commas else None

    columns: dict[str, Column] = {}
    for number, (title, *cells) in enumerate(grid, 1):
        if title or any(cells):
            base = " ".join(title.split()) or f"Column {number}"
            names = itertools.chain([base], (f"{base} ({copy})" for copy in itertools.count(2)))
            name = next(name for name in names if name not in columns)
            unit = "".join(units[number - 1 : number])
            columns[name] = Column(
                name=name, number=number, cells=tuple(cells), rows=numbers, _stated_unit=unit, _file_mark=file_mark
            )
    return tuple(columns.values())
