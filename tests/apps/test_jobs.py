from datetime import timedelta

import pytest
import redis
from django.conf import settings
from django.db import OperationalError
from django.utils import timezone

from apps.common.errors import Refused
from apps.jobs import services, sweeper
from apps.jobs.models import Job
from apps.jobs.runs import run_job
from apps.patients.models import Patient


class Killed(BaseException):
    """Stands for a worker that dies: nothing of the run's is done after it."""


def start(hospital, kind="work", **arguments):
    with hospital.scope():
        return f"jobs/{services.start(kind, **arguments).id}/"


def add_patient(run):
    with run.transaction():
        Patient.objects.create()


def patients(hospital):
    return hospital.admin.get("patients/")["count"]


def go_silent(hospital):
    with hospital.scope():
        Job.objects.update(heartbeat_at=timezone.now() - timedelta(seconds=settings.EGMLAB_JOB_SILENCE_S + 1))
        sweeper.sweep()


def test_a_message_that_comes_twice_does_the_work_once(hospital):
    route = start(hospital)
    for _ in range(2):
        run_job(str(hospital.organization.id), route.split("/")[1], {"work": add_patient})
    assert (hospital.admin.get(route)["status"], patients(hospital)) == ("done", 1)


def test_losing_redis_loses_no_job(hospital):
    broker = redis.Redis.from_url(settings.REDIS_URL)

    def messages():
        return sum(broker.llen(queue) for queue in broker.keys("cpu*"))

    start(hospital)
    broker.flushall()
    for _ in range(2):
        with hospital.scope():
            sweeper.sweep()
        assert messages() == 1


def test_a_job_whose_worker_keeps_dying_fails_after_three_attempts(hospital):
    def die(run):
        raise Killed

    route = start(hospital)
    for _ in range(3):
        assert hospital.admin.get(route)["status"] == "queued"
        with pytest.raises(Killed):
            hospital.work({"work": die})
        go_silent(hospital)
    job = hospital.admin.get(route)
    assert (job["status"], job["attempts"]) == ("failed", 3)
    assert "worker stopped" in job["error"]


def test_a_worker_that_was_given_up_for_dead_writes_nothing(hospital):
    def slow(run):
        go_silent(hospital)
        hospital.work({"work": add_patient})
        add_patient(run)

    route = start(hospital)
    hospital.work({"work": slow})
    assert (hospital.admin.get(route)["status"], patients(hospital)) == ("done", 1)


def test_a_cancelled_job_stops_and_can_be_tried_again(hospital):
    def cancelled_meanwhile(run):
        run.report(0.4)
        assert hospital.admin.post(f"{route}cancel/", status=200)["progress"] == 0.4
        add_patient(run)

    route = start(hospital)
    hospital.work({"work": cancelled_meanwhile})
    assert (hospital.admin.get(route)["status"], patients(hospital)) == ("cancelled", 0)
    hospital.admin.post(f"{route}cancel/", status=409)
    hospital.admin.post(f"{route}retry/", status=202)
    hospital.work({"work": add_patient})
    assert (hospital.admin.get(route)["status"], patients(hospital)) == ("done", 1)
    hospital.admin.post(f"{route}retry/", status=409)


def test_a_retry_runs_only_the_part_that_failed(hospital):
    ran = []

    def split(run):
        with run.transaction():
            for number in range(3):
                services.start("part", parent=run.job, number=number)

    def part(run, number):
        ran.append(number)
        if ran.count(1) == 1 and number == 1:
            raise Refused("Not now.")

    route = start(hospital, own_share=0.1)
    hospital.work({"work": split, "part": part})
    job = hospital.admin.get(route)
    assert (job["status"], job["error"]) == ("failed", "Not now.")
    assert job["progress"] == pytest.approx(0.1 + 0.9 * 2 / 3)
    hospital.admin.post(f"{route}retry/", status=202)
    hospital.work({"part": part})
    assert (hospital.admin.get(route)["status"], sorted(ran)) == ("done", [0, 1, 1, 2])


def test_an_unforeseen_error_is_named_but_not_quoted(hospital):
    def crash(run):
        raise KeyError("Mrs Zebulon")

    route = start(hospital)
    hospital.work({"work": crash})
    error = hospital.admin.get(route)["error"]
    assert "KeyError" in error
    assert "Zebulon" not in error


def test_a_lost_database_is_worth_another_attempt(hospital):
    def flaky(run):
        if run.job.attempts == 1:
            raise OperationalError

    route = start(hospital)
    hospital.work({"work": flaky})
    job = hospital.admin.get(route)
    assert (job["status"], job["attempts"]) == ("done", 2)
