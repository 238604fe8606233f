from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from apps.cohorts.models import Cohort
from apps.jobs.api import WithJobSerializer
from apps.jobs.models import Status
from apps.labels.models import LabelSet
from apps.training.comparisons import MAX_RUNS
from apps.training.models import Comparison, Dataset, Entrant, Fold, TrainingRun
from apps.training.serializers.figures import (
    EvaluatedSerializer,
    IntervalsSerializer,
    MetricsSerializer,
    Object,
    class_names,
    one_of,
    texts,
)
from egmlab import learning


class RecipeSerializer(serializers.Serializer):
    name = serializers.CharField()
    kind = serializers.ChoiceField(learning.KINDS)
    summary = serializers.CharField()
    paper = serializers.CharField(allow_blank=True, help_text="Empty for EGMlab's own.")
    is_network = serializers.BooleanField()
    holds_training_signals = serializers.BooleanField()
    settings = serializers.ListField(child=Object(), help_text="Each with its name, type, default, limits and help.")


class RecipeQuerySerializer(serializers.Serializer):
    kind = serializers.ChoiceField(learning.KINDS, required=False)


class NewDatasetSerializer(serializers.Serializer):
    name = serializers.CharField(max_length=200)
    label_set = one_of(LabelSet)
    cohort = one_of(Cohort, required=False, allow_null=True, help_text="None means every patient.")
    classes = class_names(allow_null=True)
    positive = serializers.CharField(
        max_length=200,
        required=False,
        allow_null=True,
        help_text="Of two classes, the one whose figures lead. By default dispersion, or else the rarer.",
    )


def _fact(field: type[serializers.Field], name: str, **options: Any) -> Any:
    return field(source=f"facts.{name}", read_only=True, allow_null=True, **options)


class DatasetSerializer(WithJobSerializer):
    """What was counted is null until it is frozen."""

    kind = serializers.ChoiceField(learning.KINDS, source="label_set.kind")
    classes = _fact(serializers.ListField, "classes", child=serializers.CharField())
    positive = _fact(serializers.CharField, "positive")
    segment_count = _fact(serializers.IntegerField, "segments")
    patient_count = _fact(serializers.IntegerField, "patients")
    segments_by_class = _fact(serializers.DictField, "segments_by_class", child=serializers.IntegerField())
    patients_by_class = _fact(serializers.DictField, "patients_by_class", child=serializers.IntegerField())
    simulated = serializers.BooleanField()
    warnings = texts()

    class Meta:
        model = Dataset
        fields = [
            *WithJobSerializer.FIELDS,
            *("name", "label_set", "cohort", "kind", "classes", "positive", "segment_count", "patient_count"),
            *("segments_by_class", "patients_by_class", "fingerprint", "simulated", "warnings", "unusable"),
        ]


class PlanSerializer(serializers.Serializer):
    seed = serializers.IntegerField(min_value=0, max_value=2**31 - 1, required=False, help_text="0 by default.")
    fold_count = serializers.IntegerField(min_value=2, max_value=20, required=False, help_text="5 by default.")
    leaky = serializers.BooleanField(required=False, help_text="Also run the papers' random split.")


class NewTrainingRunSerializer(PlanSerializer):
    dataset = one_of(Dataset)
    recipe = serializers.CharField(max_length=100)
    settings = Object(required=False, allow_null=True, help_text="Those that differ from the recipe's defaults.")


class CurveSerializer(serializers.ModelSerializer):
    name = serializers.CharField(source="__str__")
    status = serializers.ChoiceField(Status.choices, source="job.status")
    history = serializers.ListField(child=Object(), help_text="epoch, loss, validation_loss and validation_score.")

    class Meta:
        model = Fold
        fields = ["name", "role", "index", "status", "history"]


class CurvesSerializer(serializers.Serializer):
    status = serializers.ChoiceField(Status.choices)
    progress = serializers.FloatField()
    folds = CurveSerializer(many=True)


def _patients(name: str, **options: Any) -> serializers.ListField:
    return serializers.ListField(child=serializers.UUIDField(), source=f"plan.{name}", **options)


class FoldSerializer(CurveSerializer):
    train_patients = _patients("train_patients")
    validation_patients = _patients("validation_patients", help_text="Those of `train_patients` who pick the epoch.")
    test_patients = _patients("test_patients")

    class Meta:
        model = Fold
        fields = ["index", "status", "train_patients", "validation_patients", "test_patients", "history"]
        fields += ["resumed_after", "job"]


class TrainingRunSerializer(EvaluatedSerializer):
    settings = Object()
    model = serializers.UUIDField(source="model.id", allow_null=True, help_text="In the registry, once it is done.")
    leaky_metrics = MetricsSerializer(
        allow_null=True, help_text="Of the random split. They do not hold for new patients."
    )
    leaky_intervals = IntervalsSerializer(allow_null=True)

    class Meta:
        model = TrainingRun
        fields = [
            *EvaluatedSerializer.FIELDS,
            *("dataset", "fingerprint", "recipe", "settings", "seed", "fold_count", "scheme", "model"),
            *("leaky", "leaky_metrics", "leaky_intervals"),
        ]


class TrainingRunDetailSerializer(TrainingRunSerializer):
    folds = serializers.SerializerMethodField(help_text="By patient. The figures in `metrics` pool them.")

    class Meta:
        model = TrainingRun
        fields = [*TrainingRunSerializer.Meta.fields, "folds"]

    @extend_schema_field(FoldSerializer(many=True))
    def get_folds(self, training: TrainingRun) -> Any:
        folds = training.folds.filter(role=Fold.Role.HONEST).select_related("job").defer("scores")
        return FoldSerializer(folds, many=True).data


class NewComparisonSerializer(PlanSerializer):
    """Either `dataset` and `recipes`, which are then trained, or `runs`."""

    name = serializers.CharField(max_length=200, required=False)
    dataset = one_of(Dataset, required=False)
    recipes = serializers.ListField(
        child=serializers.CharField(max_length=100), required=False, allow_empty=False, max_length=MAX_RUNS
    )
    settings = serializers.DictField(child=Object(), required=False, help_text="By recipe.")
    runs = serializers.ListField(child=serializers.UUIDField(), required=False, allow_empty=False, max_length=MAX_RUNS)
    reference = serializers.CharField(
        max_length=110, required=False, help_text="The row from which differences are taken; by default the best."
    )
    detector = serializers.BooleanField(
        required=False,
        allow_null=True,
        help_text="Add the built-in detector as a row. By default, if the positive class is named for dispersion.",
    )

    def validate(self, given: dict[str, Any]) -> dict[str, Any]:
        if "runs" not in given:
            if missing := [name for name in ("dataset", "recipes") if name not in given]:
                raise serializers.ValidationError({missing[0]: "Give `dataset` and `recipes`, or `runs`."})
            return given
        if extra := sorted(set(given) - {"runs", "name", "reference", "detector"}):
            raise serializers.ValidationError({extra[0]: "This does not go with `runs`, which have their own."})
        found = TrainingRun.objects.select_related("dataset__job").defer("evaluation").in_bulk(given["runs"])
        if len(found) < len(set(given["runs"])):
            raise serializers.ValidationError({"runs": "Not all of these are runs of this organization."})
        return given | {"runs": [found[id] for id in given["runs"]]}


class EntrantSerializer(serializers.ModelSerializer):
    status = serializers.ChoiceField(Status.choices, source="run.job.status")
    progress = serializers.FloatField(source="run.job.progress")

    class Meta:
        model = Entrant
        fields = ["name", "run", "status", "progress"]


class ComparisonSerializer(WithJobSerializer):
    progress = serializers.SerializerMethodField()  # type: ignore[assignment]
    runs = EntrantSerializer(source="entrants", many=True)
    simulated = serializers.BooleanField()
    result = Object(allow_null=True, help_text="rows, reference, differences, left_out and warnings.")

    class Meta:
        model = Comparison
        fields = [*WithJobSerializer.FIELDS, "name", "dataset", "simulated", "runs", "result"]

    def get_progress(self, comparison: Comparison) -> float:
        jobs = [comparison.job, *(entrant.run.job for entrant in comparison.entrants.all())]
        return sum(1 if job.finished else job.progress for job in jobs) / len(jobs)
