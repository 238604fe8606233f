from typing import Any

from rest_framework import serializers

from apps.analysis.models import Markers, Method, SiteMarkers
from apps.organizations.roles import Ability
from apps.procedures.models import Channel, MappingPoint, Recording, Segment
from egmlab.markers import MARKERS


class MarkersSerializer(serializers.ModelSerializer):
    class Meta:
        model = Markers
        fields = ["quality", "published_class", "fractionated", *MARKERS, "method"]


class SiteMarkersSerializer(serializers.ModelSerializer):
    class Meta:
        model = SiteMarkers
        fields = [
            *("dispersion_score", "dispersed", "span", "cl_ms", "bipoles", "not_judged"),
            *("vavp_mean_mv", "vavp_skewness", "vavp_kurtosis", "method"),
        ]


class MethodSerializer(serializers.ModelSerializer):
    description = serializers.DictField(read_only=True)

    class Meta:
        model = Method
        fields = ["id", "current", "description", "created_at"]


class SegmentSerializer(serializers.ModelSerializer):
    patient = serializers.UUIDField(source="procedure.patient_id", read_only=True)
    simulated = serializers.BooleanField(source="procedure.simulated", read_only=True)
    channel = serializers.CharField(source="channel.name.text", read_only=True, allow_null=True)
    start_ms = serializers.FloatField(read_only=True, help_text="From the start of its recording.")
    duration_ms = serializers.FloatField(read_only=True)
    markers = MarkersSerializer(read_only=True, allow_null=True, help_text="An electrogram's. Null for a reviewer.")
    site_markers = SiteMarkersSerializer(read_only=True, allow_null=True, help_text="A site's. Null for a reviewer.")

    class Meta:
        model = Segment
        fields = [
            *("id", "kind", "patient", "procedure", "recording", "site", "catheter", "channel", "start_ms"),
            *("duration_ms", "is_reference", "calibrated", "simulated", "active", "markers", "site_markers"),
        ]

    def to_representation(self, instance: Segment) -> dict[str, Any]:
        shown = super().to_representation(instance)
        blind = not self.context["view"].membership.can(Ability.READ)
        return shown | {"markers": None, "site_markers": None} if blind else shown


class MappingPointSerializer(serializers.ModelSerializer):
    procedure = serializers.UUIDField(source="map.procedure_id", read_only=True)
    patient = serializers.UUIDField(source="map.procedure.patient_id", read_only=True)
    simulated = serializers.BooleanField(source="map.procedure.simulated", read_only=True)
    tags = serializers.ListField(child=serializers.CharField(), read_only=True)
    markers = MarkersSerializer(source="segment.markers", read_only=True, allow_null=True)

    class Meta:
        model = MappingPoint
        fields = [
            *("id", "patient", "procedure", "map", "point_id", "x", "y", "z", "bipolar_mv", "unipolar_mv", "lat_ms"),
            *("tags", "reference_ms", "woi_from_ms", "woi_to_ms", "impedance_ohm", "force_g", "saturated"),
            *("location_only", "simulated", "recording", "segment", "markers"),
        ]


class ChannelSerializer(serializers.ModelSerializer):
    name = serializers.CharField(source="name.text", read_only=True)
    slot = serializers.IntegerField(min_value=0, max_value=255, allow_null=True, required=False)

    class Meta:
        model = Channel
        fields = ["id", "procedure", "number", "name", "kind", "catheter", "layout", "slot", "unit", "calibrated"]
        read_only_fields = ["procedure", "number", "unit", "calibrated"]
        validators: list[Any] = []


class CorrectedChannelSerializer(ChannelSerializer):
    job = serializers.UUIDField(read_only=True, allow_null=True, help_text="Measures the procedure again.")

    class Meta(ChannelSerializer.Meta):
        fields = [*ChannelSerializer.Meta.fields, "job"]


class RecordingSerializer(serializers.ModelSerializer):
    duration_ms = serializers.FloatField(read_only=True)

    class Meta:
        model = Recording
        fields = [
            *("id", "procedure", "number", "fs_hz", "n_samples", "start_ms", "duration_ms", "is_window"),
            "channel_numbers",
        ]


class SpanSerializer(serializers.Serializer):
    start_ms = serializers.IntegerField(min_value=0, default=0)
    duration_ms = serializers.IntegerField(min_value=1, default=5000)


class MarksWantedSerializer(serializers.Serializer):
    marks = serializers.BooleanField(default=False, help_text="Also give the activations.")


class TraceChannelSerializer(serializers.Serializer):
    name = serializers.CharField()
    kind = serializers.CharField()
    unit = serializers.CharField()
    calibrated = serializers.BooleanField()
    samples = serializers.ListField(child=serializers.FloatField(allow_null=True))


class MarksSerializer(serializers.Serializer):
    """Sample numbers from the start of the trace, in a list for each channel."""

    activations = serializers.ListField(child=serializers.ListField(child=serializers.IntegerField()))
    deflections = serializers.ListField(child=serializers.ListField(child=serializers.IntegerField()))
    dispersed_bipoles = serializers.ListField(child=serializers.IntegerField(), help_text="Empty for a reviewer.")
    span = serializers.FloatField(allow_null=True)


class TraceSerializer(serializers.Serializer):
    fs_hz = serializers.FloatField()
    start_ms = serializers.FloatField()
    simulated = serializers.BooleanField()
    channels = TraceChannelSerializer(many=True)
    reference = TraceChannelSerializer(allow_null=True)
    marks = MarksSerializer(allow_null=True)
