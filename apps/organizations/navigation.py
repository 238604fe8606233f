"""The sidebar, made of the pages that the user's role can open."""

from dataclasses import dataclass
from typing import Any

from django.http import HttpRequest
from django.urls import reverse

from apps.organizations.middleware import membership_of
from apps.organizations.models import Membership
from apps.organizations.site import site

DAILY, DATA, ORGANIZATION = "", "Data", "Organization"


@dataclass(frozen=True)
class Entry:
    title: str
    icon: str  # a Material Symbols name
    group: str
    position: int


def sidebar(request: HttpRequest) -> list[dict[str, Any]]:
    groups: dict[str, list[dict[str, Any]]] = {DAILY: [], DATA: [], ORGANIZATION: []}
    groups[DAILY].append({"title": "Home", "icon": "home", "link": reverse("admin:index")})
    listed = [admin for admin in site._registry.values() if admin.entry and admin.has_view_permission(request)]
    for admin in sorted(listed, key=lambda admin: admin.entry.position):
        address = reverse(f"admin:{admin.opts.app_label}_{admin.opts.model_name}_changelist")
        groups[admin.entry.group].append({"title": admin.entry.title, "icon": admin.entry.icon, "link": address})
    groups[ORGANIZATION].append({"title": "REST API", "icon": "api", "link": reverse("api-docs")})
    return [{"title": title, "items": items} for title, items in groups.items() if items]


def organization_name(request: HttpRequest) -> str:
    membership = membership_of(request)
    return membership.organization.name if membership else ""


def other_organizations(request: HttpRequest) -> list[dict[str, str]]:
    current = membership_of(request)
    if current is None:
        return []
    others = Membership.objects.filter(user=current.user).exclude(id=current.id).select_related("organization")
    return [
        {"title": other.organization.name, "link": reverse("admin:switch", args=[other.organization.slug])}
        for other in others
    ]
