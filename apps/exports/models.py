from datetime import datetime, timedelta

from django.db import models

from apps.cohorts.models import Cohort
from apps.jobs.models import WithJob
from apps.labels.models import LabelSet
from apps.organizations.models import Owned
from apps.patients.models import Patient
from apps.procedures.models import Map
from apps.training.models import ModelVersion

KEPT_FOR = timedelta(days=7)


class Content(models.TextChoices):
    MARKERS = "markers"
    LABELS = "labels"
    PREDICTIONS = "predictions"
    SIGNALS = "signals"
    MAPS = "maps"


class Format(models.TextChoices):
    CSV = "csv", "CSV"
    XLSX = "xlsx", "XLSX"
    PARQUET = "parquet", "Parquet"
    WFDB = "wfdb", "WFDB"
    OPENEP = "openep", "OpenEP"
    VTK = "vtk", "VTK"


_TABLES = (Format.CSV, Format.XLSX, Format.PARQUET)
FORMATS: dict[str, tuple[Format, ...]] = {
    Content.MARKERS: _TABLES,
    Content.LABELS: _TABLES,
    Content.PREDICTIONS: _TABLES,
    Content.SIGNALS: (Format.WFDB, Format.OPENEP),
    Content.MAPS: (Format.VTK,),
}


class Export(WithJob):
    """One file to download, of a patient, a cohort or a map; with none of those, of every patient."""

    content = models.CharField(max_length=12, choices=Content)
    format = models.CharField(max_length=8, choices=Format)
    patient = models.ForeignKey(Patient, models.CASCADE, null=True, related_name="+")
    cohort = models.ForeignKey(Cohort, models.CASCADE, null=True, related_name="+")
    map = models.ForeignKey(Map, models.CASCADE, null=True, related_name="+")
    label_set = models.ForeignKey(LabelSet, models.CASCADE, null=True, related_name="+")
    model = models.ForeignKey(ModelVersion, models.CASCADE, null=True, related_name="+")
    map_settings = models.JSONField(default=dict)
    simulated = models.BooleanField(default=False, help_text="Some of what it holds is.")
    notes = models.JSONField(default=list, help_text="What was left out or split, in sentences.")
    file = models.CharField(max_length=200, blank=True)
    size_bytes = models.BigIntegerField(null=True)

    class Meta:
        ordering = ["-created_at"]

    def __str__(self) -> str:
        return f"{self.get_content_display()} as {self.get_format_display()}"

    @property
    def subject(self) -> Patient | Cohort | Map | None:
        return self.patient or self.cohort or self.map

    @property
    def expires_at(self) -> datetime:
        return self.created_at + KEPT_FOR

    @property
    def download_name(self) -> str:
        """Of fixed words and the id, never of a user's text."""
        ending = ".xlsx" if self.format == Format.XLSX else f"-{self.format}.zip"
        return f"egmlab-{'simulated-' * self.simulated}{self.content}-{str(self.id)[:8]}{ending}"

    @property
    def folder(self) -> str:
        return self.organization.file_name("exports", self.id, "")


class Holding(Owned):
    """A patient whose data an export holds. Erasing or merging them deletes the export."""

    export = models.ForeignKey(Export, models.CASCADE, related_name="holdings")
    patient = models.ForeignKey(Patient, models.CASCADE, related_name="+")

    def __str__(self) -> str:
        return "holding"
