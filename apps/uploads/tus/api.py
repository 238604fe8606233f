from functools import partial
from typing import Any

from django.conf import settings
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.utils.http import http_date
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import mixins, serializers
from rest_framework.request import Request
from rest_framework.response import Response

from apps.organizations.roles import Ability
from apps.organizations.scoped_api import ScopedViewSet
from apps.organizations.tenancy import organization_scope
from apps.uploads.models import Transfer
from apps.uploads.serializers import OptionsSerializer
from apps.uploads.tus import headers, receiving, transfers


def _header(name: str, type: Any, about: str, *, required: bool = True, response: Any = False) -> OpenApiParameter:
    return OpenApiParameter(name, type, "header", required=required, description=about, response=response)


_VERSION = OpenApiParameter("Tus-Resumable", str, "header", required=True, enum=[headers.VERSION])


class MetadataSerializer(OptionsSerializer):
    filename = serializers.CharField(max_length=1000, default="export")
    fingerprint = serializers.CharField(max_length=200, required=False)


class TransferSerializer(serializers.ModelSerializer):
    filename = serializers.SerializerMethodField(help_text="From its metadata, until it is whole.")
    fingerprint = serializers.SerializerMethodField(help_text="Likewise: any text by which a client knows the file.")

    class Meta:
        model = Transfer
        fields = ["id", "filename", "fingerprint", "size_bytes", "received_bytes", "upload", "expires_at", "created_at"]

    def get_filename(self, transfer: Transfer) -> str:
        return headers.metadata(transfers.metadata_of(transfer)).get("filename", "")

    def get_fingerprint(self, transfer: Transfer) -> str:
        return headers.metadata(transfers.metadata_of(transfer)).get("fingerprint", "")


class Transfers(mixins.ListModelMixin, ScopedViewSet):
    """Your unfinished transfers. These routes speak tus 1.0; a whole transfer becomes the upload with the same id."""

    read_ability = Ability.RESEARCH
    queryset = Transfer.objects.all()
    serializer_class = TransferSerializer

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        override = request.headers.get("X-HTTP-Method-Override", "").upper()
        if request.method == "POST" and override in ("PATCH", "DELETE", "HEAD"):
            request.method = override
        response = super().dispatch(request, *args, **kwargs)
        response["Tus-Resumable"] = response["Tus-Version"] = headers.VERSION
        return response

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        if request.method not in ("GET", "OPTIONS") and request.headers.get("Tus-Resumable") != headers.VERSION:
            raise headers.WrongVersion(f"This route needs the header Tus-Resumable: {headers.VERSION}.")

    def get_queryset(self) -> QuerySet[Transfer]:
        return transfers.own().filter(upload=None) if self.action == "list" else transfers.own()

    def options(self, request: Any, *args: Any, **route: Any) -> Response:
        offered = {
            "Tus-Extension": ",".join(headers.EXTENSIONS),
            "Tus-Checksum-Algorithm": ",".join(headers.ALGORITHMS),
            "Tus-Max-Size": str(settings.EGMLAB_MAX_UPLOAD_BYTES),
        }
        return Response(status=204, headers=offered)

    @extend_schema(
        request=None,
        parameters=[
            _VERSION,
            _header("Upload-Length", int, "The file's size in bytes."),
            _header("Upload-Metadata", str, "`filename`, and the options of an upload, in Base64.", required=False),
            _header("Location", str, "Where to send the bytes.", response=[201]),
        ],
    )
    def create(self, request: Request, **route: Any) -> Response:
        """Begin a transfer."""
        size = headers.byte_count("Upload-Length", request.headers.get("Upload-Length"))
        metadata = request.headers.get("Upload-Metadata", "")
        given = MetadataSerializer(data=headers.metadata(metadata))
        given.is_valid(raise_exception=True)
        options = {name: value for name, value in given.validated_data.items() if name in OptionsSerializer().fields}
        transfer = transfers.begin(size, given.validated_data["filename"], options, metadata)
        where = {"Location": f"{request.path}{transfer.id}/"}
        return Response(self.get_serializer(transfer).data, status=201, headers=_progress(transfer) | where)

    def retrieve(self, request: Request, **route: Any) -> Response:
        """How far it is. HEAD gives the same, in Upload-Offset, Upload-Length and Upload-Metadata."""
        transfer = self.get_object()
        about = _progress(transfer) | {"Upload-Length": str(transfer.size_bytes)}
        if metadata := transfers.metadata_of(transfer):
            about["Upload-Metadata"] = metadata
        return Response(self.get_serializer(transfer).data, headers=about)

    @extend_schema(
        request={headers.CONTENT_TYPE: OpenApiTypes.BINARY},
        responses={204: None},
        parameters=[
            _VERSION,
            _header("Upload-Offset", int, "Where these bytes start: as many as have been received."),
            _header("Upload-Checksum", str, "`sha1` or `sha256`, a space, and a digest in Base64.", required=False),
            _header("Upload-Offset", int, "How many bytes have been received now.", response=[204]),
        ],
    )
    def partial_update(self, request: Request, **route: Any) -> Response:
        """Send the next bytes. With the last of them, ingestion starts."""
        transfer = self.get_object()
        if request.content_type.partition(";")[0].strip().lower() != headers.CONTENT_TYPE:
            raise headers.WrongType(f"The Content-Type must be {headers.CONTENT_TYPE}.")
        transfers.check_offset(transfer, headers.byte_count("Upload-Offset", request.headers.get("Upload-Offset")))
        checksum = headers.checksum(request.headers.get("Upload-Checksum"))
        read = request._request.read
        if length := request.headers.get("Content-Length"):
            receiving.check_room(transfer, headers.byte_count("Content-Length", length))
        elif request.META.get("wsgi.input_terminated"):  # Django takes a chunked body for an empty one
            read = request.META["wsgi.input"].read
        self._leave_transaction()
        scope = partial(organization_scope, self.membership.organization, self.membership.user)
        return Response(status=204, headers=_progress(receiving.receive(transfer, read, checksum, scope)))

    @extend_schema(parameters=[_VERSION])
    def destroy(self, request: Request, **route: Any) -> Response:
        """Give up an unfinished transfer, and delete what has arrived."""
        transfers.terminate(self.get_object())
        return Response(status=204)

    def _leave_transaction(self) -> None:
        self._in_scope = False
        self._stack.close()


def _progress(transfer: Transfer) -> dict[str, str]:
    expiry = {"Upload-Expires": http_date(transfer.expires_at.timestamp())} if transfer.expires_at else {}
    return {"Upload-Offset": str(transfer.received_bytes), **expiry}
