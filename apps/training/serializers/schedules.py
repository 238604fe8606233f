import math
from datetime import datetime
from typing import Any

from rest_framework import serializers

from apps.cohorts.models import Cohort
from apps.jobs.api import WithJobSerializer
from apps.labels.models import LabelSet
from apps.training.models import Retraining, Schedule
from apps.training.serializers.figures import Object, class_names, one_of

_YEAR_MINUTES = 366 * 24 * 60


class ScheduleSerializer(serializers.ModelSerializer):
    label_set = one_of(LabelSet)
    cohort = one_of(Cohort, required=False, allow_null=True, help_text="None means every patient.")
    classes = class_names(allow_null=True)
    settings = Object(required=False, help_text="Those that differ from the recipe's defaults.")
    interval_minutes = serializers.IntegerField(
        min_value=1, max_value=_YEAR_MINUTES, required=False, help_text="How often to look; daily by default."
    )
    next_run_at = serializers.DateTimeField(required=False, help_text="By default, at once.")
    notify = serializers.ListField(
        child=serializers.CharField(max_length=150), max_length=100, required=False, help_text="Members' user names."
    )

    class Meta:
        model = Schedule
        fields = [
            *("id", "name", "label_set", "cohort", "classes", "recipe", "settings", "interval_minutes", "next_run_at"),
            *("enabled", "metric", "min_gain", "require_interval", "needs_approval", "notify", "created_at"),
        ]

    def validate_min_gain(self, gain: float) -> float:
        if not (math.isfinite(gain) and 0 <= gain < 1):
            raise serializers.ValidationError("This must be from 0 to below 1.")
        return gain

    def validate_next_run_at(self, moment: datetime) -> datetime:
        if not 2000 <= moment.year < 3000:
            raise serializers.ValidationError("The year must be from 2000 to 2999.")
        return moment

    def to_representation(self, schedule: Schedule) -> dict[str, Any]:
        names = schedule.places and [schedule.label_set.class_names[place] for place in schedule.places]
        return super().to_representation(schedule) | {"classes": names}


class ContestSerializer(serializers.Serializer):
    metric = serializers.ChoiceField(Schedule.Metric.choices)
    champion = serializers.FloatField(allow_null=True, help_text="Without a champion, what chance gives.")
    challenger = serializers.FloatField(allow_null=True)
    difference = serializers.FloatField(allow_null=True)
    interval = serializers.ListField(child=serializers.FloatField(), allow_null=True, help_text="Of the difference.")
    min_gain = serializers.FloatField()
    require_interval = serializers.BooleanField()
    patients = serializers.IntegerField()
    segments = serializers.IntegerField()
    simulated = serializers.BooleanField()


class RetrainingSerializer(WithJobSerializer):
    contest = ContestSerializer(allow_null=True)
    test_patients = serializers.ListField(child=serializers.UUIDField(), source="held_out")
    decided_by = serializers.CharField(source="decided_by.username", allow_null=True, help_text="Null: the server.")

    class Meta:
        model = Retraining
        fields = [
            *WithJobSerializer.FIELDS,
            *("schedule", "forced", "dataset", "run", "champion", "challenger", "test_patients", "contest"),
            *("decision", "reason", "decided_by", "decided_at", "email"),
        ]
