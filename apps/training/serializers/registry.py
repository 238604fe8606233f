from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from apps.labels.models import LabelSet
from apps.training import cards, serving
from apps.training.models import Dataset, ModelVersion, Prediction, Validation
from apps.training.serializers.figures import (
    EvaluatedSerializer,
    IntervalsSerializer,
    MetricsSerializer,
    Object,
    one_of,
    texts,
)
from egmlab import learning
from egmlab.recording import Layout


class ModelVersionSerializer(serializers.ModelSerializer):
    name = serializers.CharField(source="__str__")
    recipe = serializers.CharField()
    kind = serializers.ChoiceField(learning.KINDS)
    classes = texts()
    positive = serializers.CharField(allow_null=True)
    threshold = serializers.FloatField(source="description.threshold", allow_null=True)
    settings = Object(source="description.settings")
    dataset = serializers.UUIDField(source="run.dataset_id", allow_null=True)
    metrics = MetricsSerializer(source="run.metrics", allow_null=True, help_text="Its run's, on patients held out.")
    intervals = IntervalsSerializer(source="run.intervals", allow_null=True)
    simulated = serializers.BooleanField(help_text="It was trained on simulated data.")
    holds_training_signals = serializers.BooleanField()
    warnings = serializers.SerializerMethodField()

    class Meta:
        model = ModelVersion
        fields = [
            *("id", "name", "label_set", "number", "recipe", "kind", "classes", "positive", "threshold", "settings"),
            *("run", "dataset", "metrics", "intervals", "promoted", "promoted_at", "replaced", "scoring", "sha256"),
            *("simulated", "holds_training_signals", "erased_patients", "unusable", "warnings", "created_at"),
        ]
        validators: list[Any] = []

    def get_warnings(self, version: ModelVersion) -> list[str]:
        return cards.warnings(version)


class ModelCardSerializer(serializers.Serializer):
    name = serializers.CharField()
    use = serializers.CharField()
    warnings = texts()
    model = Object()
    training = Object()
    performance = Object(allow_null=True, help_text="Null for an imported model.")
    validations = serializers.ListField(child=Object())


class ModelExportSerializer(serializers.Serializer):
    with_signals = serializers.BooleanField(default=False, help_text="Needed for a model that holds training signals.")


class ModelImportSerializer(serializers.Serializer):
    file = serializers.FileField(help_text="As `export/` gave it.")
    label_set = one_of(
        LabelSet, required=False, allow_null=True, help_text="By default the first with its classes, or a new one."
    )


_ROW = {"type": "array", "items": {"type": "number", "nullable": True}}


@extend_schema_field({"anyOf": [_ROW, {"type": "array", "items": _ROW}]})
class Samples(serializers.Field):
    """Checked by numpy: a field for each sample would take longer than the prediction."""

    def to_internal_value(self, data: Any) -> Any:
        return data


class WindowSerializer(serializers.Serializer):
    signals = Samples(help_text="One channel, or channels x samples, in mV; null where missing.")
    fs = serializers.FloatField(help_text="Hz")
    layout = serializers.ChoiceField([each.value for each in Layout], required=False, allow_null=True)
    slots = serializers.ListField(
        child=serializers.IntegerField(), required=False, max_length=256, help_text="Each row's place on the catheter."
    )
    features = Object(required=False, help_text="Named numbers that the recipe takes, such as a beat's intervals.")


class WindowsSerializer(serializers.Serializer):
    windows = serializers.ListField(child=WindowSerializer(), allow_empty=False, max_length=serving.MAX_WINDOWS)


class AnswerSerializer(serializers.Serializer):
    label = serializers.CharField()  # type: ignore[assignment]
    probabilities = serializers.DictField(child=serializers.FloatField())


class AnswersSerializer(serializers.Serializer):
    model = serializers.UUIDField()
    predictions = AnswerSerializer(many=True, help_text="One for each window, in order.")
    warnings = texts()


class PredictionSerializer(serializers.ModelSerializer):
    patient = serializers.UUIDField(source="segment.procedure.patient_id")
    label = serializers.SerializerMethodField()  # type: ignore[assignment]
    probabilities = serializers.SerializerMethodField()
    trained_on = serializers.BooleanField(help_text="The model was trained on this patient.")
    simulated = serializers.SerializerMethodField(help_text="The segment is, or the model's training data was.")

    class Meta:
        model = Prediction
        fields = ["segment", "patient", "model", "label", "probabilities", "trained_on", "simulated"]

    def get_label(self, prediction: Prediction) -> str:
        return prediction.model.classes[prediction.answer]

    def get_probabilities(self, prediction: Prediction) -> dict[str, float]:
        return dict(zip(prediction.model.classes, prediction.probabilities, strict=True))

    def get_simulated(self, prediction: Prediction) -> bool:
        return prediction.segment.procedure.simulated or prediction.model.simulated


class ValidationSerializer(EvaluatedSerializer):
    model = one_of(ModelVersion)
    dataset = one_of(Dataset)

    class Meta:
        model = Validation
        fields = [*EvaluatedSerializer.FIELDS, "model", "dataset"]
