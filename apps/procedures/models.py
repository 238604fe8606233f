from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models.functions import Now

from apps.organizations.models import Owned
from apps.patients.models import DIAGNOSES, Patient
from egmlab.analysis.formatting import words
from egmlab.procedure import System
from egmlab.recording import ChannelKind, Layout

SYSTEMS = {system.value: words(system) for system in System}
CHANNEL_KINDS = {kind.value: words(kind) for kind in ChannelKind} | {"surface": "Surface lead"}
LAYOUTS = {layout.value: words(layout) for layout in Layout}
CHAMBERS = {"LA": "Left atrium", "RA": "Right atrium", "LV": "Left ventricle", "RV": "Right ventricle"}


class Procedure(Owned):
    patient = models.ForeignKey(Patient, models.CASCADE, related_name="procedures")
    system = models.CharField(max_length=20, choices=SYSTEMS)
    date = models.DateField(null=True, help_text="Shifted by the patient's secret offset.")
    year = models.SmallIntegerField(null=True, help_text="In place of `date`, where only years are kept.")
    age_years = models.PositiveSmallIntegerField(null=True, help_text="90 stands for 90 or older.")
    diagnosis = models.CharField(max_length=30, choices=DIAGNOSES, blank=True)
    simulated = models.BooleanField(default=False)
    warnings = models.JSONField(default=list, help_text="What its reader skipped or guessed.")
    revision = models.PositiveIntegerField(default=1, help_text="Rises when a channel is corrected.")
    changed_at = models.DateTimeField(db_default=Now(), help_text="When it or its results last changed.")

    class Meta:
        ordering = ["created_at"]

    def __str__(self) -> str:
        return f"{words(self.system)} {str(self.id)[:6]}"


class Term(Owned):
    """The name of a tag or a channel. An unusual one may identify a patient, and is sealed until it is approved."""

    class Kind(models.TextChoices):
        TAG = "tag"
        CHANNEL = "channel"

    class State(models.TextChoices):
        USUAL = "usual"
        PENDING = "pending"
        APPROVED = "approved"
        REJECTED = "rejected"

    kind = models.CharField(max_length=10, choices=Kind)
    digest = models.CharField(max_length=64, help_text="A keyed hash of the exact name.")
    folded_digest = models.CharField(max_length=64, help_text="The same, without case, accents and spacing.")
    state = models.CharField(max_length=10, choices=State)
    text = models.TextField(help_text="The name, or a stand-in for one that is pending or rejected.")
    sealed = models.TextField(blank=True)

    class Meta:
        ordering = ["kind", "text"]
        verbose_name = "name"
        constraints = [models.UniqueConstraint(fields=["organization", "kind", "digest"], name="one_term")]

    def __str__(self) -> str:
        return self.text


class Channel(Owned):
    """One channel through all the recordings of a procedure. These fields, not the signal file's, say what it is."""

    procedure = models.ForeignKey(Procedure, models.CASCADE, related_name="channels")
    number = models.PositiveIntegerField()
    name = models.ForeignKey(Term, models.PROTECT, related_name="channels")
    kind = models.CharField(max_length=10, choices=CHANNEL_KINDS)
    catheter = models.CharField(max_length=40, blank=True)
    layout = models.CharField(max_length=10, choices=LAYOUTS, blank=True)
    slot = models.PositiveSmallIntegerField(null=True, help_text="Its place in the catheter's site, from 0.")
    unit = models.CharField(max_length=10)
    calibrated = models.BooleanField()

    class Meta:
        ordering = ["procedure", "number"]
        constraints = [models.UniqueConstraint(fields=["procedure", "number"], name="one_channel_number")]

    def __str__(self) -> str:
        return self.name.text


class Recording(Owned):
    procedure = models.ForeignKey(Procedure, models.CASCADE, related_name="recordings")
    number = models.PositiveIntegerField(help_text="From 1, in the order of the export.")
    fs_hz = models.FloatField()
    n_samples = models.BigIntegerField()
    start_ms = models.FloatField(help_text="On the procedure's own clock.")
    is_window = models.BooleanField(help_text="An acquisition window, not a continuous recording.")
    channel_numbers = ArrayField(models.PositiveIntegerField(), help_text="The channel of each row of samples.")
    digest = models.UUIDField(db_index=True, help_text="A keyed hash of its samples.")
    file = models.CharField(max_length=200)
    index_in_file = models.PositiveIntegerField()

    class Meta:
        ordering = ["procedure", "number"]
        constraints = [models.UniqueConstraint(fields=["procedure", "number"], name="one_recording_number")]

    def __str__(self) -> str:
        return f"Recording {self.number}"

    @property
    def duration_ms(self) -> float:
        return 1000 * self.n_samples / self.fs_hz


class Segment(Owned):
    """A span of some channels of a recording. Its id follows from those, so cutting again makes nothing twice."""

    class Kind(models.TextChoices):
        SITE = "site"
        ELECTROGRAM = "electrogram"
        BEAT = "beat"

    kind = models.CharField(max_length=12, choices=Kind)
    procedure = models.ForeignKey(Procedure, models.CASCADE, related_name="segments", db_index=False)
    recording = models.ForeignKey(Recording, models.CASCADE, related_name="segments")
    position = models.BigIntegerField(help_text="Its place in the procedure, by recording, time and channel.")
    start_sample = models.BigIntegerField()
    stop_sample = models.BigIntegerField()
    rows = ArrayField(models.PositiveIntegerField(), help_text="Its rows of the recording, in catheter order.")
    channel = models.ForeignKey(Channel, models.CASCADE, null=True, related_name="segments", db_index=False)
    site = models.ForeignKey("self", models.SET_NULL, null=True, related_name="electrograms")
    catheter = models.CharField(max_length=40)
    is_reference = models.BooleanField(help_text="Its catheter took no mapping point here, while another did.")
    calibrated = models.BooleanField()
    active = models.BooleanField(help_text="False once a channel's correction has undone it. Its labels stay.")

    class Meta:
        ordering = ["procedure_id", "position"]
        indexes = [
            models.Index(fields=["procedure", "position"], name="segments_in_order"),
            # So that results need not pass over a long recording's beats.
            models.Index(fields=["procedure", "kind"], name="segments_by_kind"),
        ]

    def __str__(self) -> str:
        return f"{self.kind.capitalize()} {str(self.id)[:6]}"

    @property
    def start_ms(self) -> float:
        """From the start of its recording."""
        return 1000 * self.start_sample / self.recording.fs_hz

    @property
    def duration_ms(self) -> float:
        return 1000 * (self.stop_sample - self.start_sample) / self.recording.fs_hz


class Map(Owned):
    procedure = models.ForeignKey(Procedure, models.CASCADE, related_name="maps")
    number = models.PositiveIntegerField(help_text="From 1. A map's own name is not kept.")
    chamber = models.CharField(max_length=2, choices=CHAMBERS, blank=True)
    point_count = models.PositiveIntegerField()
    vertex_count = models.PositiveIntegerField()
    triangle_count = models.PositiveIntegerField()
    mesh_file = models.CharField(max_length=200, blank=True)

    class Meta:
        ordering = ["procedure", "number"]

    def __str__(self) -> str:
        return f"Map {self.number}"


class MappingPoint(Owned):
    map = models.ForeignKey(Map, models.CASCADE, related_name="points")
    point_id = models.BigIntegerField(help_text="Its number on the mapping system.")
    x = models.FloatField(null=True, help_text="mm")
    y = models.FloatField(null=True, help_text="mm")
    z = models.FloatField(null=True, help_text="mm")
    bipolar_mv = models.FloatField(null=True)
    unipolar_mv = models.FloatField(null=True)
    lat_ms = models.FloatField(null=True)
    reference_ms = models.FloatField(null=True, help_text="From the start of the recording.")
    woi_from_ms = models.FloatField(null=True, help_text="The window of interest, from the reference.")
    woi_to_ms = models.FloatField(null=True)
    impedance_ohm = models.FloatField(null=True)
    force_g = models.FloatField(null=True)
    saturated = models.BooleanField()
    location_only = models.BooleanField()
    recording = models.ForeignKey(Recording, models.CASCADE, null=True, related_name="points")
    bipolar_row = models.PositiveIntegerField(null=True)
    unipolar_row = models.PositiveIntegerField(null=True)
    reference_row = models.PositiveIntegerField(null=True)
    segment = models.ForeignKey(Segment, models.SET_NULL, null=True, related_name="points")

    class Meta:
        ordering = ["map_id", "point_id"]
        # Every statistic looks these few up, to leave their signals out.
        indexes = [
            models.Index(
                fields=["organization", "segment"], condition=models.Q(saturated=True), name="saturated_points"
            )
        ]

    def __str__(self) -> str:
        return f"Point {self.point_id}"

    @property
    def tags(self) -> list[str]:
        return sorted(tagging.name.text for tagging in self.taggings.all())


class Tagging(Owned):
    point = models.ForeignKey(MappingPoint, models.CASCADE, related_name="taggings")
    name = models.ForeignKey(Term, models.PROTECT, related_name="taggings")

    def __str__(self) -> str:
        return self.name.text


class Lesion(Owned):
    procedure = models.ForeignKey(Procedure, models.CASCADE, related_name="lesions")
    number = models.PositiveIntegerField()
    x = models.FloatField(null=True, help_text="mm")
    y = models.FloatField(null=True, help_text="mm")
    z = models.FloatField(null=True, help_text="mm")
    start_ms = models.FloatField(null=True)
    duration_ms = models.FloatField(null=True)
    force_g = models.FloatField(null=True)
    max_power_w = models.FloatField(null=True)
    max_temperature_c = models.FloatField(null=True)
    impedance_ohm = models.FloatField(null=True)
    impedance_drop_ohm = models.FloatField(null=True)
    fti_gs = models.FloatField(null=True)
    ablation_index = models.FloatField(null=True)

    class Meta:
        ordering = ["procedure", "number"]

    def __str__(self) -> str:
        return f"Lesion {self.number}"


class RfApplication(Owned):
    procedure = models.ForeignKey(Procedure, models.CASCADE, related_name="rf_applications")
    number = models.PositiveIntegerField()
    start_ms = models.FloatField(null=True)
    duration_ms = models.FloatField(null=True)
    mean_power_w = models.FloatField(null=True)
    max_temperature_c = models.FloatField(null=True)
    impedance_drop_ohm = models.FloatField(null=True)
    mean_force_g = models.FloatField(null=True)

    class Meta:
        ordering = ["procedure", "number"]

    def __str__(self) -> str:
        return f"RF application {self.number}"
