"""The base of the site's pages.

Pages only read. Their forms and buttons call the REST API (see api.js), so each change has one way in, with one
check of rights and one audit entry, and whatever the site can do, the API can.
"""

from collections.abc import Callable
from typing import Any

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.template.response import TemplateResponse
from django.urls import URLPattern, path, reverse
from django.utils.text import slugify
from unfold.admin import ModelAdmin

from apps.common.lists import BoundedPaginator
from apps.organizations.middleware import membership_of
from apps.organizations.navigation import Entry
from apps.organizations.roles import Ability


class ScopedAdmin(ModelAdmin):
    """A list with filters and sorting and, where `page_template` is set, a page for each object."""

    ability = Ability.READ
    entry: Entry | None = None
    page_template = ""
    link_filters: tuple[str, ...] = ()  # lookups that other pages link with, such as "procedure__patient"
    empty_text = "Nothing is here yet."

    actions = None
    list_per_page = 50
    list_filter_submit = True
    show_full_result_count = False
    show_facets = admin.ShowFacets.NEVER
    empty_value_display = "–"

    def page_context(self, request: HttpRequest, instance: Any) -> dict[str, Any]:
        return {}

    def list_context(self, request: HttpRequest) -> dict[str, Any]:
        return {}

    def get_urls(self) -> list[URLPattern]:
        urls = [self.url("", self.changelist_view, "changelist")]
        return [*urls, self.url("<uuid:id>/", self.page_view, "change")] if self.page_template else urls

    def url(self, route: str, view: Callable[..., HttpResponse], name: str) -> URLPattern:
        """An address under this model's, open to those who may see its list."""

        def guarded(request: HttpRequest, **kwargs: Any) -> HttpResponse:
            if not self.has_view_permission(request):
                raise PermissionDenied
            return view(request, **kwargs)

        return path(
            route, self.admin_site.admin_view(guarded), name=f"{self.opts.app_label}_{self.opts.model_name}_{name}"
        )

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> TemplateResponse:
        title = self.entry.title if self.entry else str(self.opts.verbose_name_plural).capitalize()
        return super().changelist_view(request, {"title": title, **self.list_context(request)})

    def page_view(self, request: HttpRequest, id: Any) -> HttpResponse:
        instance = self.instance_or_404(request, id)
        return self.render(
            request, self.page_template, str(instance), {"object": instance, **self.page_context(request, instance)}
        )

    def instance_or_404(self, request: HttpRequest, id: Any) -> Any:
        instance = self.get_queryset(request).filter(pk=id).first()
        if instance is None:
            raise Http404
        return instance

    def render(self, request: HttpRequest, template: str, title: str, context: dict[str, Any]) -> TemplateResponse:
        request.current_app = self.admin_site.name
        parent = {
            "title": self.entry.title if self.entry else str(self.opts.verbose_name_plural).capitalize(),
            "link": reverse(f"admin:{self.opts.app_label}_{self.opts.model_name}_changelist"),
        }
        shared = self.admin_site.each_context(request)
        return TemplateResponse(request, template, {**shared, "title": title, "parent": parent, **context})

    def get_paginator(self, request: HttpRequest, queryset: Any, per_page: int, *args: Any, **kwargs: Any) -> Any:
        return BoundedPaginator(queryset, per_page, request.GET.get("p", ""))

    def get_list_display_links(self, request: HttpRequest, list_display: Any) -> Any:
        return list_display[:1] if self.page_template else None

    def lookup_allowed(self, lookup: str, value: Any, request: HttpRequest) -> bool:
        """Only the filters on offer: any other lookup could probe a column that the page does not show."""
        offered = [each[0] if isinstance(each, tuple) else each for each in self.get_list_filter(request)]
        names = [each if isinstance(each, str) else each.parameter_name for each in offered]
        return lookup in self.link_filters or any(
            lookup in (name, f"{name}__exact", f"{name}__isnull", f"{name}_from", f"{name}_to") for name in names
        )

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        membership = membership_of(request)
        return membership is not None and membership.can(self.ability)

    def has_module_permission(self, request: HttpRequest) -> bool:
        return False  # the sidebar lists the pages, not Django's index of tables

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False


def column(title: str, value: Callable[[Any], Any], sort: str | None = None) -> Callable[[Any], Any]:
    """An entry of `list_display`."""

    def cell(instance: Any) -> Any:
        return value(instance)

    cell.__name__ = slugify(title).replace("-", "_")
    return admin.display(description=title, ordering=sort)(cell)


class ChoiceFilter(admin.SimpleListFilter):
    """A filter on `parameter_name`, a lookup, with fixed choices."""

    options: dict[Any, str] = {}

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [(str(value), label) for value, label in self.options.items()]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        if self.value() is None:
            return queryset
        if self.value() not in dict(self.lookup_choices):
            return queryset.none()
        return queryset.filter(**{str(self.parameter_name): self.value()})


def choice_filter(title: str, lookup: str, options: dict[Any, str]) -> type[ChoiceFilter]:
    return type("Filter", (ChoiceFilter,), {"title": title, "parameter_name": lookup, "options": options})
