from django.db import models

from apps.organizations.models import Owned, User


class Status(models.TextChoices):
    QUEUED = "queued"
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"
    CANCELLED = "cancelled"


UNFINISHED = (Status.QUEUED, Status.RUNNING)
POSTPONED = 10  # the priority of a job that waits for another: behind all that can run


class Job(Owned):
    """A job does its own work, which may start parts, and has finished when that and all of its parts have."""

    kind = models.CharField(max_length=40)
    arguments = models.JSONField(default=dict, help_text="Ids and numbers; never users' text.")
    parent = models.ForeignKey("self", models.CASCADE, null=True, related_name="parts")
    created_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    status = models.CharField(max_length=10, choices=Status, default=Status.QUEUED)
    priority = models.PositiveSmallIntegerField(default=1, help_text="Lower goes first.")
    error = models.TextField(blank=True)
    progress = models.FloatField(default=0, help_text="From 0 to 1.")
    own_progress = models.FloatField(default=0)
    own_share = models.FloatField(default=1, help_text="How much of the progress is its own work, not its parts'.")
    own_work_done = models.BooleanField(default=False)
    attempts = models.PositiveSmallIntegerField(default=0)
    claim = models.UUIDField(null=True, help_text="Held by the one worker that may write this job's results.")
    heartbeat_at = models.DateTimeField(null=True)
    started_at = models.DateTimeField(null=True)
    finished_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["-created_at"]
        indexes = [
            models.Index(
                fields=["organization", "status"], condition=models.Q(status__in=UNFINISHED), name="jobs_unfinished"
            )
        ]

    def __str__(self) -> str:
        return f"{self.kind.replace('_', ' ').capitalize()} {str(self.id)[:8]}"

    @property
    def finished(self) -> bool:
        return self.status not in UNFINISHED


class WithJob(Owned):
    """Something that a job makes, and whose status is that job's."""

    job = models.OneToOneField(Job, models.PROTECT, related_name="%(class)s")

    class Meta:
        abstract = True
