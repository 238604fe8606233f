from typing import Any

from django_filters import rest_framework as filters
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from apps.jobs import services as jobs
from apps.jobs.models import Status
from apps.organizations.scoped_api import ReadOnlyViewSet
from apps.organizations.tenancy import organization_scope
from apps.uploads import room, services
from apps.uploads.models import Upload
from apps.uploads.serializers import NewUploadSerializer, OptionsSerializer, UploadSerializer
from apps.uploads.tus.api import Transfers

_FORM_ALLOWANCE = 2**16  # of a request that is not its files; their exact size is checked later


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

    def before_receiving(self, size_bytes: int) -> None:
        if self.action == "create":
            with organization_scope(self.membership.organization):
                room.check_room(max(0, size_bytes - _FORM_ALLOWANCE))

    def _now(self, upload: Upload, status: int = 200) -> Response:
        return self.shown(self.get_queryset().get(id=upload.id), status)


ROUTES = [("uploads", Uploads), ("transfers", Transfers)]
