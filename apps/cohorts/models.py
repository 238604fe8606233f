from django.db import models

from apps.jobs.models import WithJob
from apps.organizations.models import Owned
from apps.procedures.models import Segment


class Cohort(Owned):
    """Its patients are those who match its filter now, so it grows with later uploads."""

    name = models.CharField(max_length=200)
    filter = models.JSONField(default=dict)

    class Meta:
        ordering = ["-created_at"]

    def __str__(self) -> str:
        return self.name


class ClusteringRun(WithJob):
    cohort = models.ForeignKey(Cohort, models.CASCADE, related_name="clustering_runs")
    k = models.PositiveSmallIntegerField(default=5)
    restarts = models.PositiveSmallIntegerField(default=50)
    seed = models.PositiveIntegerField(default=0)
    result = models.JSONField(null=True)

    class Meta:
        ordering = ["-created_at"]

    def __str__(self) -> str:
        return f"Clustering into {self.k}"


class Assignment(Owned):
    run = models.ForeignKey(ClusteringRun, models.CASCADE, related_name="assignments")
    segment = models.ForeignKey(Segment, models.CASCADE, related_name="assignments")
    cluster = models.PositiveSmallIntegerField(help_text="From 1.")

    class Meta:
        ordering = ["cluster"]

    def __str__(self) -> str:
        return f"Cluster {self.cluster}"
