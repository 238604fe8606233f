"""Finds work that Redis or a worker has lost."""

from datetime import timedelta

from django.conf import settings
from django.utils import timezone

from apps.jobs import services, shares
from apps.jobs.runs import give_another_attempt
from apps.organizations.models import Organization
from apps.organizations.tenancy import organization_scope


def sweep() -> None:
    """For the current organization: send again what is queued, and take back what has gone silent."""
    shares.send_waiting()
    deadline = timezone.now() - timedelta(seconds=settings.EGMLAB_JOB_SILENCE_S)
    for silent in shares.claimed().filter(heartbeat_at__lt=deadline):
        job = services.locked(silent)
        if job.claim == silent.claim and job.heartbeat_at == silent.heartbeat_at:
            give_another_attempt(job, "The worker stopped in the middle of this job; it may have run out of memory.")


def release_running_jobs() -> None:
    """When no worker is running: queue again what the last stop cut off. That was no fault of the job's."""
    for organization in Organization.objects.all():
        with organization_scope(organization):
            for job in shares.claimed():
                services.requeue(job, attempts=job.attempts - 1)
