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


class Analysis(WithJob):
    """Of a cohort as it was at one time. A subclass adds its settings."""

    result = models.JSONField(null=True)
    state = models.CharField(max_length=64, blank=True, help_text="Of the data that it was made from.")

    class Meta:
        abstract = True
        ordering = ["-created_at"]


class ClusteringRun(Analysis):
    cohort = models.ForeignKey(Cohort, models.CASCADE, related_name="clustering_runs")
    k = models.PositiveSmallIntegerField(default=5)
    restarts = models.PositiveSmallIntegerField(default=50)
    seed = models.PositiveIntegerField(default=0)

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


class VavpClustering(Analysis):
    cohort = models.ForeignKey(Cohort, models.CASCADE, related_name="vavp_clusterings")
    clusters = models.JSONField(default=dict, help_text="How many to make, by class.")
    bins = models.PositiveSmallIntegerField(default=100)

    def __str__(self) -> str:
        return "Clustering of VAVp histograms"


class VavpAssignment(Owned):
    run = models.ForeignKey(VavpClustering, models.CASCADE, related_name="assignments")
    segment = models.ForeignKey(Segment, models.CASCADE, related_name="vavp_assignments")
    site_class = models.TextField()
    cluster = models.PositiveSmallIntegerField(help_text="From 1, within its class.")

    class Meta:
        ordering = ["site_class", "cluster"]

    def __str__(self) -> str:
        return f"Cluster {self.cluster}"
