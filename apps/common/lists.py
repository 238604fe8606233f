"""Paging and sorting of the API's lists."""

from typing import Any

from django.db.models import F, QuerySet
from rest_framework.filters import OrderingFilter
from rest_framework.pagination import PageNumberPagination
from rest_framework.request import Request

from apps.common.errors import Refused


class Pages(PageNumberPagination):
    page_size = 100
    page_size_query_param = "page_size"
    max_page_size = 1000


class StableOrdering(OrderingFilter):
    """`?ordering=-name` by a view's `sortable`, a mapping of public names to lookups.

    Empty values come last, and ties are broken by id, so that paging neither skips nor repeats a row.
    """

    def filter_queryset(self, request: Request, queryset: QuerySet[Any], view: Any) -> QuerySet[Any]:
        sortable: dict[str, str] = getattr(view, "sortable", {})
        order: list[Any] = []
        for term in filter(None, request.query_params.get(self.ordering_param, "").split(",")):
            lookup = sortable.get(term.removeprefix("-"))
            if lookup is None:
                raise Refused(f"This list can be sorted by: {', '.join(sortable) or 'nothing'}.", field="ordering")
            order.append(F(lookup).desc(nulls_last=True) if term.startswith("-") else F(lookup).asc(nulls_last=True))
        return queryset.order_by(*(order or queryset.query.order_by or queryset.model._meta.ordering), "pk")

    def get_schema_operation_parameters(self, view: Any) -> list[dict[str, Any]]:
        sortable = getattr(view, "sortable", {})
        if not sortable:
            return []
        choices = [*sortable, *(f"-{name}" for name in sortable)]
        return [{"name": self.ordering_param, "in": "query", "schema": {"type": "string", "enum": choices}}]
