from django.contrib.postgres.fields import ArrayField
from django.db import models

from apps.organizations.models import Owned
from apps.procedures.models import Segment
from egmlab.analysis.formatting import words
from egmlab.markers import QUALITIES

QUALITY_CHOICES = {quality: words(quality) for quality in QUALITIES}


class Method(Owned):
    """The code versions and the settings that made some results."""

    digest = models.CharField(max_length=64)
    description = models.JSONField()
    current = models.BooleanField(default=False)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["organization", "digest"], name="one_method")]

    def __str__(self) -> str:
        return f"Method {self.digest[:6]}"


class Result(Owned):
    """A segment has one for each method. The newest is its `current_for`; the others are kept."""

    segment = models.ForeignKey(Segment, models.CASCADE, related_name="+", db_index=False)
    method = models.ForeignKey(Method, models.PROTECT, related_name="+", db_index=False)
    revision = models.PositiveIntegerField(help_text="Of the procedure, when this was measured.")

    class Meta:
        abstract = True
        constraints = [models.UniqueConstraint(fields=["segment", "method"], name="one_%(class)s")]

    def __str__(self) -> str:
        return str(self._meta.verbose_name)


class Markers(Result):
    """Of an electrogram. docs/markers.md defines them."""

    current_for = models.OneToOneField(Segment, models.CASCADE, null=True, related_name="markers")
    quality = models.CharField(max_length=20, choices=QUALITY_CHOICES)
    published_class = models.PositiveSmallIntegerField(null=True, help_text="1 to 5; none for a poor signal.")
    fractionated = models.BooleanField(null=True, help_text="By the CARTO criterion; none for a poor signal.")
    icl = models.FloatField(null=True)
    aci_ms = models.FloatField(null=True)
    sci_ms = models.FloatField(null=True)
    cfe_mean_ms = models.FloatField(null=True)
    cfe_sd_ms = models.FloatField(null=True)
    sampen = models.FloatField(null=True)
    df_hz = models.FloatField(null=True)
    oi = models.FloatField(null=True)
    rr = models.FloatField(null=True)
    det = models.FloatField(null=True)
    lam = models.FloatField(null=True)
    pp_mv = models.FloatField(null=True)
    cl_ms = models.FloatField(null=True)
    ws = models.FloatField(null=True)


class SiteMarkers(Result):
    """Of a site. docs/dispersion.md and docs/vavp.md define them."""

    current_for = models.OneToOneField(Segment, models.CASCADE, null=True, related_name="site_markers")
    dispersion_score = models.FloatField(null=True, help_text="From 0 to 1; dispersed from 0.5.")
    dispersed = models.BooleanField(null=True)
    span = models.FloatField(null=True, help_text="The share of the cycle over which `bipoles` fire in turn.")
    cl_ms = models.FloatField(null=True)
    bipoles = ArrayField(models.PositiveSmallIntegerField(), help_text="Places among the site's channels, from 0.")
    not_judged = models.TextField(blank=True, help_text="Why there is no score.")
    vavp_mean_mv = models.FloatField(null=True)
    vavp_skewness = models.FloatField(null=True)
    vavp_kurtosis = models.FloatField(null=True)
    vavp_histogram = models.BinaryField()
