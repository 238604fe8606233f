import math
from typing import Any

from django_filters import rest_framework as filters
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from apps.jobs import services as jobs
from apps.jobs.api import WithJobSerializer
from apps.jobs.models import Status
from apps.organizations.scoped_api import ReadOnlyViewSet
from apps.uploads import services
from apps.uploads.models import Upload


def _text(help_text: str, **options: Any) -> serializers.CharField:
    return serializers.CharField(required=False, allow_blank=True, max_length=200, help_text=help_text, **options)


class OptionsSerializer(serializers.Serializer):
    patient = _text("The hospital's identifier, for all records. It is hashed, and not kept.")
    patient_pattern = _text("A regular expression whose match in a record's name is the patient.")
    password = _text("Of an encrypted archive.", trim_whitespace=False)
    fs = serializers.FloatField(required=False, allow_null=True, help_text="Hz, for a table that does not state it.")
    unit = _text('Such as "mV" or "uV", for a table that does not state it.')

    def validate_fs(self, fs: float | None) -> float | None:
        if fs is not None and not 0 < fs < math.inf:
            raise serializers.ValidationError("The sampling rate must be a number above 0.")
        return fs


class NewUploadSerializer(OptionsSerializer):
    file = serializers.ListField(
        child=serializers.FileField(allow_empty_file=True),
        allow_empty=False,
        help_text="An export. Repeat it for loose files that belong together.",
    )


class UploadSerializer(WithJobSerializer):
    warnings = serializers.ListField(child=serializers.CharField(), read_only=True)
    needs = serializers.ListField(child=serializers.CharField(), read_only=True)
    receipt = serializers.DictField(child=serializers.ListField(child=serializers.CharField()), read_only=True)
    patients = serializers.SerializerMethodField()
    procedures = serializers.SerializerMethodField()

    class Meta:
        model = Upload
        fields = [
            *WithJobSerializer.FIELDS,
            *("warnings", "needs", "patients", "procedures", "receipt", "size_bytes", "quarantined", "expires_at"),
        ]

    def get_patients(self, upload: Upload) -> list[str]:
        return list(dict.fromkeys(str(delivery.procedure.patient_id) for delivery in upload.deliveries.all()))

    def get_procedures(self, upload: Upload) -> list[str]:
        return [str(delivery.procedure_id) for delivery in upload.deliveries.all()]


class UploadFilter(filters.FilterSet):
    status = filters.ChoiceFilter("job__status", choices=Status.choices)
    patient = filters.UUIDFilter("deliveries__procedure__patient", distinct=True)


class Uploads(ReadOnlyViewSet):
    """`done` means analysed. An upload of which some records failed is done, and has warnings."""

    queryset = Upload.objects.select_related("job").prefetch_related("deliveries__procedure")
    serializer_class = UploadSerializer
    filterset_class = UploadFilter
    sortable = {"created_at": "created_at", "size_bytes": "size_bytes"}

    @extend_schema(request={"multipart/form-data": NewUploadSerializer}, responses={202: UploadSerializer})
    def create(self, request: Request, **route: Any) -> Response:
        options = dict(self.validated(NewUploadSerializer))
        files = [(file.name, file) for file in options.pop("file")]
        return self._now(services.receive(files, **options), 202)

    @extend_schema(request=OptionsSerializer, responses={202: UploadSerializer})
    @action(detail=True, methods=["post"])
    def retry(self, request: Request, **route: Any) -> Response:
        """Again, with what `needs` asks for, and no second transfer."""
        return self._now(services.retry(self.get_object(), **self.validated(OptionsSerializer)), 202)

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def cancel(self, request: Request, **route: Any) -> Response:
        upload = self.get_object()
        jobs.cancel(upload.job)
        return self._now(upload)

    @extend_schema(request=None)
    @action(detail=True, methods=["post"], url_path="discard-original")
    def discard_original(self, request: Request, **route: Any) -> Response:
        """Delete the original of a failed upload now, not when it expires."""
        return self._now(services.discard_original(self.get_object()))

    def _now(self, upload: Upload, status: int = 200) -> Response:
        return self.shown(self.get_queryset().get(id=upload.id), status)


ROUTES = [("uploads", Uploads)]
