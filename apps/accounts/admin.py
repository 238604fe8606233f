from typing import Any

from allauth.mfa.models import Authenticator
from django.conf import settings
from django.contrib import admin
from django.db.models import Count, Exists, OuterRef, QuerySet
from django.http import HttpRequest
from django.template.response import TemplateResponse

from apps.accounts import invitations, marker_form, services
from apps.accounts.models import Token
from apps.accounts.serializers import TokenSerializer
from apps.common.templatetags.display import moment
from apps.organizations.middleware import membership_of
from apps.organizations.models import Membership, Organization
from apps.organizations.navigation import ORGANIZATION, Entry
from apps.organizations.roles import Ability, Role
from apps.organizations.scoped_admin import ScopedAdmin, column
from apps.organizations.site import site
from apps.organizations.tenancy import current_organization


@admin.register(Membership, site=site)
class SettingsAdmin(ScopedAdmin):
    ability = Ability.MANAGE
    entry = Entry("Members and settings", "settings", ORGANIZATION, 20)

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> TemplateResponse:
        organization = current_organization()
        context = {
            "parent": None,
            "organization": organization,
            "members": services.members().annotate(
                two_factor=Exists(Authenticator.objects.filter(user=OuterRef("user")))
            ),
            "invitations": invitations.open_ones(),
            "sends_mail": settings.EGMLAB_SENDS_MAIL,
            "roles": Role.choices,
            "date_choices": Organization.Dates.choices,
            "marker_settings": marker_form.groups(organization.marker_settings),
        }
        return self.render(request, "accounts/settings.html", self.entry.title, context)


@admin.register(Token, site=site)
class TokenAdmin(ScopedAdmin):
    ability = Ability.BROWSE
    entry = Entry("API tokens", "key", ORGANIZATION, 30)

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> TemplateResponse:
        membership = membership_of(request)
        assert membership
        context = {
            "parent": None,
            "tokens": services.tokens_seen_by(membership),
            "days": TokenSerializer().fields["days"],
        }
        return self.render(request, "accounts/tokens.html", self.entry.title, context)


@admin.register(Organization, site=site)
class OrganizationAdmin(ScopedAdmin):
    """The operator's page."""

    entry = Entry("All organizations", "domain", ORGANIZATION, 50)
    list_before_template = "accounts/new_organization.html"
    list_display = [
        "name",
        "slug",
        column("Members", lambda organization: organization.member_count, "member_count"),
        column("Created", lambda organization: moment(organization.created_at), "created_at"),
    ]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Organization]:
        return Organization.objects.annotate(member_count=Count("memberships"))

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return bool(getattr(request.user, "is_superuser", False))
