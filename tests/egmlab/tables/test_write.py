import csv
import io
from datetime import datetime

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from egmlab import tables

WRITERS = pytest.mark.parametrize("write", [tables.write_csv, tables.write_xlsx])
FORMULAS = ["=1+1", "+1", "-x", "@SUM(A1)", "\t=1", " =1", "#REF!"]


@WRITERS
def test_every_type_comes_back(write):
    frame = pd.DataFrame(
        {
            "=id": pd.Series(["007", "'=x", 'a;b,"c"\nd'], dtype=object),
            "mv": [-1.234, 0.1 + 0.2, None],
            "when": pd.Series([datetime(2024, 2, 1), datetime(1890, 3, 4, 5, 6, 7), None], dtype="datetime64[us]"),
            "ok": pd.Series([True, None, False], dtype="boolean"),
            "label": pd.Series(["µ", "µ", "简"], dtype=object).astype("category"),
        }
    )
    read = tables.read(write(frame)).parse().reset_index(drop=True)
    pd.testing.assert_frame_equal(read, frame, check_exact=True)


@WRITERS
@given(
    texts=st.lists(
        st.text("ab1'\"=+-@,;|#: \t\n_x0\x01é", min_size=1).map(str.strip).filter(bool), min_size=1, max_size=4
    ),
    numbers=st.lists(st.floats(allow_nan=False), min_size=4, max_size=4),
)
def test_any_text_and_number_comes_back(write, texts, numbers):
    frame = pd.DataFrame({"text": texts, "number": numbers[: len(texts)]})
    table = tables.read(write(frame))
    assert list(table.find("text").cells) == texts
    assert table.find("number").parse("number").tolist() == frame["number"].tolist()
    assert list(tables.read(write(frame[["text"]]), header_row=1).columns[0].cells) == texts


def test_csv_guards_text_but_not_numbers():
    text = tables.write_csv(pd.DataFrame({"=a": FORMULAS[:-1], "b": -1.5})).decode("utf-8-sig")
    assert list(csv.reader(io.StringIO(text))) == [["'=a", "b"], *(["'" + cell, "-1.5"] for cell in FORMULAS[:-1])]


def test_xlsx_holds_no_formula():
    sheet = openpyxl.load_workbook(io.BytesIO(tables.write_xlsx(pd.DataFrame({"=a": FORMULAS, "b": -1.5})))).active
    assert [(cell.value, cell.data_type) for cell in sheet["A"]] == [(text, "s") for text in ["=a", *FORMULAS]]
    assert sheet["B2"].value == -1.5


def test_xlsx_never_cuts_a_text():
    with pytest.raises(tables.TableError, match="Row 2: A text is too long"):
        tables.write_xlsx(pd.DataFrame({"a": ["x" * 40_000]}))


def test_a_workbook_has_a_sheet_for_each_table():
    written = tables.write_workbook({"a/b": pd.DataFrame({"x": ["=1"]}), "c": pd.DataFrame({"y": [2]})})
    book = openpyxl.load_workbook(io.BytesIO(written), data_only=True)
    assert {page.title: list(page.values) for page in book} == {"a b": [("x",), ("=1",)], "c": [("y",), (2,)]}
