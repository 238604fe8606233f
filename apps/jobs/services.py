"""Starting, cancelling and retrying jobs. Whoever changes a job locks the top of its tree first."""

from functools import partial
from typing import Any

from django.db import transaction
from django.db.models import Avg, Count, Q
from django.utils import timezone

from apps.audit import services as audit
from apps.common.database import lock
from apps.common.errors import Conflict
from apps.jobs import messages, shares
from apps.jobs.models import UNFINISHED, Job, Status
from apps.organizations.tenancy import current_actor, current_organization_id


def start(kind: str, *, parent: Job | None = None, own_share: float = 1, **arguments: Any) -> Job:
    """Queue a job; workers hear of it when the transaction commits. A part has no parts of its own."""
    assert parent is None or parent.parent_id is None
    job = Job.objects.create(
        kind=kind,
        priority=shares.priority_for(kind),
        arguments=arguments,
        parent=parent,
        own_share=own_share,
        created_by=current_actor(),
    )
    _send_on_commit(job)
    return job


def start_group(kind: str) -> Job:
    """A job that is nothing but its parts. Add them, then `settle` it."""
    return Job.objects.create(
        kind=kind,
        status=Status.RUNNING,
        started_at=timezone.now(),
        own_share=0,
        own_progress=1,
        own_work_done=True,
        created_by=current_actor(),
    )


def cancel(job: Job) -> Job:
    job = locked_top(job)
    if job.finished:
        raise Conflict(f"This job has ended already: it is {job.status}.")
    tree = Job.objects.filter(Q(id=job.id) | Q(parent=job), status__in=UNFINISHED)
    tree.update(status=Status.CANCELLED, claim=None, finished_at=timezone.now())
    audit.record("job.cancelled", job)
    job.refresh_from_db()
    return job


def retry(job: Job, *, from_start: bool = False) -> Job:
    """Run again what failed or was cancelled; with `from_start`, the job's own work too, even if it was done."""
    job = locked_top(job)
    if not job.finished or (job.status == Status.DONE and not from_start):
        raise Conflict(f"Only a failed or cancelled job can be tried again; this one is {job.status}.")
    for part in job.parts.filter(status__in=[Status.FAILED, Status.CANCELLED]):
        requeue(part, attempts=0)
    if job.own_work_done and not from_start:
        job.status, job.error, job.finished_at = Status.RUNNING, "", None
        job.save()
        settle(job)
    else:
        requeue(job, attempts=0)
    audit.record("job.retried", job)
    return job


def requeue(job: Job, *, attempts: int) -> None:
    job.status, job.attempts, job.error = Status.QUEUED, attempts, ""
    job.own_work_done, job.own_progress, job.progress = False, 0, 0
    job.claim = job.finished_at = None
    job.save()
    _send_on_commit(job)


def interrupt_all() -> None:
    """Hold every job back until this transaction ends, and start those that are running again, so that none can save
    what it had read before."""
    lock(_working())
    for job in shares.claimed():
        job = locked(job)
        if job.claim:
            requeue(job, attempts=job.attempts - 1)


def wait_if_interrupted() -> None:
    lock(_working(), shared=True)


def fail(job: Job, error: str) -> None:
    job.status, job.error, job.claim, job.finished_at = Status.FAILED, error, None, timezone.now()
    job.save()
    if job.parent:
        settle(job.parent)


def settle(job: Job) -> None:
    """Bring a running job's progress up to date, and end it if nothing is left to do."""
    if job.status != Status.RUNNING:
        return
    parts = job.parts.aggregate(progress=Avg("progress"), open=Count("id", filter=Q(status__in=UNFINISHED)))
    # While the job is still starting parts, those that exist stand only for what it has got through.
    progress = job.own_progress * (job.own_share + (1 - job.own_share) * (parts["progress"] or 0))
    job.progress = max(job.progress, progress)
    if job.own_work_done and not parts["open"]:
        if failed := job.parts.filter(status=Status.FAILED).first():
            fail(job, failed.error)
            return
        job.status, job.progress, job.finished_at = Status.DONE, 1, timezone.now()
    job.save()
    if job.parent:
        settle(job.parent)


def locked_top(job: Job) -> Job:
    return Job.objects.select_for_update(no_key=True).get(id=job.parent_id or job.id)


def locked(job: Job) -> Job:
    """The job as it is now, safe to change."""
    top = locked_top(job)
    return Job.objects.get(id=job.id) if job.parent_id else top


def _working() -> str:
    return f"working {current_organization_id()}"


def _send_on_commit(job: Job) -> None:
    transaction.on_commit(partial(messages.send, job))
