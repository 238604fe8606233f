import contextlib
import io
import random
import zipfile
from datetime import date, datetime

import openpyxl
import pytest

from egmlab import tables
from egmlab.tables import TableError, _limits
from tests.builders.damage import damaged
from tests.builders.saved import SAVED_AS

HEADER = "id,name,age,date,cl_ms,ok\n"
BODY = "00123,Müller,61,2024-02-01,1234.5,yes\n00124,Zoë B,70,2024-03-25,180.25,no\n00125,Ann,55,2023-12-03,0.5,yes\n"
CLEAN = HEADER + BODY
EXPECTED = {
    "id": ["00123", "00124", "00125"],
    "name": ["Müller", "Zoë B", "Ann"],
    "age": [61, 70, 55],
    "date": [datetime(2024, 2, 1), datetime(2024, 3, 25), datetime(2023, 12, 3)],
    "cl_ms": [1234.5, 180.25, 0.5],
    "ok": [True, False, True],
}
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
LAYOUTS = {
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "aligned": CLEAN.replace("Zoë B", '"Zoë B"').replace(",", "   "),
    "decimal-comma": GERMAN,
    "thousands-points": GERMAN.replace("1234,5", "1.234,5"),
    "thousands-spaces": GERMAN.replace("1234,5", "1\u00a0234,5"),
    "thousands-commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "exponent": CLEAN.replace("1234.5", "1.2345E+03"),
    "fullwidth-digits": CLEAN.replace("1234.5", "１２３４.５"),
    "whole-with-point": CLEAN.replace(",61,", ",61.0,"),
    "units-in-cells": CLEAN.replace("5,yes", "5 ms,yes").replace("5,no", "5ms,no"),
    "quote-all": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "spaces": CLEAN.replace(",", " , "),
    "sep-line": "sep=;\n" + GERMAN,
    "trailing-separator": CLEAN.replace("\n", ",\n"),
    "leading-separator": "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "separator-rows": CLEAN + ",,,,,\n,,,,,\n",
    "title": "Registry,,,,,\n,,,,,\n" + CLEAN,
    "title-with-comma": "Registry, spring\n" + GERMAN,
    "metadata": "# Exported: 2025-05-03\n# Source: lab\n" + CLEAN,
    "metadata-pairs": "Exported,2025-05-03\nRows,3\n" + CLEAN,
    "two-row-header": "Who,Who,,What,,How\n" + CLEAN,
    "units-row": HEADER + ",,-,,ms,\n" + BODY,
    "total-row": CLEAN + "Total,,186,,1415.25,\n",
    "header-words": "ID , NAME,Age,Date,Cl Ms,OK\n" + BODY,
    "fence": "```csv\n" + CLEAN + "```\n",
    "nul": CLEAN.replace("Ann", "Ann\0\0"),
    "excel-text": CLEAN.replace("00123", '="00123"'),
}


def values(table):
    return {column.key: column.parse().tolist() for column in table.columns}


def workbook(*sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    return book


def saved(book):
    output = io.BytesIO()
    book.save(output)
    return output.getvalue()


def with_part(data, name, change):
    output = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED) as new:
        for part in old.namelist():
            new.writestr(part, change(old.read(part)) if part == name else old.read(part))
    return output.getvalue()


XLSX = saved(workbook([["Registry"], [], list(EXPECTED), *zip(*EXPECTED.values(), strict=True)]))
SHEET = "xl/worksheets/sheet1.xml"


@pytest.mark.parametrize("way", SAVED_AS)
def test_encodings_and_line_ends(way):
    assert values(tables.read(SAVED_AS[way](CLEAN))) == EXPECTED


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout):
    assert values(tables.read(LAYOUTS[layout].encode())) == EXPECTED


def test_a_stray_byte_spoils_no_other_letter():
    assert values(tables.read(CLEAN.encode().replace("ë".encode(), b"\xeb"))) == EXPECTED


def test_a_code_page_is_reported_and_can_be_given():
    data = "name,age\nИван,3\n".encode("cp1251")
    assert "Windows-1252" in tables.read(data).warnings[0]
    assert tables.read(data, encoding="cp1251").find("name").cells == ("Иван",)


def test_rows_keep_the_numbers_that_a_spreadsheet_shows():
    table = tables.read(b'Title\n\na,b\n"two\nlines",1\n\nx,2\n')
    assert table.rows == (4, 6)
    assert table.text().loc[4, "a"] == "two\nlines"


def test_columns_are_found_whatever_their_spelling():
    table = tables.read("Patient ID,Âge,x,x,\nA,1,2,3,4\n".encode())
    assert [column.name for column in table.columns] == ["Patient ID", "Âge", "x", "x (2)", "Column 5"]
    assert table.find("mrn", "patientid").number == 1
    assert table.find("AGE").number == 2
    assert table.find("sex") is None


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("value\n1,5\n2\n3,25\n", {"value": [1.5, 2, 3.25]}),
        ("full name\nAnn Lee\nBo Li\n", {"full_name": ["Ann Lee", "Bo Li"]}),
        (",a,b\nx,y,z\n", {"column_1": ["x"], "a": ["y"], "b": ["z"]}),
        ("id,tags\nA,x;y\nB,z;w\n", {"id": ["A", "B"], "tags": ["x;y", "z;w"]}),
        (
            "id,sex,age\nA,m,\nB,f,3\n",
            {"id": ["A", "B"], "sex": ["m", "f"], "age": pytest.approx([float("nan"), 3], nan_ok=True)},
        ),
        ("id,2020,2021\nA,5,7\n", {"id": ["A"], "2020": [5], "2021": [7]}),
        ("what,n\nsome,3\ntotal,5\nmore,2\n", {"what": ["some", "total", "more"], "n": [3, 5, 2]}),
        ("a,b\n", {"a": [], "b": []}),
    ],
)
def test_tables_that_could_be_mistaken(text, expected):
    assert values(tables.read(text.encode())) == expected


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "empty"),
        (b"a,b\nSecret,1\nSecret, Ann,2\n", "Row 3: The row has more cells"),
        (b'a,b\nx,1\n"Secret,2\ny,3\n', "Row 3: A quotation mark is never closed"),
        (b"Secret,61\nOther,70\n", "Row 1: This row holds values"),
        (b"\xd0\xcf\x11\xe0Secret", "old Excel"),
        (bytes(range(256)) * 4, "not a table"),
        (XLSX[:-200], "damaged"),
        (b"a," * 2001 + b"\n", "2,000 columns"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_cause_and_quote_nothing(data, message):
    with pytest.raises(TableError, match=message) as caught:
        tables.read(data)
    assert "Secret" not in str(caught.value)


def test_the_header_row_can_be_given():
    assert tables.read(b"A,61\nB,70\n", header_row=0).find("Column 2").parse().tolist() == [61, 70]
    assert tables.read(b"x,y\na,b\n1,2\n", header_row=2).find("b").cells == ("2",)


def test_a_workbook_gives_the_same_as_text():
    table = tables.read(XLSX)
    assert values(table) == EXPECTED
    assert table.rows == (4, 5, 6)


def test_a_workbook_keeps_zeros_percentages_and_its_decimal_point():
    book = workbook([["id", "ef", "x", "day"], [123, 0.55, 1.234, date(2024, 2, 1)]])
    book.active["A2"].number_format = "00000"
    book.active["B2"].number_format = "0%"
    parsed = tables.read(saved(book)).parse(decimal=",", date_order="mdy")
    assert parsed.loc[2].tolist() == ["00123", 55, 1.234, datetime(2024, 2, 1)]


def test_sheets():
    data = saved(workbook([["Registry"], ["2024"]], [["a", "c"], [5, 7]], [["b"], [6]]))
    table = tables.read(data)
    assert values(table) == {"a": [5], "c": [7]}
    assert "only sheet 2" in table.warnings[0]
    assert values(tables.read(data, sheet=table.sheets[2])) == {"b": [6]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda xml: xml + b" " * 5_000_000, "too large when unpacked"),
        (lambda xml: b'<!DOCTYPE x [<!ENTITY a "aaaa">]>' + xml.replace(b"Registry", b"&a;"), "damaged"),
        (lambda xml: xml.replace(b'<row r="6"', b'<row r="999999999"'), "rows"),
    ],
)
def test_workbooks_past_the_limits(change, message, monkeypatch):
    monkeypatch.setattr(_limits, "MAX_ROWS", 1000)
    with pytest.raises(TableError, match=message):
        tables.read(with_part(XLSX, SHEET, change))


def test_short_rows_under_a_wide_header_count_in_full(monkeypatch):
    monkeypatch.setattr(_limits, "MAX_CELLS", 1000)
    with pytest.raises(TableError, match="cells"):
        tables.read(b"sep=,\n" + b"a," * 100 + b"\n" + b"x\n" * 11)


def read_fully(data):
    with contextlib.suppress(TableError):
        table = tables.read(data)
        for column in table.columns:
            assert len(column.cells) == len(table.rows)
            assert column.identifier in (None, *tables.Identifier)
            for kind in tables.ColumnType:
                with contextlib.suppress(TableError):
                    assert len(column.parse(kind, skip_unreadable=True)) == len(table.rows)


@pytest.mark.parametrize(
    "data", [LAYOUTS["total-row"].encode(), LAYOUTS["sep-line"].encode("utf-16"), XLSX], ids=["csv", "utf-16", "xlsx"]
)
def test_damage_gives_a_table_or_a_table_error(data):
    chance = random.Random(0)
    for _ in range(50):
        read_fully(damaged(data, chance))


def test_damage_inside_a_workbook():
    chance = random.Random(0)
    for _ in range(30):
        read_fully(with_part(XLSX, SHEET, lambda xml: damaged(xml, chance)))
