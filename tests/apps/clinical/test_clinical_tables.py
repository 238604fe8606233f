import io
import json
from datetime import datetime, timedelta

import openpyxl
import pytest
from django.apps import apps
from django.utils import timezone

from apps.clinical import services
from apps.clinical.models import ClinicalTable
from apps.organizations.models import Owned
from tests.builders import records

TABLE = """MRN,Surname,Age,Sex,Arrhythmia,Cycle length (ms),Recurrence,Last seen,Quokka notes
MRN-70011,Zebedee,61,F,Paroxysmal AF,182.5,yes,2024-08-15,lives above the bakery
mrn-70022,Yarborough,93,M,Typical flutter,240,no,2024-01-20,
MRN-99999,Xanthippe,55,F,Paroxysmal AF,170,no,2024-03-03,not ours
MRN-70033,Wolstenholme,47,F,paroxysmal af,,no,,
"""
SECRETS = ["70011", "99999", "Zebedee", "Xanthippe", "Surname", "Quokka", "bakery", "2024-08-15"]


def everything_stored(hospital):
    with hospital.scope():
        tables = [model for model in apps.get_models() if issubclass(model, Owned)]
        names = {model: [f.attname for f in model._meta.fields if f.attname != "digest"] for model in tables}
        rows = [row for model in tables for row in model.objects.values_list(*names[model])]
    return " ".join(str(cell) for row in rows for cell in row if type(cell).__name__ not in ("UUID", "datetime"))


def test_preview_shows_types_suspects_and_strangers_but_no_cell(study):
    preview = study.preview(TABLE)
    assert [(each["type"], each["identifier"], each["accepted"]) for each in preview["columns"]] == [
        ("text", "code", False),
        ("text", "name", False),
        ("number", None, True),
        ("category", None, True),
        ("category", None, True),
        ("number", None, True),
        ("yes_no", None, True),
        ("date", None, True),
        ("text", "free_text", False),
    ]
    assert (preview["identifier_column"], preview["rows_matched"], preview["rows_without_patient"]) == (1, 3, [4])
    assert preview["problems"] == []
    assert not any(cell in json.dumps(preview) for cell in ("70011", "Zebedee", "bakery", "182.5", "flutter"))


def test_applying_keeps_only_what_was_accepted(study, caplog):
    caplog.set_level("DEBUG")
    study.preview(TABLE)  # stays pending
    applied = study.apply(TABLE)
    assert (applied["state"], applied["expires_at"]) == ("applied", None)
    assert (applied["outcome"]["patients"], applied["outcome"]["values"]) == (3, 16)
    assert study.values(study.first) == [
        ("Age", 61),
        ("Sex", "F"),
        ("Arrhythmia", "Paroxysmal AF"),
        ("Cycle length (ms)", 182.5),
        ("Recurrence", True),
        ("Last seen", study.shifted(study.first, "2024-08-15")),
    ]
    assert study.own("age") == ["61", "90+", "47"]
    assert study.own("sex") == ["F", "M", "F"]
    assert study.own("diagnosis") == ["atrial_fibrillation", "atrial_flutter", "atrial_fibrillation"]
    assert list(study.table()["Age"]) == [61, 90, 47]
    assert list(study.table()["Arrhythmia"]) == ["Paroxysmal AF", "Typical flutter", "Paroxysmal AF"]
    stored = everything_stored(study.hospital) + caplog.text
    assert "Typical flutter" in stored
    assert [secret for secret in SECRETS if secret in stored] == []
    with study.hospital.scope():
        assert ClinicalTable.objects.get(id=applied["id"]).sealed == ""
    study.admin.post(f"clinical-tables/{applied['id']}/apply/", {"identifier_column": 1}, 409)


def test_a_pending_table_is_its_senders_alone_and_expires(study):
    sender, colleague = study.hospital.member("researcher"), study.hospital.member("researcher")
    first, second = (f"clinical-tables/{study.send(TABLE, member=sender)['id']}/" for _ in range(2))
    for action in ("preview", "apply", "discard"):
        colleague.post(f"{first}{action}/", {"identifier_column": 1}, 403)
    study.admin.post(f"{first}preview/", {}, 403)
    assert study.admin.post(f"{first}discard/", {}, 200)["state"] == "discarded"
    with study.hospital.scope():
        services.erase_expired()
        assert ClinicalTable.objects.filter(state="pending").update(expires_at=timezone.now() - timedelta(seconds=1))
    sender.post(f"{second}preview/", {}, 409)
    with study.hospital.scope():
        services.erase_expired()
        assert not ClinicalTable.objects.exclude(sealed="").exists()
    assert sender.get(second)["state"] == "expired"


def test_one_bad_cell_stops_the_whole_table_until_it_is_skipped(study):
    table = "MRN,Age,LVEF\nMRN-70011,61,55\nMRN-70022,70,Zebedee\nMRN-70033,47,60\nMRN-1,50,45\nMRN-2,51,50\n"
    error = study.refusal(table)
    assert list(error["fields"]) == ["skip_unreadable"]
    assert "Column 3" in error["message"] and "row 3" in error["message"] and "Zebedee" not in error["message"]
    assert study.table().columns.empty and study.own("age") == [None] * 3
    study.apply(table, skip_unreadable=True)
    assert study.values(study.second) == [("Age", 70)]


@pytest.mark.parametrize(("order", "day"), [("dmy", "2024-02-01"), ("mdy", "2024-01-02")])
def test_an_ambiguous_date_is_asked_for(study, order, day):
    table = "MRN;Seen\nMRN-70011;01/02/2024\nMRN-70022;03/04/2024\n"
    assert [problem["field"] for problem in study.preview(table)["problems"]] == ["date_order"]
    assert list(study.refusal(table)["fields"]) == ["date_order"]
    study.apply(table, date_order=order)
    assert study.values(study.first) == [("Seen", study.shifted(study.first, day))]


PROCEDURES = """MRN,Date,Age,Minutes
MRN-70011,2024-02-01,62,95
MRN-70011,2023-03-14,61,180
MRN-70022,2023-06-21,70,120
MRN-70033,2023-12-31,47,60
"""


def test_rows_of_procedures_join_by_date(study):
    assert list(study.refusal(PROCEDURES)["fields"]) == ["date_column"]
    outcome = study.apply(PROCEDURES, date_column=2, keep=[3, 4])["outcome"]
    assert (outcome["rows_without_patient"], outcome["rows_without_procedure"]) == ([], [4])
    assert study.values(study.first) == [("Age", 61), ("Age", 62), ("Minutes", 180), ("Minutes", 95)]
    assert study.table()["Minutes"].fillna(-1).tolist() == [180, -1, 60]
    assert study.own("age_years") == [61, None, 47]


def test_a_real_upload_joins_by_identifier_and_date(study, tmp_path):
    export = records.archive(tmp_path, "ward7", base_date=datetime(2022, 5, 17, 9))
    study.hospital.send(export, patient="ab 12")
    study.hospital.work(limit=1)
    study.apply("ID,Datum,Dauer\nAB12,17.05.2022,45\n", date_column=2, keep=[3])
    (upload,) = study.admin.rows("uploads/")
    (value,) = study.admin.rows(f"patients/{upload['patients'][0]}/clinical-values/")
    assert (value["value"], value["procedure"]) == (45, upload["procedures"][0])


def test_years_only_from_then_on_and_for_what_is_stored(study):
    study.apply("MRN,Seen\nMRN-70011,2024-01-01\nMRN-70022,2023-12-31\n")
    study.admin.patch("", {"dates": "years"})
    study.apply("MRN,Seen\nMRN-70033,2025-06-30\n")
    assert study.table()["Seen"].tolist() == [2024, 2023, 2025]
    twice_in_a_year = PROCEDURES + "MRN-70033,2023-01-05,46,30\n"
    outcome = study.apply(twice_in_a_year, date_column=2, keep=[4])["outcome"]
    assert outcome["rows_without_procedure"] == [5, 6]
    assert study.values(study.first) == [("Seen", 2024), ("Minutes", 180), ("Minutes", 95)]


def test_a_birth_date_gives_only_an_age(study):
    table = "MRN,DOB\nMRN-70011,1961-03-15\nMRN-70022,1925-01-01\nMRN-70033,1976-12-31\n"
    study.apply(table, keep=[2])
    assert study.own("age") == ["61", "90+", "47"]
    assert study.values(study.second) == [("Age from birth date", 90)]
    for choice in ({"role": "none"}, {"role": "none", "type": "text"}):
        study.refusal(table, keep=[{"number": 2, **choice}])


def test_old_ages_are_capped_under_any_header(study):
    study.apply(
        "MRN,Age,Age at onset,Age (months),D1\nMRN-70011,>89,91,1140,1925-01-01\nMRN-70022,90+,60,600,2001-01-13\n"
    )
    assert study.values(study.first) == [("Age", 90), ("Age at onset", 90), ("Age (months)", 1080)]


@pytest.mark.parametrize(
    ("header", "cell", "choice", "cause"),
    [
        ("File", "scan of mrn-70011", {}, "identifier"),
        ("Course", "relapse on 12.03.2024", {}, "date"),
        ("Course", "relapse in March 2024", {}, "date"),
        ("Course", "seen 3rd Feb 24 again", {}, "date"),
        ("Seen", "2024-03-12", {"type": "text"}, "dates"),
        ("Date", "45322", {"type": "number"}, "dates"),
        ("Year of birth", "1931", {}, "birth"),
        ("Age group", "95 and over", {}, "over 89"),
        ("Age", "94", {"type": "text"}, "number"),
        ("Age", "610", {}, "an age"),
        ("Score", "inf", {}, "a number"),
    ],
)
def test_what_may_not_be_kept_is_refused_without_quoting_it(study, header, cell, choice, cause):
    message = study.refusal(f"MRN,{header}\nMRN-70011,{cell}\n", keep=[{"number": 2, **choice}])["message"]
    assert cause in message and cell not in message


def test_the_identifier_itself_cannot_be_accepted(study):
    assert "never kept" in study.refusal(TABLE, keep=[1, 3])["message"]


@pytest.mark.parametrize(
    ("header", "cells", "sexes"),
    [
        ("Geschlecht", "w m W", ["F", "M", "F"]),
        ("Sexo", "M H M", ["F", "M", "F"]),
        ("Sexe", "F H femme", ["F", "M", "F"]),
        ("Sexo", "M M M", ["", "", ""]),
        ("Sex", "1 2 1", ["", "", ""]),
    ],
)
def test_sex_is_filled_only_beyond_doubt(study, header, cells, sexes):
    rows = [f"MRN-700{n}{n},{cell},5" for n, cell in enumerate(cells.split(), 1)]
    outcome = study.apply("\n".join([f"MRN,{header},Score", *rows]), keep=[2])["outcome"]
    assert study.own("sex") == sexes
    assert bool(outcome["warnings"]) == (not sexes[0])


def test_a_later_table_corrects_and_adds_to_a_column(study):
    study.apply("MRN,LA size,Redo\nMRN-70011,41 mm,0\nMRN-70022,44 mm,2\n")
    study.apply("MRN,la  SIZE,Redo\nMRN-70011,42,1\nMRN-70022,,0\nMRN-70033,39,0\n")
    assert study.table().to_dict("list") == {"LA size": [42, 44, 39], "Redo": [1, 0, 0]}
    assert "another unit" in study.refusal("MRN,LA size\nMRN-70011,4.2 cm\n")["message"]
    size, _ = study.admin.rows("clinical-columns/")
    assert (size["unit"], size["patients"]) == ("mm", 3)
    study.admin.delete(f"clinical-columns/{size['id']}/")
    assert list(study.table()) == ["Redo"]


def test_a_table_as_people_save_it_gives_the_same_values(study):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in (["Our study"], [], ["MRN", "Größe", "Seen"], ["MRN-70011", 1.5, datetime(2024, 8, 15)]):
        book.active.append(row)
    book.save(saved)
    german = "Our study\r\n\r\nMRN;Größe;Seen\r\n;;\r\n MRN-70011 ;1,5;15.08.24\r\n"
    for content in (saved.getvalue(), german.encode("utf-16"), german.encode("cp1252")):
        study.apply(content)
        assert study.values(study.first) == [("Größe", 1.5), ("Seen", study.shifted(study.first, "2024-08-15"))]
        for column in study.admin.rows("clinical-columns/"):
            study.admin.delete(f"clinical-columns/{column['id']}/")


def test_bad_files_and_choices_are_refused(study, monkeypatch):
    assert list(study.send("MRN-70011,61\nMRN-70022,70\n", 400)["error"]["fields"]) == ["header_row"]
    study.send("MRN,Age\n", 400)
    assert "no column 12" in study.refusal(TABLE, keep=[12])["message"]
    assert "No row matches" in study.refusal(TABLE, identifier_column=2)["message"]
    monkeypatch.setattr(services, "MAX_BYTES", 100)
    study.send(TABLE, 413)
    study.send(TABLE * 1000, 413)
