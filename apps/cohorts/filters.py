"""A cohort's filter, as the API takes it."""

import math
from typing import Any

from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from apps.clinical import values
from apps.common.errors import Refused
from apps.common.fields import Number
from apps.labels.models import LabelSet
from apps.patients.models import DIAGNOSES, SEXES, Patient
from apps.procedures.models import CHAMBERS, SYSTEMS
from egmlab.anonymization import fold

_MOST_CONDITIONS = 20  # of one kind


class OneOrMore(serializers.ListField):
    def __init__(self, child: serializers.Field, most: int = 100_000, **options: Any) -> None:
        super().__init__(child=child, required=False, allow_empty=False, max_length=most, **options)

    def to_internal_value(self, data: Any) -> list[Any]:
        given = data if isinstance(data, list) else [data]
        if self.max_length and len(given) > self.max_length:
            self.fail("max_length", max_length=self.max_length)
        return super().to_internal_value(given)

    def to_representation(self, data: Any) -> Any:
        return data


@extend_schema_field(OpenApiTypes.ANY)
class Plain(serializers.Field):
    """A number, true or false, or text, such as a date."""

    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, str):
            return serializers.CharField(max_length=200).run_validation(data)
        if isinstance(data, int | float) and abs(data) < 1e300 and math.isfinite(data):
            return data
        raise serializers.ValidationError("Give a number, true or false, or text.")

    def to_representation(self, value: Any) -> Any:
        return value


class Strict(serializers.Serializer):
    def to_internal_value(self, data: Any) -> Any:
        # A misspelt condition must not quietly select every patient.
        if isinstance(data, dict) and set(data) - set(self.fields):
            raise serializers.ValidationError({"non_field_errors": [f"The conditions are: {', '.join(self.fields)}."]})
        return super().to_internal_value(data)


class ClinicalConditionSerializer(Strict):
    """With only a column: those who have a value in it."""

    column = serializers.CharField(max_length=100)
    equals = OneOrMore(Plain(), 200)
    min = Plain(required=False)
    max = Plain(required=False)

    def validate(self, given: dict[str, Any]) -> dict[str, Any]:
        names = {fold(column.name): column.name for column in values.columns()}
        if fold(given.get("column", "")) not in names:
            raise serializers.ValidationError(f"The clinical columns are: {', '.join(names.values()) or 'none yet'}.")
        try:
            values.matching(given["column"], equals=given.get("equals"), low=given.get("min"), high=given.get("max"))
        except Refused as refusal:
            raise serializers.ValidationError(str(refusal)) from None
        return given | {"column": names[fold(given["column"])]}


class LabelConditionSerializer(Strict):
    label_set = serializers.UUIDField()
    label = serializers.CharField(required=False, max_length=200, help_text="Any, unless given.")  # type: ignore[assignment]
    min = serializers.IntegerField(required=False, min_value=1, max_value=10**9, help_text="Segments; 1 unless given.")

    def validate(self, given: dict[str, Any]) -> dict[str, Any]:
        label_set = LabelSet.objects.filter(id=given["label_set"]).first() if "label_set" in given else None
        if label_set is None:
            raise serializers.ValidationError("This organization has no such label set.")
        if "label" in given and given["label"] not in label_set.class_names:
            raise serializers.ValidationError(f"The labels are: {', '.join(label_set.class_names)}.")
        return given | {"label_set": str(label_set.id)}


class CohortFilterSerializer(Strict):
    """All conditions must hold. One that is left out holds for everyone."""

    patients = OneOrMore(serializers.UUIDField())
    excluded_patients = OneOrMore(serializers.UUIDField())
    diagnosis = OneOrMore(serializers.ChoiceField(list(DIAGNOSES)))
    sex = OneOrMore(serializers.ChoiceField(list(SEXES)))
    system = OneOrMore(serializers.ChoiceField(list(SYSTEMS)))
    chamber = OneOrMore(serializers.ChoiceField(list(CHAMBERS)))
    age_years_min = serializers.IntegerField(required=False, min_value=0, max_value=90)
    age_years_max = serializers.IntegerField(required=False, min_value=0, max_value=150)
    simulated = serializers.BooleanField(required=False)
    calibrated = serializers.BooleanField(required=False)
    usable_electrograms_min = serializers.IntegerField(required=False, min_value=0, max_value=10**9)
    usable_share_min = Number(required=False, min_value=0, max_value=1)
    clinical = OneOrMore(ClinicalConditionSerializer(), _MOST_CONDITIONS)
    labels = OneOrMore(LabelConditionSerializer(), _MOST_CONDITIONS)

    def validate_patients(self, given: list[Any]) -> list[str]:
        ids = sorted({str(id) for id in given})
        if Patient.objects.filter(id__in=ids).count() != len(ids):
            raise serializers.ValidationError("Not all of these are patients of this organization.")
        return ids

    validate_excluded_patients = validate_patients
