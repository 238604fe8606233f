"""Erasing a patient, and taking everything out. Both walk every table, so new ones are covered at once."""

import hashlib
import io
import json
import zipfile

import pytest
from django.apps import apps
from django.core.files.storage import default_storage
from django.db import connection

from apps.audit.models import AuditEvent
from apps.jobs import services as jobs
from apps.jobs.models import Job
from apps.organizations.models import Owned
from apps.patients.models import Patient, PatientLink
from apps.procedures.models import Procedure, Recording, Segment
from tests.builders import records
from tests.support import specimens
from tests.support.hospital import Hospital

OWNED = [model for model in apps.get_models() if issubclass(model, Owned)]


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    return specimens.populate(Hospital(), tmp_path_factory.mktemp("specimens"))


def tables(hospital, but):
    with hospital.scope(), connection.cursor() as cursor:
        for model in set(OWNED) - set(but):
            cursor.execute(f"SELECT coalesce(string_agg(row::text, ' '), '') FROM {model._meta.db_table} row")
            yield model.__name__, cursor.fetchone()[0].encode()


def unpacked(content):
    if zipfile.is_zipfile(io.BytesIO(content)):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return b"".join(name.encode() + unpacked(archive.read(name)) for name in archive.namelist())
    return content


def test_all_data_comes_out_whole_and_without_what_could_link_a_patient(full):
    response = full.admin.api.get(f"{full.admin.base}all-data/")
    archive = zipfile.ZipFile(io.BytesIO(b"".join(response.streaming_content)))
    assert archive.testzip() is None
    assert json.loads(archive.read("manifest.json"))["format_version"] == 1
    rows = {
        name[7:-6]: [json.loads(line) for line in archive.read(name).splitlines()]
        for name in archive.namelist()
        if name.startswith("tables/")
    }
    with full.scope():
        assert {name: len(table) for name, table in rows.items()} == {
            model._meta.db_table: model.objects.count() for model in OWNED if model is not PatientLink
        }
        digests = list(PatientLink.objects.values_list("digest", flat=True))
    assert digests
    assert not any(digest in json.dumps(rows) for digest in digests)
    assert {row["organization_id"] for table in rows.values() for row in table} == {str(full.organization.id)}
    for row in rows["files_storedfile"]:
        assert hashlib.sha256(archive.read(f"files/{row['name']}")).hexdigest() == row["sha256"]
    assert {row["file"] for row in rows["procedures_recording"]} <= {row["name"] for row in rows["files_storedfile"]}
    assert full.admin.rows("audit-events/", action="organization.exported")
    full.member("researcher").get("all-data/", 403)


def test_nothing_of_an_erased_patient_is_left_in_any_table_or_file(full):
    with full.scope():
        patients = list(Patient.objects.all())
    for patient in patients:
        with full.scope():
            traces = {patient.pseudonym, str(patient.id)}
            for model in (Recording, Segment):
                traces |= {str(row.id) for row in model.objects.filter(procedure__patient=patient)[:50]}
            procedures = {str(id) for id in patient.procedures.values_list("id", flat=True)}
        full.admin.delete(f"patients/{patient.id}/")
        files = [(path.parent.parent.name, bytes(path) + unpacked(path.read_bytes())) for path in full.files()]
        # A job names what it worked on by its id, and holds none of it.
        places = [*tables(full, but=[AuditEvent, Job]), *files]
        assert {name for name, content in places for trace in traces | procedures if trace.encode() in content} == set()
    erased = full.admin.rows("audit-events/", action="patient.erased")
    assert [event["details"] for event in erased] == [{}] * len(patients)


def test_the_others_stay_as_they_were_and_the_same_export_can_come_again(hospital, record, tmp_path):
    [gone] = hospital.upload(record, patient="1")["patients"]
    [kept] = hospital.upload(records.archive(tmp_path, "other"), patient="2")["patients"]
    before = hospital.admin.get(f"patients/{kept}/results/")
    hospital.member("researcher").delete(f"patients/{gone}/", 403)
    hospital.admin.delete(f"patients/{gone}/")
    hospital.admin.get(f"patients/{gone}/", 404)
    assert hospital.admin.post("patients/find/", {"identifier": "1"}, 200)["results"] == []
    assert hospital.admin.get(f"patients/{kept}/results/") == before

    [again] = hospital.upload(record, patient="1")["patients"]
    assert again != gone
    with hospital.scope():
        assert [default_storage.exists(recording.file) for recording in Recording.objects.all()] == [True, True]


def test_a_failed_original_under_their_identifier_goes_too(hospital, record, tmp_path):
    [patient] = hospital.upload(record, patient="1")["patients"]
    (broken := tmp_path / "broken.zip").write_bytes(record.read_bytes()[:300])
    waiting = hospital.send(broken, patient="1")
    assert "being read" in hospital.admin.delete(f"patients/{patient}/", 409)["error"]["message"]
    with hospital.scope():
        assert default_storage.exists(Recording.objects.get().file)
    hospital.work()
    assert hospital.admin.get(f"uploads/{waiting['id']}/")["status"] == "failed"
    hospital.admin.delete(f"patients/{patient}/")
    assert hospital.files() == []


def test_a_job_cannot_save_what_it_read_before_the_erasure(hospital, record):
    [patient] = hospital.upload(record)["patients"]
    saved = []

    def count(run):
        with run.transaction():
            seen = Procedure.objects.count()
        if seen:
            hospital.admin.delete(f"patients/{patient}/")
        with run.transaction():
            pass
        saved.append(seen)

    with hospital.scope():
        job = jobs.start("count")
    hospital.work({"count": count})
    assert (saved, hospital.admin.get(f"jobs/{job.id}/")["status"]) == ([0], "done")
