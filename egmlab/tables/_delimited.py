"""Rows of a CSV, TSV or text file."""

import codecs
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator

from egmlab.tables._cells import FORMULA, clean
from egmlab.tables._errors import TableError
from egmlab.tables._numbers import is_number

NO_SEPARATOR = "\x1f"  # for a table of one column
_SEPARATORS = "\t;|,"  # rarest in text first: a tie goes to the earlier
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)
_END = "\ud800"  # follows the last line, where an open quotation swallows it; no decoded text holds it
_BINARY = re.compile("[\x01-\x08\x0e-\x19]")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_EXCEL_TEXT = re.compile(r'="([^"]*)"')  # how some programs keep leading zeros from Excel


def text_of(data: bytes, encoding: str | None, warnings: list[str]) -> str:
    try:
        text = data.decode(encoding).removeprefix("\ufeff") if encoding else _decode(data, warnings)
    except (LookupError, ValueError):
        raise TableError("The file is not in that encoding.", needs=("encoding",)) from None
    if "\ufffd" in text:
        warnings.append("Some characters could not be decoded. Save the file as UTF-8.")
    head = text[:4096]
    if len(_BINARY.findall(head)) > 4 + len(head) / 50 and not data.startswith(codecs.BOM_UTF8):
        raise TableError("This is not a table. Save it as CSV or XLSX.")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    return re.sub(r"(?m)^```\w*$", "", text) if text.startswith("```") else text


def _decode(data: bytes, warnings: list[str]) -> str:
    # The readers import this package, so it cannot import theirs at the top.
    from egmlab.readers import _text

    if _text.encoding(data) != "cp1252":
        return _text.decode(data)
    warnings.append("The file is not UTF-8, and was read as Windows-1252. If letters look wrong, save it as UTF-8.")
    text = data.decode("utf-8", errors="surrogateescape")
    stray = len(_STRAY_BYTE.findall(text))
    if len(data) - len(text) < stray:
        return _text.decode(data)
    # Mostly UTF-8, with a few letters typed in another editor.
    return _STRAY_BYTE.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", errors="replace"), text)


def split(text: str) -> tuple[str, Iterator[list[str]]]:
    """The separator, and the rows."""
    if declared := _DECLARED.match(text):
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        separator = _find_separator(text[:200_000])
    return separator, _rows(text, separator)


def _rows(text: str, separator: str) -> Iterator[list[str]]:
    lines: Iterable[str] = itertools.chain(io.StringIO(text), [_END])
    if separator == " ":
        lines = (line.strip() + "\n" for line in lines)
    number = 0
    try:
        for number, cells in enumerate(csv.reader(lines, delimiter=separator, skipinitialspace=True), 1):
            if cells == [_END]:
                return
            if cells and cells[-1].rstrip().endswith(_END):
                raise TableError("A quotation mark is never closed.", row=number)
            yield [_cell(cell) for cell in cells]
    except (csv.Error, ValueError):
        raise TableError("A cell is too long, or a quotation mark is never closed.", row=number + 1) from None


def _cell(text: str) -> str:
    if text.startswith("'") and FORMULA.match(text):
        text = text[1:]
    elif text.startswith("=") and (quoted := _EXCEL_TEXT.fullmatch(text)):
        text = quoted[1]
    return clean(text)


def _find_separator(head: str) -> str:
    outside_quotes = re.sub(r'(?<![^,;|\s])"(?:[^"]|"")*+"', "x", head)
    lines = [line for line in io.StringIO(outside_quotes) if line.strip() and not line.startswith("# ")][:200]
    if lines and "," not in lines[0]:
        with_comma = [line for line in lines if "," in line]
        if with_comma and all(is_number(line.strip()) for line in with_comma):
            return NO_SEPARATOR  # one column, with decimal commas
    best = max(_SEPARATORS, key=lambda separator: _regularity(lines, separator))
    if _regularity(lines, best) >= 0.25:
        return best
    is_aligned = _regularity(lines, " ") > 0.6 and any(is_number(word) for word in "".join(lines[-1:]).split())
    return " " if is_aligned and _regularity(lines[:1] + lines[-1:], " ") == 1 else NO_SEPARATOR


def _regularity(lines: list[str], separator: str) -> float:
    """The share of rows that the separator cuts into the same number of cells."""
    widths = [len(line.split(None if separator == " " else separator)) for line in lines]
    counts = Counter(width for width in widths if width > 1)
    return max(counts.values(), default=0) / max(len(widths), 1)
