from typing import Any

from rest_framework import serializers

from apps.cohorts.models import Assignment, ClusteringRun, Cohort, VavpAssignment, VavpClustering
from apps.cohorts.selection import select
from apps.jobs.api import WithJobSerializer
from apps.patients.models import DIAGNOSES, SEXES
from apps.procedures.models import SYSTEMS


class OneOrMore(serializers.ListField):
    def __init__(self, child: serializers.Field) -> None:
        super().__init__(child=child, required=False, allow_empty=False, max_length=100_000)

    def to_internal_value(self, data: Any) -> list[Any]:
        return super().to_internal_value([data] if isinstance(data, str) else data)


class CohortFilterSerializer(serializers.Serializer):
    """All conditions must hold. One that is left out holds for everyone."""

    patients = OneOrMore(serializers.UUIDField())
    diagnosis = OneOrMore(serializers.ChoiceField(list(DIAGNOSES)))
    sex = OneOrMore(serializers.ChoiceField(list(SEXES)))
    system = OneOrMore(serializers.ChoiceField(list(SYSTEMS)))
    age_years_min = serializers.IntegerField(required=False, min_value=0, max_value=90)
    age_years_max = serializers.IntegerField(required=False, min_value=0, max_value=150)
    simulated = serializers.BooleanField(required=False)

    def to_internal_value(self, data: Any) -> Any:
        # A misspelt condition must not quietly select every patient.
        if isinstance(data, dict) and set(data) - set(self.fields):
            raise serializers.ValidationError({"non_field_errors": [f"The conditions are: {', '.join(self.fields)}."]})
        return super().to_internal_value(data)


class CohortSerializer(serializers.ModelSerializer):
    filter = CohortFilterSerializer(required=False, allow_null=True, help_text="None means every patient.")
    patient_count = serializers.SerializerMethodField()

    class Meta:
        model = Cohort
        fields = ["id", "name", "filter", "patient_count", "created_at"]

    def get_patient_count(self, cohort: Cohort) -> int:
        return select(cohort.filter).patients.count()


class ClusteringRunSerializer(WithJobSerializer):
    k = serializers.IntegerField(min_value=2, max_value=15, default=5)
    restarts = serializers.IntegerField(min_value=1, max_value=200, default=50)
    seed = serializers.IntegerField(min_value=0, max_value=2**31 - 1, default=0)
    result = serializers.DictField(read_only=True, allow_null=True)

    class Meta:
        model = ClusteringRun
        fields = [*WithJobSerializer.FIELDS, "cohort", "k", "restarts", "seed", "result"]


class AssignmentSerializer(serializers.ModelSerializer):
    class Meta:
        model = Assignment
        fields = ["segment", "cluster"]


class VavpClusteringSerializer(WithJobSerializer):
    clusters = serializers.DictField(
        child=serializers.IntegerField(min_value=1, max_value=20),
        default=dict,
        help_text="By class. Unless given: 10 for `not_dispersed`, and 6 for any other.",
    )
    bins = serializers.IntegerField(min_value=5, max_value=200, default=100)
    result = serializers.DictField(read_only=True, allow_null=True)

    class Meta:
        model = VavpClustering
        fields = [*WithJobSerializer.FIELDS, "cohort", "clusters", "bins", "result"]


class VavpAssignmentSerializer(serializers.ModelSerializer):
    class Meta:
        model = VavpAssignment
        fields = ["segment", "site_class", "cluster"]
