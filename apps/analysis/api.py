from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import exceptions
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from apps.analysis import corrections, filters, serializers, traces
from apps.analysis.models import Method
from apps.organizations.roles import Ability
from apps.organizations.scoped_api import ReadOnlyViewSet
from apps.procedures.api import ByProcedure
from apps.procedures.models import Channel, MappingPoint, Recording, Segment
from egmlab.markers import MARKERS

_BLIND_PARAMETERS = {*filters.BlindSegmentFilter.base_filters, "page", "page_size", "exact_count", "marks", "format"}


class Segments(ReadOnlyViewSet):
    """Sites, electrograms and beats, with their markers."""

    read_ability = Ability.BROWSE
    queryset = Segment.objects.select_related("procedure", "recording", "channel__name", "markers", "site_markers")
    serializer_class = serializers.SegmentSerializer
    filterset_class = filters.SegmentFilter
    sortable = {
        "class": "markers__published_class",
        **{name: f"markers__{name}" for name in MARKERS},
        **{name: f"site_markers__{name}" for name in filters.SITE_FIGURES},
    }

    def filter_queryset(self, queryset: QuerySet[Any]) -> QuerySet[Any]:
        if not self.membership.can(Ability.READ) and set(self.request.query_params) - _BLIND_PARAMETERS:
            raise exceptions.PermissionDenied("A reviewer cannot filter or sort by results.")
        return super().filter_queryset(queryset.filter(active=True) if self.action == "list" else queryset)

    @extend_schema(parameters=[serializers.MarksWantedSerializer], responses=serializers.TraceSerializer)
    @action(detail=True)
    def signal(self, request: Request, **route: Any) -> Response:
        """The samples, in each channel's `unit`; null where one is missing."""
        trace = traces.of_segment(self.get_object(), **self.asked(serializers.MarksWantedSerializer))
        if trace["marks"] and not self.membership.can(Ability.READ):
            trace["marks"] |= {"dispersed_bipoles": [], "span": None}
        return Response(trace)


class MappingPoints(ReadOnlyViewSet):
    queryset = MappingPoint.objects.select_related("map__procedure", "segment__markers").prefetch_related(
        "taggings__name"
    )
    serializer_class = serializers.MappingPointSerializer
    filterset_class = filters.MappingPointFilter
    sortable = {
        **{name: name for name in ("point_id", "bipolar_mv", "unipolar_mv", "lat_ms", "impedance_ohm", "force_g")},
        "class": "segment__markers__published_class",
        **{name: f"segment__markers__{name}" for name in MARKERS},
    }


class Recordings(ReadOnlyViewSet):
    read_ability = Ability.BROWSE
    queryset = Recording.objects.all()
    serializer_class = serializers.RecordingSerializer
    filterset_class = ByProcedure
    sortable = {name: name for name in ("number", "start_ms", "n_samples")}

    @extend_schema(parameters=[serializers.SpanSerializer], responses=serializers.TraceSerializer)
    @action(detail=True)
    def signal(self, request: Request, **route: Any) -> Response:
        """A span of every channel."""
        return Response(traces.of_recording(self.get_object(), **self.asked(serializers.SpanSerializer)))


class Channels(ReadOnlyViewSet):
    read_ability = Ability.BROWSE
    queryset = Channel.objects.select_related("name")
    serializer_class = serializers.ChannelSerializer
    filterset_class = ByProcedure

    @extend_schema(responses=serializers.CorrectedChannelSerializer)
    def partial_update(self, request: Request, **route: Any) -> Response:
        """Correct what the channel is. Its procedure is cut and measured again."""
        channel = self.get_object()
        job = corrections.correct_channel(channel, **self.validated(self.serializer_class, partial=True))
        return Response({**self.get_serializer(channel).data, "job": job and job.id})


class Methods(ReadOnlyViewSet):
    """The code versions and settings that results name."""

    queryset = Method.objects.order_by("-created_at")
    serializer_class = serializers.MethodSerializer


ROUTES = [
    ("segments", Segments),
    ("mapping-points", MappingPoints),
    ("recordings", Recordings),
    ("channels", Channels),
    ("methods", Methods),
]
