"""How organizations share the workers."""

from django.db.models import QuerySet

from apps.common.database import lock
from apps.jobs import messages
from apps.jobs.models import Job, Status
from apps.organizations.tenancy import current_organization

_LAST_PRIORITY = 9  # lower goes first, and the sweeper has 0


def priority_for(kind: str) -> int:
    """A step further back each time the organization's backlog of this kind doubles. So a thousand uploads hold up
    neither another hospital's single one, nor their own hospital's report."""
    backlog = Job.objects.filter(status=Status.QUEUED, kind=kind).order_by()[: 2 ** (_LAST_PRIORITY - 2)].count()
    return 1 + backlog.bit_length()


def claimed() -> QuerySet[Job]:
    """The jobs that occupy a worker."""
    return Job.objects.filter(status=Status.RUNNING, claim__isnull=False).order_by("parent", "id")


def has_place() -> bool:
    """Whether the quota lets one more job start. The answer holds until this transaction ends."""
    organization = current_organization()
    if organization.running_jobs_quota is not None:
        lock(f"places {organization.id}")
    return _free_places() != 0


def send_waiting() -> None:
    """Tell the workers of the queued jobs that could start, if Redis does not know of them."""
    for job in Job.objects.filter(status=Status.QUEUED).order_by("priority", "created_at")[: _free_places()]:
        if not messages.was_sent(job):
            messages.send(job)


def _free_places() -> int | None:
    quota = current_organization().running_jobs_quota
    return None if quota is None else max(0, quota - claimed().count())
