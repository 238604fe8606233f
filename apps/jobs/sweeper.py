"""Finds work that Redis or a worker has lost."""

from datetime import timedelta

from django.conf import settings
from django.db.models import QuerySet
from django.utils import timezone

from apps.jobs import messages, services
from apps.jobs.models import Job, Status
from apps.jobs.runs import give_another_attempt
from apps.organizations.models import Organization
from apps.organizations.tenancy import organization_scope


def sweep() -> None:
    """For the current organization: send again what is queued, and take back what has gone silent."""
    for job in Job.objects.filter(status=Status.QUEUED).order_by("created_at"):
        if not messages.was_sent(job):
            messages.send(job)
    deadline = timezone.now() - timedelta(seconds=settings.EGMLAB_JOB_SILENCE_S)
    for silent in _claimed().filter(heartbeat_at__lt=deadline):
        job = services.locked(silent)
        if job.claim == silent.claim and job.heartbeat_at == silent.heartbeat_at:
            give_another_attempt(job, "The worker stopped in the middle of this job; it may have run out of memory.")


def release_running_jobs() -> None:
    """When no worker is running: queue again what the last stop cut off. That was no fault of the job's."""
    for organization in Organization.objects.all():
        with organization_scope(organization):
            for job in _claimed():
                services.requeue(job, attempts=job.attempts - 1)


def _claimed() -> QuerySet[Job]:
    return Job.objects.filter(status=Status.RUNNING, claim__isnull=False).order_by("parent", "id")
