from typing import Any

from rest_framework import serializers

from apps.analysis.serializers import SpanSerializer, TraceSerializer
from apps.beats.models import LABELS, Beat, BeatAnalysis
from apps.procedures.models import Procedure


class BeatAnalysisSerializer(serializers.ModelSerializer[BeatAnalysis]):
    patient = serializers.UUIDField(source="procedure.patient_id")
    simulated = serializers.BooleanField(source="procedure.simulated")
    duration_ms = serializers.FloatField(source="recording.duration_ms")
    counts = serializers.DictField(child=serializers.IntegerField(), help_text="By class: N, S, V, F and Q.")
    burden = serializers.DictField(child=serializers.FloatField(allow_null=True), help_text="Shares of all beats.")

    class Meta:
        model = BeatAnalysis
        fields = [
            *("id", "patient", "procedure", "recording", "simulated", "duration_ms", "analysed_s", "peaks", "method"),
            *("beat_count", "counts", "burden", "mean_hr_bpm", "min_hr_bpm", "max_hr_bpm", "pauses", "longest_rr_ms"),
            *("runs", "analysed_at"),
        ]


class WholeBeatAnalysisSerializer(BeatAnalysisSerializer):
    class Meta(BeatAnalysisSerializer.Meta):
        fields = [*BeatAnalysisSerializer.Meta.fields, "rows", "trend", "typical"]


class BeatSerializer(serializers.ModelSerializer[Beat]):
    time_ms = serializers.FloatField(help_text="From the start of the recording.")

    class Meta:
        model = Beat
        fields = ["id", "analysis", "segment", "sample", "time_ms", "label", "confidence", "rr_ms"]


class StripSpanSerializer(SpanSerializer):
    duration_ms = serializers.IntegerField(min_value=1, max_value=600_000, default=10_000)


class MarkedBeatSerializer(serializers.Serializer):
    def get_fields(self) -> dict[str, serializers.Field]:
        return {
            "segment": serializers.UUIDField(),
            "sample": serializers.IntegerField(),
            "time_ms": serializers.FloatField(),
            "label": serializers.ChoiceField(LABELS),
            "confidence": serializers.FloatField(allow_null=True),
            "rr_ms": serializers.FloatField(allow_null=True),
        }


class StripSerializer(TraceSerializer):
    beats = MarkedBeatSerializer(many=True)


class ClassifyAgainSerializer(serializers.Serializer):
    procedure = serializers.UUIDField(write_only=True)
    job = serializers.UUIDField(read_only=True)

    def validate_procedure(self, id: Any) -> Procedure:
        procedure = Procedure.objects.filter(id=id).first()
        if procedure is None:
            raise serializers.ValidationError("There is no such procedure.")
        return procedure
