from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from apps.atlas import serializers, services
from apps.organizations.scoped_api import ScopedViewSet
from apps.procedures.models import Map


class MapAtlas(ScopedViewSet):
    queryset = Map.objects.select_related("procedure__patient")

    @extend_schema(parameters=[serializers.MapSceneQuerySerializer], responses=serializers.MapSceneSerializer)
    @action(detail=True)
    def scene(self, request: Request, **route: Any) -> Response:
        """The surface, points and lesions to draw, and the layers to colour them by."""
        return Response(services.scene(self.get_object(), **self.asked(serializers.MapSceneQuerySerializer)))

    @extend_schema(parameters=[serializers.MapValuesQuerySerializer], responses=serializers.MapValuesSerializer)
    @action(detail=True)
    def values(self, request: Request, **route: Any) -> Response:
        """One layer, at the points and spread along the surface; null where there is no data."""
        return Response(services.values(self.get_object(), **self.asked(serializers.MapValuesQuerySerializer)))

    @extend_schema(parameters=[serializers.MapAreaSettingsSerializer], responses=serializers.MapAreasSerializer)
    @action(detail=True)
    def areas(self, request: Request, **route: Any) -> Response:
        """The area of each class, of low voltage and of dispersion, and how much was ablated; 409 with no surface."""
        return Response(services.measure_areas(self.get_object(), **self.asked(serializers.MapAreaSettingsSerializer)))


ROUTES = [("maps", MapAtlas)]
