"""What this app's jobs share."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from django.db import transaction

from apps.common.errors import Refused
from apps.jobs import messages
from apps.jobs import services as jobs
from apps.jobs.models import POSTPONED, Job, Status
from apps.jobs.runs import Run
from egmlab.learning import LearningError

_WAITING_KINDS = ("training", "comparison", "validation", "retraining")


@contextmanager
def refusing(field: str | None = None) -> Iterator[None]:
    """Passes the library's refusals on to the user."""
    try:
        yield
    except LearningError as error:
        raise Refused(str(error), field=field) from None


@contextmanager
def writing(run: Run) -> Iterator[None]:
    """A transaction that takes turns with the job's other parts, and with whoever cancels it."""
    with run.transaction():
        run.hold()
        yield


def wake_waiting_jobs() -> None:
    """Something is ready. The jobs that were postponed need not wait for the next sweep to look."""
    for job in Job.objects.filter(kind__in=_WAITING_KINDS, status=Status.QUEUED, priority=POSTPONED):
        job.priority = 1
        transaction.on_commit(partial(messages.send, job))


def stop(job: Job) -> None:
    if not jobs.locked_top(job).finished:
        jobs.cancel(job)


def why_ended(job: Job) -> str:
    return job.error or "It was cancelled."
