from datetime import datetime

import pytest

from egmlab import tables
from egmlab.tables import TableError


def column(cells, name="x"):
    return tables.read("\n".join(f"{cell};k" for cell in [name, *cells]).encode(), header_row=1).columns[0]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1", "2,5", "n/a", ""], "number"),
        (["1", "2", "about 3"], "number"),
        (["007", "123"], "text"),
        (["12345678901234567890"], "text"),
        (["Ja", "nein", "JA"], "yes_no"),
        (["sí", "no"], "yes_no"),
        (["0", "1"], "yes_no"),
        (["N", "S", "N"], "category"),
        (["F", "F"], "category"),
        (["paroxysmal", "persistent", "paroxysmal"], "category"),
        (["one thing", "another"], "text"),
        (["01/02/2024"], "date"),
        (["45323", "45400"], "number"),
    ],
)
def test_types(cells, expected):
    assert column(cells).type == expected


@pytest.mark.parametrize(
    "cell",
    [
        *("2024-01-31", "2024/1/31", "31/01/2024", "1/31/2024", "31.01.2024", "31. 1. 2024", "31.01.24", "20240131"),
        *("31 Jan 2024", "31-JAN-24", "January 31st, 2024", "31. Januar 2024", "31 janv. 2024", "45322", "31JAN2024"),
        *("31 de enero de 2024", "2024-01-31T01:00:00+01:00", "1/31/2024 12:00:00 AM", "2024-01-31 00:00"),
    ],
)
def test_date_spellings(cell):
    assert column([cell], "OP-Datum").parse().tolist() == [datetime(2024, 1, 31)]


def test_a_short_year_is_not_in_the_far_future():
    assert column(["31/01/65 2:30 pm"]).parse().tolist() == [datetime(1965, 1, 31, 14, 30)]


@pytest.mark.parametrize("cells", [["01/02/2024", "03/04/2024"], ["01/02/2024", "13/01/2024", "01/13/2024"]])
def test_an_ambiguous_date_asks_for_its_order(cells):
    with pytest.raises(TableError, match="Row 2, column 1") as caught:
        column(cells).parse()
    assert caught.value.needs == ("date_order",)
    assert "2024" not in str(caught.value)


def test_the_order_comes_from_an_argument_or_another_row():
    assert column(["01/02/2024"]).parse(date_order="dmy")[2] == datetime(2024, 2, 1)
    assert column(["01/02/2024"]).parse(date_order="mdy")[2] == datetime(2024, 1, 2)
    assert column(["01/02/2024", "01/13/2024"]).parse()[2] == datetime(2024, 1, 2)
    assert column(["01-02-03"]).parse(date_order="ymd")[2] == datetime(2001, 2, 3)
    assert column(["01/02/2024", "01/13/2024"]).unreadable_rows(date_order="dmy") == [3]


@pytest.mark.parametrize(("cell", "point", "comma"), [("1,234", 1234, 1.234), ("1.234", 1.234, 1234)])
def test_an_ambiguous_number_asks_for_its_mark(cell, point, comma):
    with pytest.raises(TableError) as caught:
        column([cell]).parse(skip_unreadable=True)
    assert caught.value.needs == ("decimal",)
    assert column([cell]).parse(decimal=".")[2] == point
    assert column([cell]).parse(decimal=",")[2] == comma
    assert column([cell, "0.5"]).parse()[2] == point
    assert tables.read(f"a;b\n{cell};0,5\n".encode()).parse().loc[2, "a"] == comma


def test_among_commas_a_point_is_decimal():
    assert tables.read(b"a,b\n1.234,7\n").parse().loc[2, "a"] == 1.234


def test_a_stray_cell_is_named_by_its_row():
    cells = column(["200 ms", "0.2 s", "210 ms", "Secret", "#DIV/0!", "190 ms", "180 ms"])
    assert cells.unit == "ms"
    assert cells.unreadable_rows() == [3, 5]
    assert cells.parse(skip_unreadable=True).dropna().tolist() == [200, 210, 190, 180]
    with pytest.raises(TableError, match="Row 3, column 1: The cell is not a number") as caught:
        cells.parse()
    assert "Secret" not in str(caught.value) + repr(cells)


@pytest.mark.parametrize(
    ("kind", "headers"),
    [
        ("name", "Last name, Nachname, Prénom, Apellidos, cognome, Achternaam, Nazwisko, PatientName, Operator"),
        ("code", "MRN, Patient ID, PatID, Fallnummer, Pat.-Nr., IPP, NHC, Codice fiscale, BSN, PESEL, patient"),
        ("birth_date", "DOB, Date of birth, Geburtsdatum, Date de naissance, Fecha de nacimiento, Geboortedatum"),
        ("contact", "E-Mail, Telefon, Téléphone, phone_number"),
        ("address", "Straße, PLZ, Code postal, Dirección, Indirizzo, ZIP"),
        ("free_text", "Comments, Bemerkungen, Observaciones"),
        (None, "Age, Sex, LVEF, Cycle length (ms), Contact force, Nombre de lésions, Number of lesions, Lipids"),
    ],
)
def test_identifiers_by_header(kind, headers):
    found = {header: column(["12", "34"], header).identifier for header in headers.split(", ")}
    assert found == dict.fromkeys(found, kind)


@pytest.mark.parametrize(
    ("cells", "kind"),
    [
        (["Müller, Anna", "Jean-Luc de la Tour"], "name"),
        (["Dr. Lee"] * 9, "name"),
        (["a@example.org", "none", "none"], "contact"),
        (["+49 30 1234567", "030 7654321"], "contact"),
        (["4711234", "4711298"], "code"),
        (["AB-12345", "AB-12346"], "code"),
        (["Hauptstraße 5", "unknown"], "address"),
        (["seen again by her son", "well"], "free_text"),
        (["Atrial Flutter", "Atrial Fibrillation"] * 5, None),
        (["0.12345678", "180.5"], None),
        (["2024-01-31"], None),
    ],
)
def test_identifiers_by_content(cells, kind):
    assert column(cells).identifier == kind
