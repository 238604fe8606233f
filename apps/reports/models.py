from django.db import models

from apps.cohorts.models import Cohort
from apps.jobs.models import WithJob


class Report(WithJob):
    """Once made, it never changes, so that a paper can quote it."""

    cohort = models.ForeignKey(Cohort, models.CASCADE, related_name="reports")
    content = models.JSONField(null=True)
    state = models.CharField(max_length=64, blank=True, help_text="Of the cohort's data, when the report was made.")

    class Meta:
        ordering = ["-created_at"]

    def __str__(self) -> str:
        return f"Report of {self.created_at:%Y-%m-%d %H:%M}"
