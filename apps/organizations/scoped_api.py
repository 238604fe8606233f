"""The base of every route under /api/v1/orgs/{org}/."""

from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any, cast

from django.db import transaction
from django.http import Http404, HttpRequest, HttpResponseBase
from django.utils.cache import add_never_cache_headers
from rest_framework import exceptions, generics, viewsets
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.permissions import SAFE_METHODS
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.serializers import BaseSerializer

from apps.organizations.models import Membership, User
from apps.organizations.roles import Ability
from apps.organizations.tenancy import organization_scope


class _AlwaysJson(DefaultContentNegotiation):
    """A request for a file accepts that file's type, and is not refused for it. Errors are JSON all the same."""

    def select_renderer(self, request: Request, renderers: Any, format_suffix: str | None = None) -> Any:
        return renderers[0], renderers[0].media_type


class ScopedView(generics.GenericAPIView[Any]):
    """Runs in one transaction, as a member of the organization in the address. An error undoes all of it."""

    content_negotiation_class = _AlwaysJson
    read_ability = Ability.READ
    write_ability = Ability.RESEARCH
    action_abilities: Mapping[str, Ability] = {}  # for the actions that differ from those two
    sortable: Mapping[str, str] = {}
    membership: Membership

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        self._in_scope = False
        with ExitStack() as self._stack:
            response = super().dispatch(request, *args, **kwargs)
        add_never_cache_headers(response)
        return response

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        self.membership = self._membership(request, kwargs["org"])
        if not self.membership.can(self.needed_ability()):
            raise exceptions.PermissionDenied(f"The role {self.membership.role} does not allow this.")
        if request.content_type.startswith("multipart/"):
            self.before_receiving(int(request.META.get("CONTENT_LENGTH") or 0))
            _ = request.data  # a transfer can take hours: keep it out of the transaction
        self._stack.enter_context(organization_scope(self.membership.organization, self.membership.user))
        self._in_scope = True

    def before_receiving(self, size_bytes: int) -> None:
        """The place to refuse a form with files before any of it is read."""

    def needed_ability(self) -> Ability:
        default = self.read_ability if self.request.method in SAFE_METHODS else self.write_ability
        return self.action_abilities.get(getattr(self, "action", ""), default)

    def handle_exception(self, exc: Exception) -> Response:
        if self._in_scope:
            transaction.set_rollback(True)
        return super().handle_exception(exc)

    def validated(self, serializer: type[BaseSerializer[Any]], **options: Any) -> Any:
        """The request's body, checked."""
        given = serializer(data=self.request.data, context=self.get_serializer_context(), **options)
        given.is_valid(raise_exception=True)
        return given.validated_data

    def asked(self, serializer: type[BaseSerializer[Any]]) -> Any:
        """The request's query, checked."""
        given = serializer(data=self.request.query_params.dict())
        given.is_valid(raise_exception=True)
        return given.validated_data

    def shown(self, instance: Any, status: int = 200) -> Response:
        return Response(self.get_serializer(instance).data, status=status)

    @staticmethod
    def _membership(request: Request, slug: str) -> Membership:
        memberships = Membership.objects.select_related("organization", "user")
        token: Any = request.auth
        if token:
            memberships = memberships.filter(id=token.membership_id)  # a token opens one organization only
        membership = memberships.filter(user=cast(User, request.user), organization__slug=slug).first()
        if membership is None:
            raise Http404
        return membership


class ScopedViewSet(viewsets.ViewSetMixin, ScopedView):
    lookup_url_kwarg = "id"
    lookup_value_converter = "uuid"


class ReadOnlyViewSet(ScopedViewSet, viewsets.ReadOnlyModelViewSet[Any]):
    pass
