from typing import Any

from rest_framework import serializers

from apps.cohorts.filters import CohortFilterSerializer
from apps.cohorts.models import (
    Assignment,
    ClusteringRun,
    Cohort,
    GroupComparison,
    KeptClustering,
    VavpAssignment,
    VavpClustering,
)
from apps.cohorts.selection import select
from apps.common.fields import Number
from apps.jobs.api import WithJobSerializer
from egmlab.clustering import METHODS
from egmlab.markers import MARKERS


class CohortSerializer(serializers.ModelSerializer):
    filter = CohortFilterSerializer(required=False, allow_null=True, help_text="None means every patient.")
    patient_count = serializers.SerializerMethodField()

    class Meta:
        model = Cohort
        fields = ["id", "name", "filter", "patient_count", "created_at"]

    def get_patient_count(self, cohort: Cohort) -> int:
        return select(cohort.filter).patients.count()


class CountRequestSerializer(serializers.Serializer):
    filter = CohortFilterSerializer(required=False, allow_null=True)


class StepSerializer(serializers.Serializer):
    condition = serializers.CharField()
    text = serializers.CharField()
    remaining = serializers.IntegerField()
    left_out = serializers.IntegerField()
    pseudonyms = serializers.ListField(child=serializers.CharField(), help_text="Of those left out here.")


class FlowSerializer(serializers.Serializer):
    patient_count = serializers.IntegerField()
    flow = StepSerializer(many=True)


class ClusteringRunSerializer(WithJobSerializer):
    method = serializers.ChoiceField(METHODS, default="kmeans")
    features = serializers.ListField(
        child=serializers.ChoiceField(list(MARKERS)),
        required=False,
        allow_empty=False,
        max_length=len(MARKERS),
        help_text="ICL, ACI and SCI unless given.",
    )
    k = serializers.IntegerField(
        min_value=2, max_value=15, default=5, allow_null=True, help_text="Null takes the suggested number."
    )
    restarts = serializers.IntegerField(min_value=1, max_value=200, default=50)
    min_share = Number(min_value=0.01, max_value=0.5, default=0.02, help_text="For HDBSCAN.")
    resamples = serializers.IntegerField(min_value=0, max_value=200, default=50, help_text="For stability.")
    seed = serializers.IntegerField(min_value=0, max_value=2**31 - 1, default=0)
    result = serializers.DictField(read_only=True, allow_null=True)

    class Meta:
        model = ClusteringRun
        fields = [*WithJobSerializer.FIELDS, "cohort", *ClusteringRun.SETTINGS, "result"]

    def validate_features(self, features: list[str]) -> list[str]:
        return list(dict.fromkeys(features))


class AssignmentSerializer(serializers.ModelSerializer):
    class Meta:
        model = Assignment
        fields = ["segment", "cluster"]


class KeptClusteringSerializer(serializers.ModelSerializer):
    run = serializers.PrimaryKeyRelatedField(queryset=ClusteringRun.objects, write_only=True)
    model = serializers.DictField(read_only=True, help_text="For `egmlab.clustering.Model.from_dict`.")
    fitted_on = serializers.DictField(read_only=True)

    class Meta:
        model = KeptClustering
        fields = ["id", "name", "run", "model", "fitted_on", "created_at"]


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
        fields = [*WithJobSerializer.FIELDS, "cohort", *VavpClustering.SETTINGS, "result"]


class VavpAssignmentSerializer(serializers.ModelSerializer):
    class Meta:
        model = VavpAssignment
        fields = ["segment", "site_class", "cluster"]


class GroupSerializer(serializers.Serializer):
    name = serializers.CharField(max_length=200, required=False, help_text="The filter in words, unless given.")
    filter = CohortFilterSerializer(required=False, help_text="Without one: the cohort's other patients.")


class GroupComparisonSerializer(serializers.ModelSerializer):
    groups = serializers.ListField(child=GroupSerializer(), min_length=2, max_length=2)

    class Meta:
        model = GroupComparison
        fields = ["id", "cohort", "groups", "created_at"]

    def validate_groups(self, groups: list[dict[str, Any]]) -> list[dict[str, Any]]:
        if not groups[0].get("filter"):
            raise serializers.ValidationError("The first group needs a filter.")
        return groups


class ComparedSerializer(GroupComparisonSerializer):
    result = serializers.DictField(read_only=True, help_text="Of the data as they are now.")

    class Meta(GroupComparisonSerializer.Meta):
        fields = [*GroupComparisonSerializer.Meta.fields, "result"]
