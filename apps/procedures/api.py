from typing import Any

from django.http import Http404
from django_filters import rest_framework as filters
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from apps.organizations.roles import Ability
from apps.organizations.scoped_api import ReadOnlyViewSet
from apps.patients.services import record_view
from apps.procedures import files, serializers, terms
from apps.procedures.models import Lesion, Map, Procedure, RfApplication, Term


class ByProcedure(filters.FilterSet):
    patient = filters.UUIDFilter("procedure__patient")
    procedure = filters.UUIDFilter()


class ProcedureFilter(filters.FilterSet):
    patient = filters.UUIDFilter()

    class Meta:
        model = Procedure
        fields = ["system", "diagnosis", "simulated"]


class MapFilter(ByProcedure):
    class Meta:
        model = Map
        fields = ["chamber"]


class Procedures(ReadOnlyViewSet):
    read_ability = Ability.BROWSE
    queryset = Procedure.objects.all()
    serializer_class = serializers.ProcedureSerializer
    filterset_class = ProcedureFilter
    sortable = {name: name for name in ("date", "year", "system", "created_at")}


class Maps(ReadOnlyViewSet):
    read_ability = Ability.BROWSE
    queryset = Map.objects.select_related("procedure")
    serializer_class = serializers.MapSerializer
    filterset_class = MapFilter
    sortable = {name: name for name in ("number", "chamber", "point_count")}

    @extend_schema(responses=serializers.MeshSerializer)
    @action(detail=True)
    def mesh(self, request: Request, **route: Any) -> Response:
        """The chamber's surface; 404 for a map that has none."""
        map = self.get_object()
        if (mesh := files.read_mesh(map)) is None:
            raise Http404
        record_view(map.procedure.patient, "mesh")
        return Response({"vertices": mesh.vertices.tolist(), "triangles": mesh.triangles.tolist()})


class Lesions(ReadOnlyViewSet):
    queryset = Lesion.objects.all()
    serializer_class = serializers.LesionSerializer
    filterset_class = ByProcedure
    sortable = {name: name for name in ("number", "start_ms", "duration_ms", "force_g", "ablation_index")}


class RfApplications(ReadOnlyViewSet):
    queryset = RfApplication.objects.all()
    serializer_class = serializers.RfApplicationSerializer
    filterset_class = ByProcedure
    sortable = {name: name for name in ("number", "start_ms", "duration_ms")}


class Names(ReadOnlyViewSet):
    """The names of tags and channels. An unusual one has a stand-in until a researcher approves it."""

    queryset = terms.with_uses()
    serializer_class = serializers.TermSerializer
    filterset_fields = ["kind", "state"]
    sortable = {"text": "text", "uses": "uses"}

    @extend_schema(request=None, responses=serializers.RevealedSerializer)
    @action(detail=False, methods=["post"])
    def reveal(self, request: Request, **route: Any) -> Response:
        """The real text of the pending names, which may identify a patient. This is audited."""
        return Response({"names": {str(id): text for id, text in terms.reveal_pending().items()}})

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def approve(self, request: Request, **route: Any) -> Response:
        """Say that the name identifies no one. It is then shown everywhere."""
        return self._as_listed(terms.approve(self.get_object()))

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def reject(self, request: Request, **route: Any) -> Response:
        """Erase the name for good."""
        return self._as_listed(terms.reject(self.get_object()))

    def _as_listed(self, term: Term) -> Response:
        return self.shown(self.get_queryset().get(id=term.id))


ROUTES = [
    ("procedures", Procedures),
    ("maps", Maps),
    ("lesions", Lesions),
    ("rf-applications", RfApplications),
    ("names", Names),
]
