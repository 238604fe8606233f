from typing import Any

from django_filters import rest_framework as filters
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from apps.cohorts import serializers, services
from apps.cohorts.models import ClusteringRun, Cohort, VavpClustering
from apps.cohorts.selection import select
from apps.organizations.scoped_api import ReadOnlyViewSet
from apps.patients.api import PatientSerializer


class Cohorts(ReadOnlyViewSet):
    queryset = Cohort.objects.all()
    serializer_class = serializers.CohortSerializer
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


class ClusteringRunFilter(filters.FilterSet):
    cohort = filters.UUIDFilter()


class ClusteringRuns(ReadOnlyViewSet):
    """k-means++ on the ICL, ACI and SCI of a cohort's usable electrograms."""

    queryset = ClusteringRun.objects.select_related("job")
    serializer_class = serializers.ClusteringRunSerializer
    filterset_class = ClusteringRunFilter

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
    filterset_class = ClusteringRunFilter

    @extend_schema(responses={202: serializers.VavpClusteringSerializer})
    def create(self, request: Request, **route: Any) -> Response:
        return self.shown(services.start_vavp_clustering(**self.validated(self.serializer_class)), 202)

    @extend_schema(responses=serializers.VavpAssignmentSerializer(many=True), filters=False)
    @action(detail=True)
    def assignments(self, request: Request, **route: Any) -> Response:
        """The class and the cluster of each site."""
        page = self.paginate_queryset(self.get_object().assignments.order_by("site_class", "cluster", "segment_id"))
        return self.get_paginated_response(serializers.VavpAssignmentSerializer(page, many=True).data)


ROUTES = [("cohorts", Cohorts), ("clustering-runs", ClusteringRuns), ("vavp-clusterings", VavpClusterings)]
