from typing import Any

from django_filters import rest_framework as filters
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from apps.cohorts import serializers, services
from apps.cohorts.models import ClusteringRun, Cohort, GroupComparison, KeptClustering, VavpClustering
from apps.cohorts.selection import flow, select
from apps.organizations.roles import Ability
from apps.organizations.scoped_api import ReadOnlyViewSet
from apps.patients.api import PatientSerializer


class Cohorts(ReadOnlyViewSet):
    queryset = Cohort.objects.all()
    serializer_class = serializers.CohortSerializer
    action_abilities = {"count": Ability.READ}
    sortable = {"name": "name", "created_at": "created_at"}

    def create(self, request: Request, **route: Any) -> Response:
        return self.shown(services.create(**self.validated(self.serializer_class)), 201)

    def partial_update(self, request: Request, **route: Any) -> Response:
        return self.shown(services.change(self.get_object(), **self.validated(self.serializer_class, partial=True)))

    def destroy(self, request: Request, **route: Any) -> Response:
        services.delete(self.get_object())
        return Response(status=204)

    @extend_schema(responses=PatientSerializer(many=True), filters=False)
    @action(detail=True)
    def patients(self, request: Request, **route: Any) -> Response:
        page = self.paginate_queryset(select(self.get_object().filter).patients)
        return self.get_paginated_response(PatientSerializer(page, many=True).data)

    @extend_schema(request=serializers.CountRequestSerializer, responses=serializers.FlowSerializer)
    @action(detail=False, methods=["post"])
    def count(self, request: Request, **route: Any) -> Response:
        """Who a filter would select, and who it would leave out. Nothing is stored."""
        return _flow(self.validated(serializers.CountRequestSerializer).get("filter") or {})

    @extend_schema(responses=serializers.FlowSerializer)
    @action(detail=True)
    def flow(self, request: Request, **route: Any) -> Response:
        """Who is left out now, and by which condition."""
        return _flow(self.get_object().filter)


def _flow(filter: dict[str, Any]) -> Response:
    steps = flow(filter)
    return Response({"patient_count": steps[-1]["remaining"], "flow": steps})


class OfCohort(filters.FilterSet):
    cohort = filters.UUIDFilter()


class ClusteringRuns(ReadOnlyViewSet):
    """The clustering study of a cohort's usable electrograms: a new fit, or a kept one applied."""

    queryset = ClusteringRun.objects.select_related("job")
    serializer_class = serializers.ClusteringRunSerializer
    filterset_class = OfCohort

    @extend_schema(responses={202: serializers.ClusteringRunSerializer})
    def create(self, request: Request, **route: Any) -> Response:
        return self.shown(services.start_clustering(**self.validated(self.serializer_class)), 202)

    @extend_schema(responses=serializers.AssignmentSerializer(many=True), filters=False)
    @action(detail=True)
    def assignments(self, request: Request, **route: Any) -> Response:
        """The cluster of each electrogram."""
        page = self.paginate_queryset(self.get_object().assignments.order_by("cluster", "segment_id"))
        return self.get_paginated_response(serializers.AssignmentSerializer(page, many=True).data)


class VavpClusterings(ReadOnlyViewSet):
    """Hellinger clustering of the VAVp histograms of a cohort's sites, class by class."""

    queryset = VavpClustering.objects.select_related("job")
    serializer_class = serializers.VavpClusteringSerializer
    filterset_class = OfCohort

    @extend_schema(responses={202: serializers.VavpClusteringSerializer})
    def create(self, request: Request, **route: Any) -> Response:
        return self.shown(services.start_vavp_clustering(**self.validated(self.serializer_class)), 202)

    @extend_schema(responses=serializers.VavpAssignmentSerializer(many=True), filters=False)
    @action(detail=True)
    def assignments(self, request: Request, **route: Any) -> Response:
        """The class and the cluster of each site."""
        page = self.paginate_queryset(self.get_object().assignments.order_by("site_class", "cluster", "segment_id"))
        return self.get_paginated_response(serializers.VavpAssignmentSerializer(page, many=True).data)


class KeptClusterings(ReadOnlyViewSet):
    """Fitted clusterings. Every patient's results show them, and a clustering run can apply one to a cohort."""

    queryset = KeptClustering.objects.all()
    serializer_class = serializers.KeptClusteringSerializer

    @extend_schema(responses={201: serializer_class})
    def create(self, request: Request, **route: Any) -> Response:
        return self.shown(services.keep_clustering(**self.validated(self.serializer_class)), 201)

    def destroy(self, request: Request, **route: Any) -> Response:
        services.delete_kept(self.get_object())
        return Response(status=204)


class GroupComparisons(ReadOnlyViewSet):
    """Two groups of a cohort's patients, compared on their class shares, markers and dispersion burden."""

    queryset = GroupComparison.objects.all()
    serializer_class = serializers.GroupComparisonSerializer
    filterset_class = OfCohort

    @extend_schema(responses={201: serializers.ComparedSerializer})
    def create(self, request: Request, **route: Any) -> Response:
        return self._compared(services.compare(**self.validated(self.serializer_class)), 201)

    @extend_schema(responses=serializers.ComparedSerializer)
    def retrieve(self, request: Request, *args: Any, **route: Any) -> Response:
        return self._compared(self.get_object(), 200)

    def destroy(self, request: Request, **route: Any) -> Response:
        services.delete_comparison(self.get_object())
        return Response(status=204)

    def _compared(self, comparison: GroupComparison, status: int) -> Response:
        return Response({**self.get_serializer(comparison).data, "result": services.compared(comparison)}, status)


ROUTES = [
    ("cohorts", Cohorts),
    ("clustering-runs", ClusteringRuns),
    ("kept-clusterings", KeptClusterings),
    ("vavp-clusterings", VavpClusterings),
    ("group-comparisons", GroupComparisons),
]
