"""Quotas, and the order in which organizations get the workers."""

from django.db.models import Max

from apps.custody.services import set_quotas
from apps.jobs import services as jobs
from apps.jobs.models import Job
from apps.jobs.runs import run_job
from apps.organizations.models import User
from tests.builders import records
from tests.support.hospital import Hospital


def test_a_thousand_jobs_come_after_another_hospitals_one_and_after_their_own_report(hospital):
    with hospital.scope():
        Job.objects.bulk_create(Job(kind="ingest", priority=9) for _ in range(1000))
        more, report = jobs.start("ingest"), jobs.start("report")
    with Hospital().scope():
        others = [jobs.start("ingest").priority for _ in range(5)]
    assert (more.priority, report.priority, others) == (9, 1, [1, 2, 3, 3, 4])


def test_no_more_jobs_run_at_once_than_the_quota(hospital):
    set_quotas(hospital.organization, None, running_jobs_quota=1)
    with hospital.scope():
        first, second = jobs.start("outer"), jobs.start("inner")
    done = []

    def outer(run):
        run_job(str(hospital.organization.id), str(second.id), handlers)  # as a second worker would
        done.append(hospital.admin.get("usage/"))

    handlers = {"outer": outer, "inner": lambda run: done.append("inner")}
    hospital.work(handlers)
    assert (done[0]["running_jobs"], done[0]["queued_jobs"], done[1]) == (1, 1, "inner")
    with hospital.scope():
        assert Job.objects.filter(id__in=[first.id, second.id], status="done").aggregate(n=Max("attempts")) == {"n": 1}


def test_an_upload_past_the_storage_quota_is_refused_and_leaves_nothing(hospital, record, tmp_path):
    hospital.upload(record)
    used = hospital.admin.get("usage/")["storage_bytes"]
    assert used == sum(path.stat().st_size for path in hospital.files()) > 0

    second = records.archive(tmp_path, "second")
    set_quotas(hospital.organization, None, storage_quota_bytes=used + second.stat().st_size - 1)
    assert "storage quota" in hospital.send(second, status=413)["error"]["message"]
    tus = {"Tus-Resumable": "1.0.0", "Upload-Length": str(second.stat().st_size)}
    assert hospital.admin.api.post(f"{hospital.admin.base}transfers/", headers=tus).status_code == 413
    assert hospital.admin.get("usage/")["storage_bytes"] == used

    set_quotas(hospital.organization, None, storage_quota_bytes=used + second.stat().st_size)
    assert hospital.upload(second)["status"] == "done"


def test_only_the_operator_sets_quotas(hospital):
    address, operator = f"/api/v1/quotas/{hospital.organization.slug}/", Hospital().admin
    assert hospital.admin.api.patch(address, {"running_jobs_quota": 99}, format="json").status_code == 403
    User.objects.filter(id=operator.membership.user_id).update(is_superuser=True)
    assert operator.api.patch(address, {"running_jobs_quota": 0}, format="json").status_code == 400
    assert operator.api.patch(address, {"running_jobs_quota": 2}, format="json").status_code == 200
    assert hospital.admin.get("usage/")["running_jobs_quota"] == 2
