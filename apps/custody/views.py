from typing import Any, cast

from django.http import StreamingHttpResponse
from django.shortcuts import get_object_or_404
from django.utils.http import content_disposition_header
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import exceptions, generics, serializers
from rest_framework.request import Request
from rest_framework.response import Response

from apps.custody import services
from apps.organizations.models import Organization, User
from apps.organizations.roles import Ability
from apps.organizations.scoped_api import ScopedView


class UsageSerializer(serializers.Serializer):
    storage_bytes = serializers.IntegerField(read_only=True)
    storage_quota_bytes = serializers.IntegerField(
        min_value=0, max_value=2**62, allow_null=True, help_text="Null: no quota."
    )
    running_jobs = serializers.IntegerField(read_only=True)
    running_jobs_quota = serializers.IntegerField(
        min_value=1, max_value=10**6, allow_null=True, help_text="Null: no quota."
    )
    queued_jobs = serializers.IntegerField(read_only=True)


class UsageView(ScopedView):
    serializer_class = UsageSerializer
    filter_backends = ()

    def get(self, request: Request, org: str) -> Response:
        """What the organization uses of its quotas."""
        return self.shown(services.usage())


class AllDataView(ScopedView):
    read_ability = Ability.MANAGE
    filter_backends = ()

    @extend_schema(responses={(200, "application/zip"): OpenApiTypes.BINARY})
    def get(self, request: Request, org: str) -> StreamingHttpResponse:
        """Every table as JSON Lines, and every stored file."""
        disposition = content_disposition_header(True, f"egmlab-{self.membership.organization.slug}.zip")
        headers = {"Content-Disposition": str(disposition)}
        return StreamingHttpResponse(services.take_out(), content_type="application/zip", headers=headers)


class QuotasView(generics.GenericAPIView[Any]):
    """An organization's usage and quotas. For the operator only."""

    serializer_class = UsageSerializer
    filter_backends = ()

    def get(self, request: Request, org: str) -> Response:
        return Response(services.set_quotas(self._organization(org), None))

    def patch(self, request: Request, org: str) -> Response:
        organization = self._organization(org)
        given = UsageSerializer(data=request.data, partial=True)
        given.is_valid(raise_exception=True)
        return Response(services.set_quotas(organization, cast(User, request.user), **given.validated_data))

    def _organization(self, slug: str) -> Organization:
        if not cast(User, self.request.user).is_superuser:
            raise exceptions.PermissionDenied("Only the server's operator can see and set quotas here.")
        return get_object_or_404(Organization, slug=slug)
