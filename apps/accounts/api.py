from datetime import timedelta
from typing import Any, cast

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import exceptions, generics
from rest_framework.request import Request
from rest_framework.response import Response

from apps.accounts import invitations, serializers, services
from apps.accounts.models import Invitation, Token
from apps.organizations.models import Membership, Organization, User
from apps.organizations.roles import Ability, Role
from apps.organizations.scoped_api import ReadOnlyViewSet, ScopedView
from apps.organizations.tenancy import organization_scope


class OrganizationsView(generics.ListAPIView):
    """The caller's organizations; for the operator, all of them."""

    queryset = Organization.objects.all()
    serializer_class = serializers.OrganizationSerializer

    def get_queryset(self) -> QuerySet[Organization]:
        user = cast(User, self.request.user)
        return Organization.objects.all() if user.is_superuser else Organization.objects.filter(memberships__user=user)

    @extend_schema(
        request=serializers.NewOrganizationSerializer, responses={201: serializers.NewOrganizationSerializer}
    )
    @transaction.atomic
    def post(self, request: Request) -> Response:
        """Make an organization with its first admin. For the operator only."""
        operator = cast(User, request.user)
        if not operator.is_superuser:
            raise exceptions.PermissionDenied("Only the server's operator can make an organization.")
        form = serializers.NewOrganizationSerializer(data=request.data)
        form.is_valid(raise_exception=True)
        given = form.validated_data
        organization = services.create_organization(given["slug"], given["name"], actor=operator)
        with organization_scope(organization, operator):
            admin = services.add_member(given["admin"], Role.ADMIN, existing=given["existing"])
        return Response({"slug": organization.slug, "name": organization.name, "password": admin.password}, 201)


class OrganizationView(ScopedView):
    read_ability = Ability.BROWSE
    write_ability = Ability.MANAGE
    serializer_class = serializers.OrganizationSerializer
    filter_backends = ()

    def get(self, request: Request, org: str) -> Response:
        return self.shown(self.membership.organization)

    def patch(self, request: Request, org: str) -> Response:
        """New marker settings measure everything again. Keeping years only cannot be undone for stored dates."""
        return self.shown(services.change_settings(**self.validated(self.serializer_class, partial=True)))


class Members(ReadOnlyViewSet):
    read_ability = Ability.RESEARCH
    write_ability = Ability.MANAGE
    queryset = Membership.objects.none()
    serializer_class = serializers.MemberSerializer
    filterset_fields = ["role"]

    def get_queryset(self) -> QuerySet[Membership]:
        return self.queryset if getattr(self, "swagger_fake_view", False) else services.members()

    @extend_schema(request=serializers.NewMemberSerializer, responses={201: serializers.AddedMemberSerializer})
    def create(self, request: Request, **route: Any) -> Response:
        member = services.add_member(**self.validated(serializers.NewMemberSerializer))
        return Response({**self.get_serializer(member.membership).data, "password": member.password}, 201)

    def partial_update(self, request: Request, **route: Any) -> Response:
        membership = self.get_object()
        role = self.validated(self.serializer_class, partial=True).get("role", membership.role)
        return self.shown(services.change_role(membership, role))

    def destroy(self, request: Request, **route: Any) -> Response:
        services.remove_member(self.get_object())
        return Response(status=204)


class Invitations(ReadOnlyViewSet):
    """Those that can still be accepted."""

    read_ability = write_ability = Ability.MANAGE
    queryset = Invitation.objects.none()
    serializer_class = serializers.InvitationSerializer

    def get_queryset(self) -> QuerySet[Invitation]:
        return self.queryset if getattr(self, "swagger_fake_view", False) else invitations.open_ones()

    @extend_schema(responses={201: serializers.SentInvitationSerializer})
    def create(self, request: Request, **route: Any) -> Response:
        """Invite someone, in place of any earlier invitation to their address."""
        sent = invitations.invite(self.membership.user, request=request, **self.validated(self.serializer_class))
        return Response({**self.get_serializer(sent.invitation).data, "link": sent.link, "mailed": sent.mailed}, 201)

    def destroy(self, request: Request, **route: Any) -> Response:
        """Withdraw the invitation."""
        invitations.withdraw(self.get_object())
        return Response(status=204)


class Tokens(ReadOnlyViewSet):
    """Each member makes their own tokens. An admin sees and can revoke everyone's."""

    read_ability = write_ability = Ability.BROWSE
    queryset = Token.objects.none()
    serializer_class = serializers.TokenSerializer

    def get_queryset(self) -> QuerySet[Token]:
        return self.queryset if getattr(self, "swagger_fake_view", False) else services.tokens_seen_by(self.membership)

    @extend_schema(responses={201: serializers.IssuedTokenSerializer})
    def create(self, request: Request, **route: Any) -> Response:
        given = self.validated(self.serializer_class)
        expires_at = timezone.now() + timedelta(days=given["days"])
        if isinstance(request.auth, Token) and request.auth.expires_at:  # or a stolen one could renew itself for ever
            expires_at = min(expires_at, request.auth.expires_at)
        token, secret = services.issue_token(self.membership, given["name"], expires_at)
        return Response({**self.get_serializer(token).data, "token": secret}, 201)

    def destroy(self, request: Request, **route: Any) -> Response:
        """Revoke the token."""
        services.revoke_token(self.get_object())
        return Response(status=204)


ROUTES = [("members", Members), ("invitations", Invitations), ("tokens", Tokens)]
