"""Rows of a workbook's sheet."""

import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time
from decimal import Decimal
from typing import Any

from egmlab.tables import _limits
from egmlab.tables._cells import Row, StoredNumber, clean
from egmlab.tables._errors import TableError

_SHEETS_TRIED = 10
_ROWS_OF_A_COVER = 30
_ESCAPED = re.compile(r"_x(00[0-9A-Fa-f]{2}|FFF[EF])_")


def is_workbook(data: bytes) -> bool:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise TableError("This is an old Excel file (.xls), or one with a password. Save it as XLSX or CSV.")
    return data.startswith(b"PK\x03\x04")


def read_sheet(data: bytes, wanted: str | None, notes: list[str]) -> tuple[tuple[str, ...], list[Row]]:
    """The names of the sheets, and the rows of the wanted one or of the first that is more than a cover."""
    sheets = _sheets(data)
    if wanted is not None:
        if wanted not in sheets:
            raise TableError("The workbook has no sheet of that name.", needs=("sheet",))
        return tuple(sheets), list(_limits.limited(sheets[wanted]))
    best, chosen = list[Row](), 0
    for number, cells in enumerate(itertools.islice(sheets.values(), _SHEETS_TRIED), 1):
        rows = list(_limits.limited(cells))
        is_table = sum(len(row.filled) > 1 for row in rows[:100]) > 1
        if is_table or len(rows) > len(best):
            best, chosen = rows, number
        if is_table or len(rows) > _ROWS_OF_A_COVER:
            break
    if len(sheets) > 1:
        notes.append(f"The workbook has {len(sheets)} sheets; only sheet {chosen} was read.")
    return tuple(sheets), best


def _sheets(data: bytes) -> dict[str, Iterator[list[str]]]:
    """The rows of each visible sheet, read on demand."""
    import openpyxl

    with _any_damage():
        _check_size(zipfile.ZipFile(io.BytesIO(data)))
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        return {sheet.title: _rows(sheet) for sheet in book.worksheets if sheet.sheet_state == "visible"}


@contextmanager
def _any_damage() -> Iterator[None]:
    """openpyxl fails in many ways, and its errors and warnings quote cells."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except TableError:
        raise
    except Exception:
        raise TableError("The workbook is damaged. Save it again as XLSX or CSV.") from None


def _check_size(archive: zipfile.ZipFile) -> None:
    # zipfile never gives more bytes than a part declares.
    parts = archive.infolist()
    if not any(part.filename.startswith("xl/workbook") and part.filename.endswith(".xml") for part in parts):
        raise TableError("This is not an XLSX workbook. Save the table as XLSX or CSV.")
    unpacked = sum(part.file_size for part in parts)
    packed = sum(part.compress_size for part in parts)
    parsed_whole = sum(part.file_size for part in parts if not re.match("xl/(worksh|sharedS|media)", part.filename))
    if (
        len(parts) > _limits.MAX_XLSX_PARTS
        or unpacked > min(_limits.MAX_XLSX_BYTES, 1_000_000 + packed * _limits.MAX_XLSX_EXPANSION)
        or parsed_whole > _limits.MAX_XLSX_STYLE_BYTES
    ):
        raise TableError("The workbook is too large when unpacked. Save the sheet as CSV.")


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some programs declare a wrong size
    rows = sheet.iter_rows()
    while True:
        with _any_damage():
            row = next(rows, None)
            if row is None:
                return
            cells = ["" if cell.value is None else _text(cell) for cell in row]
        yield cells


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return _number(value, cell.number_format or "")
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    return clean(_ESCAPED.sub(lambda code: chr(int(code[1], 16)), str(value)))


def _number(value: float, style: str) -> str:
    """As the sheet shows it, but with every digit."""
    if style.endswith("0%"):
        return StoredNumber(f"{Decimal(repr(value)).scaleb(2):f}%")
    if abs(value) < 1e16 and value == int(value):
        return StoredNumber(str(int(value)).zfill(len(style) if set(style) == {"0"} else 0))
    return StoredNumber(repr(value))
