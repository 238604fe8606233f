from typing import Any

from django.contrib.postgres.fields import ArrayField
from django.db import models

from apps.cohorts.models import Cohort
from apps.common.errors import Conflict
from apps.jobs.models import Job, WithJob
from apps.labels.models import LabelSet
from apps.organizations.models import Owned, User
from apps.patients.models import Patient
from apps.procedures.models import Segment

METRICS = {
    "f1": "F1",
    "auc": "AUC",
    "average_precision": "Average precision",
    "accuracy": "Accuracy",
    "tpr": "TPR",
    "tnr": "TNR",
    "ppv": "PPV",
    "npv": "NPV",
}


def refuse_deletion(collector: Any, field: Any, sub_objs: Any, using: str) -> None:
    """PROTECT, in a sentence for the user."""
    raise Conflict(f"This cannot be deleted, since a {field.model._meta.verbose_name} depends on it.")


def _places(**options: Any) -> "ArrayField[Any, Any]":
    """Classes, by their places in a label set, where they can be renamed but never move."""
    return ArrayField(models.PositiveSmallIntegerField(), **options)


class Dataset(WithJob):
    name = models.CharField(max_length=200)
    label_set = models.ForeignKey(LabelSet, refuse_deletion, related_name="datasets")
    cohort = models.ForeignKey(Cohort, models.SET_NULL, null=True, related_name="datasets")
    filter = models.JSONField(default=dict, help_text="The cohort's, when the dataset was asked for.")
    class_names = models.JSONField(help_text="All of the label set's, when the dataset was asked for.")
    places = _places(null=True, help_text="Of the classes to keep. None: all.")
    positive_place = models.PositiveSmallIntegerField(null=True, help_text="None: the rarer of two classes.")
    file = models.CharField(max_length=200, blank=True)
    fingerprint = models.CharField(max_length=64, blank=True)
    facts = models.JSONField(default=dict)
    warnings = models.JSONField(default=list)
    unusable = models.TextField(blank=True, help_text="Why nothing more can be trained or tested on it.")

    class Meta:
        ordering = ["-created_at"]

    def __str__(self) -> str:
        return self.name

    @property
    def simulated(self) -> bool:
        return bool(self.facts.get("simulated"))


class DatasetPatient(Owned):
    dataset = models.ForeignKey(Dataset, models.CASCADE, related_name="members")
    patient = models.ForeignKey(Patient, models.CASCADE, related_name="+")
    key = models.UUIDField(help_text="The patient's id in the file, which a later merge does not change.")
    simulated = models.BooleanField()

    def __str__(self) -> str:
        return "Patient of a dataset"


class Evaluated(WithJob):
    metrics = models.JSONField(null=True)
    intervals = models.JSONField(null=True)
    evaluation = models.JSONField(null=True, help_text="All that `egmlab.learning.evaluate` gave.")
    warnings = models.JSONField(default=list)

    class Meta:
        abstract = True


class TrainingRun(Evaluated):
    dataset = models.ForeignKey(Dataset, models.PROTECT, related_name="runs")
    fingerprint = models.CharField(max_length=64, blank=True, help_text="The dataset's, when the folds were planned.")
    recipe = models.CharField(max_length=100)
    settings = models.JSONField()
    seed = models.PositiveIntegerField()
    fold_count = models.PositiveSmallIntegerField()
    held_out = models.JSONField(default=list, help_text="A challenger's test patients, in place of folds.")
    scheme = models.CharField(max_length=30, blank=True)
    leaky = models.BooleanField(help_text="The random split is run too.")
    leaky_metrics = models.JSONField(null=True)
    leaky_intervals = models.JSONField(null=True)

    class Meta:
        ordering = ["-created_at"]

    def __str__(self) -> str:
        return f"{self.recipe} {str(self.id)[:6]}"

    @property
    def simulated(self) -> bool:
        return self.dataset.simulated


class Fold(WithJob):
    class Role(models.TextChoices):
        HONEST = "honest"
        LEAKY = "leaky"
        FINAL = "final"

    run = models.ForeignKey(TrainingRun, models.CASCADE, related_name="folds")
    role = models.CharField(max_length=10, choices=Role)
    index = models.PositiveSmallIntegerField()
    plan = models.JSONField(help_text="An `egmlab.learning.Fold`.")
    history = models.JSONField(default=list, help_text="The losses after each epoch so far.")
    checkpoint = models.CharField(max_length=200, blank=True)
    resumed_after = models.PositiveSmallIntegerField(null=True, help_text="The epoch of the checkpoint last taken up.")
    trained = models.BooleanField(default=False)
    scores = models.JSONField(null=True, help_text="An `egmlab.learning.Scores`.")
    model_file = models.CharField(max_length=200, blank=True, help_text="Until the registry takes it over.")

    class Meta:
        ordering = ["index"]

    def __str__(self) -> str:
        names = {"honest": f"Fold {self.index + 1}", "leaky": f"Leaky fold {self.index + 1}", "final": "Final model"}
        return names[self.role]


class Comparison(WithJob):
    name = models.CharField(max_length=200)
    dataset = models.ForeignKey(Dataset, models.PROTECT, related_name="comparisons")
    reference = models.CharField(max_length=110, blank=True, help_text="The name of a row. Empty: the best.")
    detector = models.BooleanField(null=True, help_text="None: if the positive class is named for dispersion.")
    owns_runs = models.BooleanField(help_text="It started its runs, and so cancels them too.")
    result = models.JSONField(null=True)

    class Meta:
        ordering = ["-created_at"]

    def __str__(self) -> str:
        return self.name

    @property
    def simulated(self) -> bool:
        return self.dataset.simulated


class Entrant(Owned):
    comparison = models.ForeignKey(Comparison, models.CASCADE, related_name="entrants")
    run = models.ForeignKey(TrainingRun, models.CASCADE, related_name="+")
    name = models.CharField(max_length=110)

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name


class ModelVersion(Owned):
    """Its record stays when its file goes, since a paper may cite it."""

    label_set = models.ForeignKey(LabelSet, refuse_deletion, related_name="model_versions")
    number = models.PositiveIntegerField(help_text="From 1, within the label set.")
    run = models.OneToOneField(
        TrainingRun, models.PROTECT, null=True, related_name="model", help_text="None: imported."
    )
    description = models.JSONField(help_text="What `egmlab.learning.Model.describe` gave.")
    places = _places(help_text="Of the model's classes, in its own order.")
    file = models.CharField(max_length=200, blank=True)
    sha256 = models.CharField(max_length=64)
    unusable = models.TextField(blank=True, help_text="Why it has no file.")
    erased_patients = models.PositiveIntegerField(default=0, help_text="Those it was trained on, and that are gone.")
    promoted = models.BooleanField(default=False)
    promoted_at = models.DateTimeField(null=True)
    replaced = models.ForeignKey("self", models.SET_NULL, null=True, related_name="+", help_text="For a roll-back.")
    scoring = models.ForeignKey(Job, models.SET_NULL, null=True, related_name="+", help_text="Of earlier uploads.")

    class Meta:
        ordering = ["-created_at"]
        verbose_name = "model"
        constraints = [
            models.UniqueConstraint(fields=["label_set", "number"], name="one_model_number"),
            models.UniqueConstraint(fields=["label_set"], condition=models.Q(promoted=True), name="one_promoted_model"),
        ]

    def __str__(self) -> str:
        return f"{self.label_set.name} v{self.number}"

    def check_usable(self) -> None:
        if not self.file:
            raise Conflict(f"This model can no longer be used. {self.unusable}", field="model")

    @property
    def recipe(self) -> str:
        return str(self.description["recipe"])

    @property
    def kind(self) -> str:
        return str(self.description["kind"])

    @property
    def classes(self) -> list[str]:
        """As the label set names them now."""
        return [self.label_set.class_names[place] for place in self.places]

    @property
    def positive(self) -> str | None:
        named = self.description["positive"]
        return None if named is None else self.classes[self.description["classes"].index(named)]

    @property
    def simulated(self) -> bool:
        return bool(self.description["training"]["simulated"])

    @property
    def holds_training_signals(self) -> bool:
        return bool(self.description["holds_training_signals"])


class TrainedOn(Owned):
    model = models.ForeignKey(ModelVersion, models.CASCADE, related_name="trained_on", db_index=False)
    patient = models.ForeignKey(Patient, models.CASCADE, related_name="+")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["model", "patient"], name="one_trained_on")]

    def __str__(self) -> str:
        return "Training patient"


class Prediction(Owned):
    model = models.ForeignKey(ModelVersion, models.CASCADE, related_name="predictions")
    segment = models.ForeignKey(Segment, models.CASCADE, related_name="predictions", db_index=False)
    revision = models.PositiveIntegerField(help_text="Of the procedure, when this was predicted.")
    answer = models.PositiveSmallIntegerField(help_text="An index into the model's classes.")
    probabilities = ArrayField(models.FloatField())

    class Meta:
        ordering = ["segment_id"]
        constraints = [models.UniqueConstraint(fields=["segment", "model"], name="one_prediction")]

    def __str__(self) -> str:
        return "Prediction"


class Validation(Evaluated):
    """A model, tested on those of a dataset's patients that it was not trained on."""

    model = models.ForeignKey(ModelVersion, models.CASCADE, related_name="validations")
    dataset = models.ForeignKey(Dataset, models.PROTECT, related_name="validations")

    class Meta:
        ordering = ["-created_at"]

    def __str__(self) -> str:
        return f"{self.model} on {self.dataset}"

    @property
    def simulated(self) -> bool:
        return self.dataset.simulated


class Schedule(Owned):
    class Metric(models.TextChoices):
        F1 = "f1", "F1"
        AUC = "auc", "AUC"
        AVERAGE_PRECISION = "average_precision", "Average precision"
        ACCURACY = "accuracy", "Accuracy"

    name = models.CharField(max_length=200)
    label_set = models.ForeignKey(LabelSet, refuse_deletion, related_name="schedules")
    cohort = models.ForeignKey(Cohort, refuse_deletion, null=True, related_name="schedules")
    places = _places(null=True, help_text="Of the classes to keep. None: all.")
    recipe = models.CharField(max_length=100)
    settings = models.JSONField(default=dict)
    interval_minutes = models.PositiveIntegerField(default=24 * 60)
    next_run_at = models.DateTimeField()
    enabled = models.BooleanField(default=True)
    metric = models.CharField(max_length=20, choices=Metric, default=Metric.F1)
    min_gain = models.FloatField(default=0, help_text="What the challenger's lead must exceed.")
    require_interval = models.BooleanField(default=True, help_text="The lead's whole 95% interval must exceed it.")
    needs_approval = models.BooleanField(default=True)
    notify = ArrayField(models.CharField(max_length=150), default=list, help_text="The user names of members to email.")

    class Meta:
        ordering = ["-created_at"]

    def __str__(self) -> str:
        return self.name


class Retraining(WithJob):
    """One turn of a schedule, and what came of it."""

    class Decision(models.TextChoices):
        UNCHANGED = "unchanged", "Labels unchanged"
        NOT_JUDGED = "not_judged", "Not judged"
        KEPT = "kept", "Challenger lost"
        AWAITING_APPROVAL = "awaiting_approval", "Awaits approval"
        PROMOTED = "promoted", "Challenger promoted"
        REJECTED = "rejected", "Rejected"
        SUPERSEDED = "superseded", "Superseded"

    schedule = models.ForeignKey(Schedule, models.SET_NULL, null=True, related_name="retrainings")
    forced = models.BooleanField(help_text="Asked for by a user, and so run even if no label has changed.")
    digest = models.CharField(max_length=64, blank=True, help_text="Of the labels, the recipe and its settings.")
    held_out = models.JSONField(default=list)
    dataset = models.ForeignKey(Dataset, models.PROTECT, null=True, related_name="+")
    run = models.ForeignKey(TrainingRun, models.PROTECT, null=True, related_name="+")
    champion = models.ForeignKey(ModelVersion, models.PROTECT, null=True, related_name="+")
    challenger = models.ForeignKey(ModelVersion, models.PROTECT, null=True, related_name="+")
    contest = models.JSONField(null=True, help_text="The figures behind the decision.")
    decision = models.CharField(max_length=20, choices=Decision, blank=True)
    reason = models.TextField(blank=True)
    decided_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", help_text="None: the server.")
    decided_at = models.DateTimeField(null=True)
    email = models.TextField(blank=True, help_text="What became of the email.")

    class Meta:
        ordering = ["-created_at"]

    def __str__(self) -> str:
        return f"Retraining {str(self.id)[:6]}"
