from typing import Any

from django.http import FileResponse
from django_filters import rest_framework as filters
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from apps.atlas.serializers import MapAreaSettingsSerializer
from apps.common.media_types import media_types
from apps.exports import services
from apps.exports.models import Export
from apps.jobs.api import WithJobSerializer
from apps.organizations.roles import Ability
from apps.organizations.scoped_api import ReadOnlyViewSet

_NARROWING = ("patient", "cohort", "map", "label_set", "model")

_MEDIA_TYPES = media_types("zip", "xlsx")


class ExportSerializer(WithJobSerializer):
    map_settings = MapAreaSettingsSerializer(required=False, help_text="For VTK and OpenEP.")
    patients = serializers.SerializerMethodField(help_text="The ids of those whose data it holds.")
    notes = serializers.ListField(
        child=serializers.CharField(), read_only=True, help_text="What was left out or split."
    )
    expires_at = serializers.DateTimeField(read_only=True)

    class Meta:
        model = Export
        fields = [
            *(*WithJobSerializer.FIELDS, "content", "format", *_NARROWING, "map_settings"),
            *("patients", "simulated", "notes", "size_bytes", "expires_at"),
        ]
        read_only_fields = ["simulated", "size_bytes"]
        extra_kwargs = {name: {"pk_field": serializers.UUIDField()} for name in _NARROWING}

    def get_patients(self, export: Export) -> list[str]:
        return sorted(str(holding.patient_id) for holding in export.holdings.all())

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        """A misspelt or empty `patient` must not export every patient."""
        if unknown := set(self.initial_data) - {name for name, field in self.fields.items() if not field.read_only}:
            raise serializers.ValidationError(
                dict.fromkeys(sorted(unknown)[:5], "This is no field of a request for an export.")
            )
        if empty := [name for name in _NARROWING if self.initial_data.get(name) == ""]:
            raise serializers.ValidationError(dict.fromkeys(empty, "Give an id, or leave it out."))
        return attrs


class ExportFilter(filters.FilterSet):
    patient = filters.UUIDFilter("holdings__patient", help_text="Those that hold this patient's data.")
    cohort = filters.UUIDFilter()

    class Meta:
        model = Export
        fields = ["content", "format"]


class Exports(ReadOnlyViewSet):
    """Markers, labels, predictions, signals and maps as files, each kept for seven days."""

    read_ability = Ability.RESEARCH
    queryset = Export.objects.select_related("job").prefetch_related("holdings")
    serializer_class = ExportSerializer
    filterset_class = ExportFilter
    sortable = {"created_at": "created_at", "size_bytes": "size_bytes"}

    @extend_schema(responses={202: ExportSerializer})
    def create(self, request: Request, **route: Any) -> Response:
        """Start an export of one `patient`, `cohort` or `map`; with none of those, of every patient.

        Labels are those of every label set, and predictions those of the promoted models, unless one is named.
        """
        return self.shown(services.start(**self.validated(self.serializer_class)), 202)

    def destroy(self, request: Request, **route: Any) -> Response:
        services.delete(self.get_object())
        return Response(status=204)

    @extend_schema(responses={(200, media_type): OpenApiTypes.BINARY for media_type in _MEDIA_TYPES.values()})
    @action(detail=True)
    def file(self, request: Request, **route: Any) -> FileResponse:
        """A workbook or a zip; 409 until the export is done. Each download is audited."""
        export = self.get_object()
        file, name = services.download(export), export.download_name
        return FileResponse(file, as_attachment=True, filename=name, content_type=_MEDIA_TYPES[name.split(".")[-1]])


ROUTES = [("exports", Exports)]
