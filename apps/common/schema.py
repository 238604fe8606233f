"""The OpenAPI description, with the error shape on every operation."""

from typing import Any

from drf_spectacular.generators import SchemaGenerator
from drf_spectacular.openapi import AutoSchema
from rest_framework import serializers


class ErrorDetailSerializer(serializers.Serializer):
    def get_fields(self) -> dict[str, serializers.Field]:
        return {
            "code": serializers.CharField(),
            "message": serializers.CharField(),
            "fields": serializers.DictField(child=serializers.ListField(child=serializers.CharField())),
        }


class ErrorSerializer(serializers.Serializer):
    error = ErrorDetailSerializer()


class Schema(AutoSchema):
    def _get_response_bodies(self, direction: Any = "response") -> dict[str, Any]:
        error = self._get_response_for_code(ErrorSerializer, "4XX", ["application/json"])
        return {**super()._get_response_bodies(direction), "4XX": error | {"description": "The request was refused."}}


class MadeOnce(SchemaGenerator):
    """Anyone may ask for the description, and it takes most of a second to make."""

    _made: dict[str, Any] | None = None

    def get_schema(self, request: Any = None, public: bool = False) -> dict[str, Any]:
        if MadeOnce._made is None:
            MadeOnce._made = super().get_schema(request=None, public=True)
        return MadeOnce._made
