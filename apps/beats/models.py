from django.contrib.postgres.fields import ArrayField
from django.db import models

from apps.organizations.models import Owned
from apps.procedures.models import Procedure, Recording, Segment

LABELS = [(label, label) for label in "NSVFQ"]


class BeatAnalysis(Owned):
    """All that a page shows of one recording's beats, so that a day-long one opens as quickly as a short one."""

    class Peaks(models.TextChoices):
        DETECTED = "detected"
        ANNOTATED = "annotated", "From the record's annotations"
        BOTH = "both", "From the record's annotations, and detected where it has none"

    procedure = models.ForeignKey(Procedure, models.CASCADE, related_name="beat_analyses")
    recording = models.OneToOneField(Recording, models.CASCADE, related_name="beat_analysis")
    rows = ArrayField(models.PositiveIntegerField(), help_text="The recording's surface leads.")
    peaks = models.CharField(max_length=12, choices=Peaks, help_text="Where the R peaks come from.")
    method = models.JSONField(help_text="The versions of EGMlab and of the model.")
    beat_count = models.PositiveIntegerField()
    n_count = models.PositiveIntegerField()
    s_count = models.PositiveIntegerField()
    v_count = models.PositiveIntegerField()
    f_count = models.PositiveIntegerField()
    q_count = models.PositiveIntegerField()
    analysed_s = models.FloatField(help_text="The time between beats, without gaps.")
    mean_hr_bpm = models.FloatField(null=True)
    min_hr_bpm = models.FloatField(null=True, help_text="Over eight intervals.")
    max_hr_bpm = models.FloatField(null=True, help_text="Over eight intervals.")
    pauses = models.PositiveIntegerField(help_text="Intervals of 2 s or more.")
    longest_rr_ms = models.FloatField(null=True)
    runs = models.JSONField()
    trend = models.JSONField()
    typical = models.JSONField()
    analysed_at = models.DateTimeField(auto_now=True)

    class Meta:
        ordering = ["procedure_id", "recording__number"]
        verbose_name_plural = "beat analyses"

    def __str__(self) -> str:
        return f"Beats of recording {self.recording.number}"

    @property
    def counts(self) -> dict[str, int]:
        return {label: getattr(self, f"{label.lower()}_count") for label, _ in LABELS}

    @property
    def burden(self) -> dict[str, float | None]:
        return {label: count / self.beat_count if self.beat_count else None for label, count in self.counts.items()}


class Beat(Owned):
    """The shipped model's class for a beat."""

    analysis = models.ForeignKey(BeatAnalysis, models.CASCADE, related_name="beats", db_index=False)
    segment = models.OneToOneField(Segment, models.CASCADE, related_name="beat")
    sample = models.BigIntegerField(help_text="Of its R peak, in the recording.")
    label = models.CharField(max_length=1, choices=LABELS)
    confidence = models.FloatField(null=True, help_text="The model's probability for it; null if it was not judged.")
    rr_ms = models.FloatField(null=True, help_text="Since the beat before; null after a gap.")

    class Meta:
        ordering = ["analysis_id", "sample"]
        constraints = [models.UniqueConstraint(fields=["analysis", "sample"], name="one_beat_a_sample")]

    def __str__(self) -> str:
        return f"Beat at sample {self.sample}"

    @property
    def time_ms(self) -> float:
        return 1000 * self.sample / self.analysis.recording.fs_hz
