"""Puts each attempt at a job in the log and the metrics."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager

from apps.common import counters
from apps.jobs.models import Job, Status
from apps.organizations.models import Organization
from apps.organizations.tenancy import organization_scope

_log = logging.getLogger(__name__)


@contextmanager
def watched(organization: Organization, job: Job) -> Iterator[None]:
    fields = {"kind": job.kind, "attempt": job.attempts, "parent_job_id": job.parent_id}
    _log.info("Job started.", extra={"fields": fields})
    started = time.monotonic()
    yield
    seconds = time.monotonic() - started
    with organization_scope(organization):
        outcome = _outcome(Job.objects.filter(id=job.id).first())
    counters.ATTEMPTS.add(seconds, job.kind, outcome)
    _log.info("Job ended.", extra={"fields": fields | {"outcome": outcome, "duration_ms": round(1000 * seconds)}})


def _outcome(job: Job | None) -> str:
    if job is None:
        return Status.CANCELLED.value
    if job.finished:
        return job.status
    return Status.DONE.value if job.own_work_done else "interrupted"
