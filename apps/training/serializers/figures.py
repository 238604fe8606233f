"""Fields that several replies share."""

from collections.abc import Callable
from typing import Any

from django.db.models import Model
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from apps.jobs.api import WithJobSerializer
from apps.training.models import METRICS


def one_of(model: type[Model], **options: Any) -> "serializers.PrimaryKeyRelatedField[Any]":
    rows = model._default_manager.all()
    return serializers.PrimaryKeyRelatedField(queryset=rows, pk_field=serializers.UUIDField(), **options)


def texts(**options: Any) -> serializers.ListField:
    return serializers.ListField(child=serializers.CharField(), read_only=True, **options)


def class_names(**options: Any) -> serializers.ListField:
    names = serializers.CharField(max_length=200)
    help_text = "The classes to keep; by default all."
    return serializers.ListField(child=names, max_length=100, required=False, help_text=help_text, **options)


@extend_schema_field({"type": "object", "additionalProperties": True})
class Object(serializers.Field):
    """A JSON object, which whoever takes it checks."""

    def to_internal_value(self, data: Any) -> Any:
        if not isinstance(data, dict):
            raise serializers.ValidationError("This must be an object.")
        return data

    def to_representation(self, value: Any) -> Any:
        return value


def _of_metrics(field: Callable[[], serializers.Field]) -> dict[str, serializers.Field]:
    return {name: field() for name in METRICS}


class MetricsSerializer(serializers.Serializer):
    """Of the positive class, or with more than two classes their mean. Null where undefined."""

    def get_fields(self) -> dict[str, serializers.Field]:
        return _of_metrics(lambda: serializers.FloatField(allow_null=True))


class IntervalsSerializer(serializers.Serializer):
    """Each is [low, high]: 95%, from resampling patients."""

    def get_fields(self) -> dict[str, serializers.Field]:
        return _of_metrics(lambda: serializers.ListField(child=serializers.FloatField(), allow_null=True))


class EvaluatedSerializer(WithJobSerializer):
    FIELDS = (*WithJobSerializer.FIELDS, "metrics", "intervals", "warnings", "simulated")  # type: ignore[assignment]

    metrics = MetricsSerializer(read_only=True, allow_null=True)
    intervals = IntervalsSerializer(read_only=True, allow_null=True)
    warnings = texts()
    simulated = serializers.BooleanField(read_only=True)


class EvaluationSerializer(serializers.Serializer):
    """docs/evaluation.md describes each part."""

    recipe = serializers.CharField()
    positive = serializers.CharField(allow_null=True)
    segments = serializers.IntegerField()
    leaky = serializers.BooleanField()
    simulated = serializers.BooleanField()
    warnings = texts()
    metrics = MetricsSerializer()
    intervals = IntervalsSerializer()
    classes = serializers.ListField(child=Object())
    patients = serializers.ListField(child=Object())
    folds = serializers.ListField(child=Object())
    confusion = serializers.ListField(child=serializers.ListField(child=serializers.IntegerField()))
    worst = serializers.ListField(child=Object())
    cost = Object()
