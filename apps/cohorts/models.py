from typing import Any

from django.db import models

from apps.jobs.models import WithJob
from apps.labels.models import LabelSet
from apps.organizations.models import Owned
from apps.procedures.models import Segment
from egmlab.clustering import CARTO_FEATURES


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

    SETTINGS: tuple[str, ...] = ()
    DEFAULTS: dict[str, Any] = {}  # where a report's differ from the fields'

    result = models.JSONField(null=True)
    state = models.CharField(max_length=64, blank=True, help_text="Of the data that it was made from.")

    class Meta:
        abstract = True
        ordering = ["-created_at"]


class KeptClustering(Owned):
    """A fitted clustering that outlives its cohort, to be applied to other patients."""

    name = models.CharField(max_length=200)
    model = models.JSONField()
    fitted_on = models.JSONField()

    class Meta:
        ordering = ["-created_at"]

    def __str__(self) -> str:
        return self.name


def carto_features() -> list[str]:
    return list(CARTO_FEATURES)


class ClusteringRun(Analysis):
    SETTINGS = ("method", "features", "k", "restarts", "min_share", "resamples", "seed", "kept")
    DEFAULTS = {"k": None}

    cohort = models.ForeignKey(Cohort, models.CASCADE, related_name="clustering_runs")
    method = models.CharField(max_length=20, default="kmeans")
    features = models.JSONField(default=carto_features)
    k = models.PositiveSmallIntegerField(default=5, null=True)
    restarts = models.PositiveSmallIntegerField(default=50)
    min_share = models.FloatField(default=0.02)
    resamples = models.PositiveSmallIntegerField(default=50)
    seed = models.PositiveIntegerField(default=0)
    kept = models.ForeignKey(
        KeptClustering, models.SET_NULL, null=True, blank=True, related_name="+", help_text="Apply it, and fit nothing."
    )
    fitted = models.JSONField(null=True)

    def __str__(self) -> str:
        return f"Clustering of {self.created_at:%Y-%m-%d %H:%M}"


class Assignment(Owned):
    run = models.ForeignKey(ClusteringRun, models.CASCADE, related_name="assignments")
    segment = models.ForeignKey(Segment, models.CASCADE, related_name="assignments")
    cluster = models.PositiveSmallIntegerField(help_text="From 1; 0 where HDBSCAN gives none.")

    class Meta:
        ordering = ["cluster"]

    def __str__(self) -> str:
        return f"Cluster {self.cluster}"


class VavpClustering(Analysis):
    SETTINGS = ("label_set", "clusters", "bins")

    cohort = models.ForeignKey(Cohort, models.CASCADE, related_name="vavp_clusterings")
    label_set = models.ForeignKey(
        LabelSet, models.CASCADE, null=True, blank=True, related_name="+", help_text="Its classes, not the detector's."
    )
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


class GroupComparison(Owned):
    """Two groups of a cohort's patients, each a name and a filter. The cohort's reports compare them."""

    cohort = models.ForeignKey(Cohort, models.CASCADE, related_name="comparisons")
    groups = models.JSONField()

    class Meta:
        ordering = ["created_at"]

    def __str__(self) -> str:
        return "Comparison of two groups"
