"""CSV and XLSX in which text stays text."""

import io
import math
import re
from collections.abc import Iterator, Mapping
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from egmlab.tables._cells import FORMULA
from egmlab.tables._errors import TableError
from egmlab.tables._limits import MAX_ROWS

_NEEDS_QUOTES = re.compile(r'[,;|"\s\x1a]|^(?:sep=|```)', re.IGNORECASE)
_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")
_MAX_XLSX_TEXT = 32_767
_MAX_XLSX_COLUMNS = 16_384


def write_csv(frame: pd.DataFrame) -> bytes:
    """UTF-8 with a byte-order mark, for Excel. The index is left out.

    Text that a spreadsheet would run as a formula gets an apostrophe before it, which `read` takes off again.
    """
    lines = (",".join(map(_csv_cell, row)) + "\r\n" for row in _rows(frame))
    return "".join(lines).encode("utf-8-sig", errors="replace")


def write_xlsx(frame: pd.DataFrame, *, sheet: str = "Table") -> bytes:
    """A workbook of one sheet, with no formula in it. The index is left out."""
    return write_workbook({sheet: frame})


def write_workbook(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """As `write_xlsx`, with a sheet for each table."""
    from openpyxl import Workbook

    if any(len(frame) >= MAX_ROWS or len(frame.columns) > _MAX_XLSX_COLUMNS for frame in sheets.values()):
        raise TableError("The table is too large for a spreadsheet. Write it as CSV.")
    # Settled first: openpyxl leaves a temporary file behind when it is stopped halfway.
    settled = {
        name: [[_xlsx_cell(value, number) for value in row] for number, row in enumerate(_rows(frame), 1)]
        for name, frame in sheets.items()
    }
    book = Workbook(write_only=True)
    for name, rows in settled.items():
        _fill(book.create_sheet(re.sub(r"[\\/*?:\[\]'\x00-\x1f]", " ", name)[:31].strip() or "Table"), rows)
    output = io.BytesIO()
    book.save(output)
    return output.getvalue()


def _fill(page: Any, rows: list[list[tuple[Any, str]]]) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    page.freeze_panes = "A2"
    for number, cells in enumerate(zip(*rows[:100], strict=True), 1):
        longest = max(len(str(value or "")) for value, _ in cells)
        page.column_dimensions[get_column_letter(number)].width = min(max(longest + 2, 10), 50)
    for row in rows:
        written = [WriteOnlyCell(page, value) for value, _ in row]
        for cell, (_, data_type) in zip(written, row, strict=True):
            cell.data_type = data_type or cell.data_type
            if row is rows[0]:
                cell.font = Font(bold=True)
        page.append(written)


def _rows(frame: pd.DataFrame) -> Iterator[list[Any]]:
    yield [str(name) for name in frame.columns]
    for row in frame.itertuples(index=False, name=None):
        yield [_plain(value) for value in row]


def _plain(value: Any) -> Any:
    """None, or a bool, int, float, date, datetime or str."""
    if isinstance(value, list | tuple | np.ndarray):
        return "; ".join(map(str, value))
    if pd.isna(value):
        return None
    if isinstance(value, np.bool_ | np.number):
        return value.item()
    if isinstance(value, Decimal):
        return float(value)
    if isinstance(value, datetime) and value.time() == time() and value.tzinfo is None:
        return value.date()
    return value if isinstance(value, int | float | date) else str(value)


def _csv_cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if not isinstance(value, str):
        return str(value)
    text = "'" + value if FORMULA.match(value) else value
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _xlsx_cell(value: Any, row: int) -> tuple[Any, str]:
    """The value, and the type to force on its cell."""
    if value is None or isinstance(value, bool):
        return value, ""
    if (isinstance(value, float) and math.isfinite(value)) or (isinstance(value, int) and abs(value) < 10**15):
        return repr(value), "n"  # openpyxl itself would round to 16 digits
    is_date = isinstance(value, date) and value.year > 1900
    if is_date and not getattr(value, "tzinfo", None) and not getattr(value, "microsecond", 0):
        return value, ""
    text = _NOT_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", str(value).encode(errors="replace").decode())
    if len(text) > _MAX_XLSX_TEXT:
        raise TableError("A text is too long for a spreadsheet's cell. Write the table as CSV.", row=row)
    return text or None, "s" if text else ""
