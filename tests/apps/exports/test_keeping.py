"""Who may ask for an export, what is refused, and when its file goes."""

from datetime import timedelta

import pytest
from django.utils import timezone

from apps.exports import package, services
from apps.exports.models import Export
from tests.builders import records
from tests.support.hospital import Hospital

MARKERS = {"content": "markers", "format": "csv"}


def stored(hospital):
    return [path for path in hospital.files() if "exports" in path.parts[-3:]]


def made(hospital, **fields):
    export = hospital.admin.post("exports/", MARKERS | fields, 202)
    hospital.work()
    return export["id"]


@pytest.fixture(scope="module")
def ward(tmp_path_factory):
    """With enough patients for the tests that erase one."""
    ward, names = Hospital(), [*records.BIPOLES[:3], "Quokka 1-2", "Wombat 1-2"]
    ward.upload(records.archive(tmp_path_factory.mktemp("ward"), *"abcde", seconds=5, names=names))
    return ward


@pytest.fixture
def hospital(ward):
    with ward.scope():
        Export.objects.all().delete()
    return ward


@pytest.fixture
def two(hospital):
    return [each["id"] for each in hospital.admin.rows("patients/")[:2]]


def test_erasing_a_patient_deletes_just_the_exports_that_hold_them(hospital, two):
    _, other = made(hospital), made(hospital, patient=two[1])
    assert len(stored(hospital)) == 2
    hospital.admin.delete(f"patients/{two[0]}/")
    assert [each["id"] for each in hospital.admin.rows("exports/")] == [other]
    assert [path.parent.name for path in stored(hospital)] == [other]


def test_an_erasure_while_the_file_is_written_leaves_none(hospital, two, monkeypatch):
    finish = package.Package.finish
    monkeypatch.setattr(
        package.Package, "finish", lambda own: (finish(own), hospital.admin.delete(f"patients/{two[0]}/"))
    )
    made(hospital)
    assert (hospital.admin.rows("exports/"), stored(hospital)) == ([], [])


def test_a_merge_deletes_the_exports_that_a_later_erasure_would_miss(hospital, two):
    made(hospital)
    hospital.admin.post(f"patients/{two[0]}/merge/", {"patient": two[1]}, 200)
    assert stored(hospital) == []


def test_rejecting_a_name_that_was_shown_deletes_the_exports(hospital):
    approved, hidden = (each["id"] for each in hospital.admin.rows("names/", state="pending"))
    hospital.admin.post(f"names/{approved}/approve/", status=200)
    made(hospital)
    hospital.admin.post(f"names/{hidden}/reject/", status=200)
    assert len(stored(hospital)) == 1
    hospital.admin.post(f"names/{approved}/reject/", status=200)
    assert stored(hospital) == []


def test_a_file_goes_with_its_export_its_cohort_or_its_time(hospital):
    cohort = hospital.admin.post("cohorts/", {"name": "All"})["id"]
    _, old, kept = made(hospital, cohort=cohort), made(hospital), made(hospital)
    hospital.admin.delete(f"cohorts/{cohort}/")
    with hospital.scope():
        Export.objects.filter(id=old).update(created_at=timezone.now() - timedelta(days=7, minutes=1))
        services.delete_expired()
    assert [path.parent.name for path in stored(hospital)] == [kept]
    hospital.admin.delete(f"exports/{kept}/")
    assert stored(hospital) == []


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"format": "vtk"}, "format"),
        ({"content": "names"}, "content"),
        ({"patient": "P-1"}, "patient"),
        ({"patient": ""}, "patient"),
        ({"patients": ["P-1"]}, "patients"),
        ({"map_settings": {"reach_mm": 99}}, "map_settings.reach_mm"),
    ],
)
def test_a_bad_request_names_its_field(clinic, fields, field):
    assert list(clinic.admin.post("exports/", MARKERS | fields, 400)["error"]["fields"]) == [field]


def test_another_hospitals_patient_cannot_be_named(clinic, hospital):
    assert "patient" in hospital.admin.post("exports/", MARKERS | {"patient": clinic.flat}, 400)["error"]["fields"]


def test_what_cannot_be_made_is_refused_at_once(hospital, monkeypatch):
    assert "no maps" in hospital.admin.post("exports/", {"content": "maps", "format": "vtk"}, 409)["error"]["message"]
    monkeypatch.setattr(services, "MAX_XLSX_ROWS", 11)
    assert "Parquet" in hospital.admin.post("exports/", MARKERS | {"format": "xlsx"}, 413)["error"]["message"]
    waiting = [hospital.admin.post("exports/", MARKERS, 202) for _ in range(10)]
    hospital.admin.post("exports/", MARKERS, 409)
    hospital.admin.get(f"exports/{waiting[0]['id']}/file/", 409)


def test_only_a_researcher_is_offered_exports_or_can_fetch_one(clinic):
    id = clinic.of_cohort("markers", "csv").export["id"]
    pages = [f"cohorts/cohort/{clinic.cohort}/", f"procedures/map/{clinic.map_of(clinic.flat)}/"]
    researcher, viewer = clinic.member("researcher"), clinic.member("viewer")
    for page in pages:
        assert "Maps as VTK" in researcher.page(page)
        assert "export-card" not in viewer.page(page)
    offered = researcher.page(f"patients/patient/{clinic.unmapped}/")
    assert ("Signals as WFDB" in offered, "OpenEP" in offered, "as VTK" in offered) == (True, False, False)
    assert "=1+1 &lt;b&gt;x&lt;/b&gt;" in researcher.page(f"exports/export/{id}/")
    for member in (viewer, clinic.member("reviewer")):
        member.get(f"exports/{id}/file/", 403)
        member.page(f"exports/export/{id}/", 403)
