import zipfile
from datetime import datetime, timedelta

import pytest
import pyzipper
from django.core.files.storage import default_storage
from django.test import override_settings
from django.utils import timezone

from apps.procedures import storing
from apps.procedures.models import Segment
from apps.uploads import quarantine
from apps.uploads.models import Upload
from egmlab_server.home import home
from tests.builders import records


def stored_files(hospital):
    root = home().folder("files") / str(hospital.organization.id)
    return sorted(path.relative_to(root).parts[0] for path in root.rglob("*") if path.is_file())


def test_an_upload_is_done_once_it_is_analysed_and_its_original_is_gone(hospital, record):
    upload = hospital.send(record, patient="MRN 1")
    assert (upload["status"], upload["patients"]) == ("queued", [])
    hospital.work(limit=1)
    assert hospital.admin.get(f"uploads/{upload['id']}/")["status"] == "running"
    hospital.work()
    upload = hospital.admin.get(f"uploads/{upload['id']}/")
    assert (upload["status"], upload["progress"], upload["error"], upload["warnings"]) == ("done", 1, "", [])
    assert "signals" in upload["receipt"]["kept"]
    assert "file names" in upload["receipt"]["dropped"]
    assert stored_files(hospital) == ["procedures"]

    results = hospital.admin.get(f"patients/{upload['patients'][0]}/results/")
    assert results["counts"]["electrograms"] == results["quality"]["ok"] == 5 * 2
    assert results["counts"]["sites"] == 2
    assert results["markers"]["df_hz"]["median"] == pytest.approx(4, abs=0.05)
    assert results["markers"]["cl_ms"]["median"] == pytest.approx(250, abs=1)
    assert sum(entry["share"] for entry in results["classes"]) == pytest.approx(1)


@pytest.mark.parametrize(
    ("options", "patients"), [({}, 3), ({"patient": "one"}, 1), ({"patient_pattern": r"bed\d"}, 2)]
)
def test_records_are_grouped_into_patients(hospital, tmp_path, options, patients):
    upload = hospital.upload(records.archive(tmp_path, "bed1_a", "bed1_b", "bed2_a"), **options)
    assert len(upload["patients"]) == hospital.admin.get("patients/")["count"] == patients
    assert any("each record is a patient" in warning for warning in upload["warnings"]) == (not options)


def test_a_later_procedure_joins_its_patient_with_a_true_interval(hospital, tmp_path):
    first = datetime(2021, 3, 4, 9)
    hospital.upload(records.archive(tmp_path, "a", base_date=first), patient="MRN 12")
    upload = hospital.upload(records.archive(tmp_path, "b", base_date=first + timedelta(days=200)), patient="mrn12 ")
    dates = [datetime.fromisoformat(row["date"]) for row in hospital.admin.rows("procedures/", ordering="date")]
    assert dates[1] - dates[0] == timedelta(days=200)
    assert dates[0].date() < first.date()
    found = hospital.admin.post("patients/find/", {"identifier": "MRN12"}, 200)["results"]
    assert [patient["id"] for patient in found] == upload["patients"]
    assert hospital.admin.post("patients/find/", {"identifier": "MRN13"}, 200)["results"] == []

    hospital.admin.patch("", {"dates": "years"})
    hospital.upload(records.archive(tmp_path, "c", base_date=datetime(2023, 1, 1, 9)), patient="MRN 12")
    kept = [(row["date"], row["year"]) for row in hospital.admin.rows("procedures/")]
    assert kept == [(None, 2021), (None, 2021), (None, 2023)]


def test_an_age_over_89_is_not_kept(hospital, tmp_path):
    hospital.upload(records.archive(tmp_path, "old", comments=["<age>: 97 <sex>: F"]))
    [patient], [procedure] = hospital.admin.rows("patients/"), hospital.admin.rows("procedures/")
    assert (patient["age"], patient["age_years"], procedure["age_years"], patient["sex"]) == ("90+", 90, 90, "F")


def test_a_record_uploaded_twice_makes_nothing_twice(hospital, tmp_path):
    first = hospital.upload(records.archive(tmp_path, "a", "b"))
    segments = hospital.admin.get("segments/")["count"]
    again = hospital.upload(*records.write(tmp_path, "a"))
    assert again["status"] == "done"
    assert again["patients"][0] in first["patients"]
    assert any("not stored again: 1 record" in warning for warning in again["warnings"])
    assert (hospital.admin.get("patients/")["count"], hospital.admin.get("segments/")["count"]) == (2, segments)


def test_a_known_record_under_another_identifier_stays_with_its_patient(hospital, record):
    first = hospital.upload(record, patient="A")
    again = hospital.upload(record, patient="B")
    assert again["patients"] == first["patients"]
    assert any("another patient" in warning for warning in again["warnings"])


def test_the_second_upload_of_a_cancelled_one_is_done_only_when_measured(hospital, record):
    first = hospital.send(record)
    hospital.work(limit=1)
    assert hospital.admin.post(f"uploads/{first['id']}/cancel/", status=200)["status"] == "cancelled"
    [patient] = hospital.upload(record)["patients"]
    assert hospital.admin.get(f"patients/{patient}/results/")["counts"]["unmeasured_electrograms"] == 0


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda whole: b"", "empty"),
        (lambda whole: whole[: len(whole) // 2], "cut"),
        (lambda _: b"\1\2" * 99, "unknown"),
    ],
)
def test_a_bad_file_fails_with_its_cause_and_leaves_no_patient(hospital, record, damage, cause):
    record.write_bytes(damage(record.read_bytes()))
    upload = hospital.upload(record)
    assert upload["status"] == "failed"
    assert cause in upload["error"].replace("truncated", "cut")
    assert hospital.admin.get("patients/")["count"] == 0
    assert stored_files(hospital) == ["quarantine"]


def test_one_bad_record_costs_only_itself(hospital, tmp_path):
    files = [*records.write(tmp_path, "good"), *records.write(tmp_path, "bad")]
    files[-1].write_bytes(files[-1].read_bytes()[:1001])
    upload = hospital.upload(records.pack(tmp_path / "two.zip", files))
    assert (upload["status"], len(upload["patients"]), upload["quarantined"]) == ("done", 1, True)
    assert "skipped" in upload["warnings"][0]
    assert hospital.admin.get("patients/")["count"] == 1


def test_a_failure_while_storing_leaves_no_half_patient(hospital, record, monkeypatch):
    def full_disk(name, path):
        default_storage.save(name, path.open("rb"))
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patched:
        patched.setattr(storing, "store", full_disk)
        upload = hospital.upload(record)
    assert "disk is full" in upload["error"]
    assert hospital.admin.get("patients/")["count"] == 0
    assert stored_files(hospital) == ["quarantine"]
    hospital.admin.post(f"uploads/{upload['id']}/retry/", status=202)
    hospital.work()
    assert hospital.admin.get(f"uploads/{upload['id']}/")["status"] == "done"


def test_a_retry_brings_the_password_without_a_second_transfer(hospital, tmp_path):
    with pyzipper.AESZipFile(tmp_path / "locked.zip", "w", zipfile.ZIP_DEFLATED, encryption=pyzipper.WZ_AES) as locked:
        locked.setpassword(b" open sesame")
        for file in records.write(tmp_path, "a"):
            locked.write(file, file.name)
    upload = hospital.upload(tmp_path / "locked.zip", patient="A")
    assert (upload["status"], upload["needs"]) == ("failed", ["password"])
    hospital.admin.post(f"uploads/{upload['id']}/retry/", {"password": " open sesame"}, 202)
    hospital.work()
    upload = hospital.admin.get(f"uploads/{upload['id']}/")
    assert (upload["status"], upload["error"], upload["needs"], upload["warnings"]) == ("done", "", [], [])
    hospital.admin.post(f"uploads/{upload['id']}/retry/", status=409)


def test_a_retry_can_mend_a_pattern_that_missed_some_records(hospital, tmp_path):
    upload = hospital.upload(records.archive(tmp_path, "bed1", "cot2"), patient_pattern=r"bed\d")
    assert (len(upload["patients"]), upload["needs"]) == (1, ["patient_pattern"])
    hospital.admin.post(f"uploads/{upload['id']}/retry/", {"patient_pattern": r"[a-z]+\d"}, 202)
    hospital.work()
    upload = hospital.admin.get(f"uploads/{upload['id']}/")
    assert (len(upload["patients"]), upload["warnings"], upload["quarantined"]) == (2, [], False)


def test_a_failed_original_expires(hospital, record):
    record.write_bytes(b"?")
    upload = hospital.upload(record)
    with hospital.scope():
        quarantine.delete_expired()
        assert stored_files(hospital) == ["quarantine"]
        Upload.objects.update(expires_at=timezone.now())
        quarantine.delete_expired()
        assert Upload.objects.get().sealed == ""
    assert stored_files(hospital) == []
    assert "deleted" in hospital.admin.post(f"uploads/{upload['id']}/retry/", status=409)["error"]["message"]


@pytest.mark.parametrize(
    ("options", "field"),
    [({"patient_pattern": "("}, "patient_pattern"), ({"fs": "nan"}, "fs"), ({"patient": "x" * 201}, "patient")],
)
def test_a_bad_option_is_refused_by_name(hospital, record, options, field):
    assert list(hospital.send(record, status=400, **options)["error"]["fields"]) == [field]
    assert stored_files(hospital) == []


def test_an_upload_past_the_limit_is_refused(hospital, record):
    with override_settings(EGMLAB_MAX_UPLOAD_BYTES=1000):
        assert hospital.send(record, status=413)["error"]["code"] == "too_large"
    with hospital.scope():
        assert not Segment.objects.exists()
