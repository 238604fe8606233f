from typing import Any

from rest_framework import serializers

from apps.labels import rounds
from apps.labels.models import LabelSet, Round
from apps.labels.reviewing import summary
from apps.labels.serializers.figures import VoteSerializer


def _raters(**options: Any) -> serializers.ListField:
    names = serializers.CharField(max_length=150)
    return serializers.ListField(child=names, allow_empty=False, max_length=100, help_text="User names.", **options)


def _ids(help_text: str) -> serializers.ListField:
    limits: Any = {"allow_empty": False, "max_length": rounds.MAX_SEGMENTS}
    return serializers.ListField(child=serializers.UUIDField(), required=False, help_text=help_text, **limits)


class NewRoundSerializer(serializers.Serializer):
    label_set = serializers.PrimaryKeyRelatedField(queryset=LabelSet.objects.all(), pk_field=serializers.UUIDField())
    raters = _raters()
    name = serializers.CharField(max_length=200, required=False, help_text="Raters see it.")
    selection = serializers.ChoiceField(Round.Selection.choices, required=False)
    size = serializers.IntegerField(min_value=1, max_value=rounds.MAX_SEGMENTS, required=False)
    seed = serializers.IntegerField(min_value=0, max_value=2**31 - 1, required=False)
    raters_per_segment = serializers.IntegerField(min_value=1, required=False, help_text="By default, all of them.")
    adjudicates = serializers.BooleanField(required=False, help_text="The raters are experts, who give verdicts.")
    patients = _ids("Pick only from these patients.")
    segments = _ids("Pick only from these segments.")
    model = serializers.UUIDField(required=False, help_text="For `uncertain`: one of `label-sets/{id}/models/`.")


class RoundChangeSerializer(serializers.Serializer):
    name = serializers.CharField(max_length=200)
    closed = serializers.BooleanField()
    raters = _raters()
    raters_per_segment = serializers.IntegerField(min_value=1)


class OwnProgressSerializer(serializers.Serializer):
    done = serializers.IntegerField()
    skipped = serializers.IntegerField()
    left = serializers.IntegerField(help_text="Those that still need this rater.")


class RaterProgressSerializer(OwnProgressSerializer):
    username = serializers.CharField()


class RoundSerializer(serializers.Serializer):
    """A reviewer is not told how the segments were picked, nor of the other raters."""

    id = serializers.UUIDField()
    name = serializers.CharField()
    label_set = serializers.UUIDField()
    adjudicates = serializers.BooleanField()
    closed = serializers.BooleanField()
    segment_count = serializers.IntegerField()
    mine = OwnProgressSerializer(allow_null=True)
    created_at = serializers.DateTimeField()
    selection = serializers.ChoiceField(Round.Selection.choices, required=False)
    seed = serializers.IntegerField(required=False)
    raters_per_segment = serializers.IntegerField(required=False)
    complete = serializers.IntegerField(required=False, help_text="The segments that have all their raters.")
    raters = RaterProgressSerializer(many=True, required=False)

    def to_representation(self, round: Round) -> dict[str, Any]:
        return super().to_representation(summary(round, self.context["view"].membership))


class WantedSegmentsSerializer(serializers.Serializer):
    count = serializers.IntegerField(min_value=1, max_value=50, default=1)


class SegmentToReviewSerializer(serializers.Serializer):
    id = serializers.UUIDField()
    recording = serializers.UUIDField()
    start_ms = serializers.FloatField()
    duration_ms = serializers.FloatField()
    simulated = serializers.BooleanField()
    labels = VoteSerializer(many=True, help_text="The votes, for an expert. Empty in any other round.")


class NextSegmentsSerializer(OwnProgressSerializer):
    segments = SegmentToReviewSerializer(many=True)


class SkipSerializer(serializers.Serializer):
    segment = serializers.UUIDField()


class UnskipSerializer(serializers.Serializer):
    segment = serializers.UUIDField(required=False, help_text="By default, all that the caller skipped.")
