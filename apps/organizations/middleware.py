"""Runs each page of the site inside the organization that the user has chosen."""

from collections.abc import Callable

from django.db import transaction
from django.http import HttpRequest, HttpResponse

from apps.organizations.models import Membership
from apps.organizations.tenancy import organization_scope

SESSION_KEY = "organization"


def membership_of(request: HttpRequest) -> Membership | None:
    return getattr(request, "membership", None)


def site_scope(get_response: Callable[[HttpRequest], HttpResponse]) -> Callable[[HttpRequest], HttpResponse]:
    def middleware(request: HttpRequest) -> HttpResponse:
        if not request.path.startswith("/admin/") or not request.user.is_authenticated:
            return get_response(request)
        memberships = list(Membership.objects.filter(user=request.user).select_related("organization", "user"))
        if not memberships:
            return get_response(request)
        chosen = request.session.get(SESSION_KEY)
        membership = next((each for each in memberships if each.organization.slug == chosen), memberships[0])
        request.membership = membership  # type: ignore[attr-defined]
        with organization_scope(membership.organization, membership.user):
            response = get_response(request)
            if response.status_code >= 400:  # by now an exception has become a response
                transaction.set_rollback(True)
            return response

    return middleware
