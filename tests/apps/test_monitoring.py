import io
import json
import logging
import socket
import uuid
from unittest import mock

import pytest
from django.test import Client, override_settings
from prometheus_client.parser import text_string_to_metric_families

from apps.common import counters
from egmlab_server.logs import DiscreetFormatter
from workers import tasks

TOKEN = "a-token-for-prometheus"
NAME = "Zebedee"


@pytest.fixture
def log():
    text = io.StringIO()
    handler = logging.StreamHandler(text)
    handler.setFormatter(DiscreetFormatter())
    logging.root.addHandler(handler)
    yield lambda: [json.loads(line) for line in text.getvalue().splitlines()]
    logging.root.removeHandler(handler)


@pytest.fixture
def without_redis():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"redis://127.0.0.1:{closed.getsockname()[1]}"
        cache = {"default": {"BACKEND": "django.core.cache.backends.redis.RedisCache", "LOCATION": url}}
        with override_settings(REDIS_URL=url, CACHES=cache):
            counters.redis.cache_clear()
            yield
    counters.redis.cache_clear()


@override_settings(EGMLAB_METRICS_TOKEN=TOKEN)
def scraped():
    return Client().get("/metrics", headers={"Authorization": f"Bearer {TOKEN}"}).text


def figure(name, **labels):
    samples = [sample for family in text_string_to_metric_families(scraped()) for sample in family.samples]
    return sum(sample.value for sample in samples if sample.name == name and labels.items() <= sample.labels.items())


def test_probes_answer_at_any_host_and_without_https():
    with override_settings(SECURE_SSL_REDIRECT=True):
        probe = Client(headers={"Host": "a-pod:8000"})
        assert [probe.get(path).json()["status"] for path in ("/livez", "/readyz", "/healthz")] == ["ok"] * 3
        assert probe.get("/admin/login/").status_code == 400


def test_without_redis_the_server_is_unhealthy_but_ready_and_still_reads(hospital, without_redis):
    assert [Client().get(path).status_code for path in ("/livez", "/readyz", "/healthz")] == [200, 200, 503]
    assert (figure("egmlab_up", service="redis"), figure("egmlab_up", service="database")) == (0, 1)
    assert hospital.admin.rows("patients/") == []
    # Failed attempts could not be counted.
    assert (
        Client(raise_request_exception=False).post("/admin/login/", {"username": "ada", "password": "x"}).status_code
        == 503
    )


def test_metrics_need_their_own_token(hospital):
    assert Client().get("/metrics", headers={"Authorization": "Bearer "}).status_code == 404
    with override_settings(EGMLAB_METRICS_TOKEN=TOKEN):
        for client in (Client(), Client(headers={"Authorization": "Bearer é"}), hospital.admin.api):
            assert client.get("/metrics").status_code == 401


def test_metrics_count_requests_and_jobs_and_name_nobody(hospital, record):
    def figures():
        return [
            figure("egmlab_request_seconds_count", method="POST", route="/api/v1/orgs/<slug:org>/uploads/"),
            figure("egmlab_jobs_queued", queue="cpu"),
            figure("egmlab_job_attempt_seconds_count", kind="ingest", outcome="done"),
        ]

    requests, queued, done = figures()
    hospital.send(record)
    assert figures() == [requests + 1, queued + 1, done]
    hospital.work()
    assert figures() == [requests + 1, queued, done + 1]
    hospital.admin.get(f"{NAME}/", 404)
    assert not any(word in scraped() for word in (NAME, hospital.organization.slug, str(hospital.organization.id)))


def test_a_request_leads_to_its_job_in_the_log(hospital, record, log):
    given = str(uuid.uuid4())
    with record.open("rb") as file:
        reply = hospital.admin.api.post(
            f"{hospital.admin.base}uploads/", {"file": file, "patient": NAME}, headers={"X-Request-ID": given}
        )
    [request] = log()
    assert (request["request_id"], reply["X-Request-ID"], request["status"]) == (given, given, 202)
    assert request["user_id"] == str(hospital.admin.membership.user_id)
    tasks.run_job(request["organization_id"], request["job_id"])
    assert [(line["job_id"], line.get("outcome")) for line in log()[1:]] == [
        (request["job_id"], None),
        (request["job_id"], "done"),
    ]
    assert NAME not in str(log()) and record.stem not in str(log())
    hospital.work()


def test_nothing_that_a_client_sends_reaches_the_log(hospital, log):
    client = hospital.admin.site
    client.get(f"/{NAME}/?q={NAME}", headers={"X-Request-ID": NAME})
    client.get("/", headers={"Host": f"{NAME}.example.org"})
    client.generic(NAME, "/")
    client.raise_request_exception = False
    with mock.patch("apps.accounts.invitations.find", side_effect=ValueError(NAME)):
        assert client.get(f"/accounts/invitation/{NAME}/{NAME}/").status_code == 500
    logging.getLogger("celery").error("Task %(id)s raised %(error)s", {"id": 7, "error": repr(KeyError(NAME))})
    assert any("builtins.ValueError" in line.get("exception", "") for line in log())
    assert log()[-1]["message"] == "Task 7 raised ..."
    assert NAME.lower() not in str(log()).lower()
