"""The one site."""

from typing import Any

from django.contrib.admin.models import LogEntry
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import URLPattern, path
from unfold.sites import UnfoldAdminSite

import egmlab
from apps.organizations.middleware import SESSION_KEY, membership_of
from apps.organizations.models import Membership
from apps.organizations.roles import Ability

# Django's and Unfold's views that know of no organization, or of no lock-out.
_UNUSED_VIEWS = {"autocomplete", "view_on_site", "password_change", "password_change_done"}


class Site(UnfoldAdminSite):
    index_title = "Home"
    index_template = "reports/first_page.html"

    def get_urls(self) -> list[URLPattern]:
        switch = path("switch/<slug:slug>/", self.admin_view(self.switch), name="switch")
        return [switch, *(url for url in super().get_urls() if getattr(url, "name", None) not in _UNUSED_VIEWS)]

    def switch(self, request: HttpRequest, slug: str) -> HttpResponse:
        get_object_or_404(Membership, user=request.user, organization__slug=slug)
        request.session[SESSION_KEY] = slug
        return redirect("admin:index")

    def each_context(self, request: HttpRequest) -> dict[str, Any]:
        membership = membership_of(request)
        return super().each_context(request) | {
            "notice": egmlab.NOTICE,
            "membership": membership,
            "api": f"/api/v1/orgs/{membership.organization.slug}/" if membership else "",
            "can": {ability.value: bool(membership and membership.can(ability)) for ability in Ability},
        }

    def app_index(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        return redirect("admin:index")

    def search(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        raise Http404  # Unfold's search caches what was typed, by user and not by organization

    def get_log_entries(self, request: HttpRequest) -> QuerySet[LogEntry]:
        return LogEntry.objects.none()


site = Site()
