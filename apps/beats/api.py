from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponse
from django.utils.http import content_disposition_header
from django_filters import rest_framework as filters
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from apps.beats import serializers, services
from apps.beats.models import LABELS, Beat, BeatAnalysis
from apps.beats.strip import strip
from apps.organizations.roles import Ability
from apps.organizations.scoped_api import ReadOnlyViewSet
from apps.procedures.api import ByProcedure

_BINARY = "application/octet-stream"


class AnalysisFilter(ByProcedure):
    recording = filters.UUIDFilter()


class BeatFilter(filters.FilterSet):
    patient = filters.UUIDFilter("analysis__procedure__patient")
    analysis = filters.UUIDFilter()
    label = filters.ChoiceFilter(choices=LABELS)
    sample_from = filters.NumberFilter("sample", "gte", max_value=2**62)
    sample_to = filters.NumberFilter("sample", "lte", max_value=2**62)


class BeatAnalyses(ReadOnlyViewSet):
    """The beats of a recording, summed up."""

    queryset = BeatAnalysis.objects.select_related("procedure", "recording")
    filterset_class = AnalysisFilter
    action_abilities = {"annotations": Ability.RESEARCH}
    sortable = {name: name for name in ("beat_count", "mean_hr_bpm", "analysed_s")}

    def get_queryset(self) -> QuerySet[Any]:
        whole = super().get_queryset()
        return whole if self.action == "retrieve" else whole.defer("trend", "typical")

    def get_serializer_class(self) -> Any:
        return serializers.BeatAnalysisSerializer if self.action == "list" else serializers.WholeBeatAnalysisSerializer

    @extend_schema(request=serializers.ClassifyAgainSerializer, responses={202: serializers.ClassifyAgainSerializer})
    def create(self, request: Request, **route: Any) -> Response:
        """Classify a procedure's beats again, with this release's model. An upload does so by itself."""
        job = services.classify_again(**self.validated(serializers.ClassifyAgainSerializer))
        return Response({"job": job.id}, status=202)

    @extend_schema(parameters=[serializers.StripSpanSerializer], responses=serializers.StripSerializer)
    @action(detail=True)
    def strip(self, request: Request, **route: Any) -> Response:
        """A span of the surface leads, with its beats."""
        return Response(strip(self.get_object(), **self.asked(serializers.StripSpanSerializer)))

    @extend_schema(responses={(200, _BINARY): OpenApiTypes.BINARY})
    @action(detail=True)
    def annotations(self, request: Request, **route: Any) -> HttpResponse:
        """The beats as a WFDB annotation file."""
        analysis = self.get_object()
        mark = "simulated-" if analysis.procedure.simulated else ""
        name = f"{mark}{analysis.procedure.patient.pseudonym}-{analysis.recording.number}.ann"
        headers = {"Content-Disposition": content_disposition_header(True, name)}
        return HttpResponse(services.annotation_file(analysis), content_type=_BINARY, headers=headers)


class Beats(ReadOnlyViewSet):
    """Each beat, with the shipped model's class."""

    queryset = Beat.objects.select_related("analysis__recording").defer(
        "analysis__trend", "analysis__typical", "analysis__runs"
    )
    serializer_class = serializers.BeatSerializer
    filterset_class = BeatFilter
    sortable = {name: name for name in ("sample", "confidence", "rr_ms")}


ROUTES = [("beat-analyses", BeatAnalyses), ("beats", Beats)]
