"""A proxy with TLS, gunicorn, PostgreSQL and Redis by URL, an S3 store, and two workers that share no disk."""

import json
import os
import re
import shutil
from unittest import mock

import httpx
import pytest

from tests.builders import records
from tests.deploy.topology import Topology
from tests.support.server import Account


@pytest.fixture(scope="module")
def topology(tmp_path_factory, skip_unless_ci):
    if not shutil.which("caddy"):
        skip_unless_ci("Caddy is not on the PATH.")
    # One worker reads an upload, and the other measures it.
    running = Topology(tmp_path_factory.mktemp("topology"), EGMLAB_JOB_QUEUES="measure=gpu")
    try:
        with mock.patch.dict(os.environ, AWS_EC2_METADATA_DISABLED="true", no_proxy="127.0.0.1"):
            running.start()
        yield running
    finally:
        running.stop()


@pytest.fixture(scope="module")
def account(topology):
    made = topology.run("migrate", "bootstrap", "--org", "clinic", "--user", "ada")
    assert made.returncode == 0, made.stderr
    return Account(topology, "clinic", "ada", re.search(r"Password: (\S+)", made.stdout)[1], made.stdout.split()[-1])


def jobs_done_by(topology, worker):
    lines = [json.loads(line) for line in topology.log(worker).splitlines() if line.startswith("{")]
    return {line["kind"] for line in lines if line.get("outcome") == "done"}


def test_an_upload_passes_through_the_bucket_from_one_worker_to_the_other(topology, account, tmp_path):
    upload = account.upload(records.archive(tmp_path, "Zebedee"))
    assert upload["status"] == "done", upload
    results = account.get(f"patients/{upload['patients'][0]}/results/")
    assert results["markers"]["cl_ms"]["median"] == pytest.approx(250, abs=1)

    topology.when(lambda: "measure" in jobs_done_by(topology, "gpu-worker"))
    assert jobs_done_by(topology, "worker") & {"ingest", "measure"} == {"ingest"}
    names = [each.key for each in topology.bucket.objects.all()]
    assert any(name.endswith(".h5") for name in names) and not any("quarantine" in name for name in names)
    assert [path for path in topology.folder.glob("*/files/**/*") if path.is_file()] == []
    assert not any("Zebedee" in topology.log(name) for name in topology.processes)


def test_a_sign_in_is_by_https_alone(topology, account):
    page = topology.browser.get("/admin/login/")
    form = {"csrfmiddlewaretoken": re.search(r'token" value="(\w+)', page.text)[1]}
    form |= {"username": account.user, "password": account.password}
    assert topology.browser.post("/admin/login/", data=form, headers={"Origin": "https://example.org"}).is_client_error
    signed_in = topology.browser.post("/admin/login/", data=form, headers={"Origin": topology.address})
    assert signed_in.headers["Location"] == "/admin/"
    assert all("Secure" in cookie and "HttpOnly" in cookie for cookie in signed_in.headers.get_list("Set-Cookie"))
    assert "max-age=31536000" in topology.browser.get("/admin/").raise_for_status().headers["Strict-Transport-Security"]
    assert topology.browser.get("/static/egmlab/api.js").status_code == 200
    past_the_proxy = httpx.get(f"http://localhost:{topology.ports['web']}/admin/login/", trust_env=False)
    assert past_the_proxy.headers["Location"].startswith("https://")


def test_the_metrics_show_that_the_scheduler_runs(topology):
    def last_sweep():
        headers = {"Authorization": f"Bearer {topology.environment('web')['EGMLAB_METRICS_TOKEN']}"}
        text = topology.browser.get("/metrics", headers=headers).text
        return float(re.search(r"^egmlab_last_sweep_timestamp_seconds (\S+)", text, re.MULTILINE)[1])

    first = topology.when(last_sweep)
    assert topology.when(lambda: last_sweep() > first + 5)


def test_a_part_refuses_to_start_with_a_role_that_passes_the_policies(topology):
    refused = topology.run("worker", DATABASE_URL=topology.environment("migrate")["DATABASE_ADMIN_URL"])
    assert refused.returncode == 1 and "would not keep hospitals apart" in refused.stderr


def test_a_part_refuses_to_start_with_no_keys_of_the_servers(topology):
    refused = topology.run("scheduler", EGMLAB_MASTER_KEY="")
    assert refused.returncode == 1 and "Set EGMLAB_MASTER_KEY" in refused.stderr
