"""Paging and sorting of the API's lists."""

from functools import cached_property, partial
from typing import Any

from django.core.paginator import Paginator
from django.db.models import F, QuerySet
from rest_framework.filters import OrderingFilter
from rest_framework.pagination import PageNumberPagination
from rest_framework.request import Request
from rest_framework.response import Response

from apps.common.errors import Refused

COUNTED_UP_TO = 50_000


class BoundedPaginator(Paginator[Any]):
    """Counts no further than it must, so that a page of a million rows opens as quickly as one of a tenth."""

    template_name = "pagination.html"

    def __init__(self, rows: Any, per_page: int, page: str) -> None:
        super().__init__(rows, per_page)
        number = int(page) if page.isdecimal() and len(page) < 10 else 1
        self.bound = max(COUNTED_UP_TO, (number + 1) * per_page)

    @cached_property
    def count(self) -> int:
        rows: Any = self.object_list
        return rows.order_by().values("pk")[: self.bound + 1].count() if isinstance(rows, QuerySet) else len(rows)

    @property
    def is_exact(self) -> bool:
        return self.count <= self.bound or not isinstance(self.object_list, QuerySet)


class Pages(PageNumberPagination):
    page_size = 100
    page_size_query_param = "page_size"
    max_page_size = 1000
    last_page_strings = ()

    def paginate_queryset(self, queryset: Any, request: Request, view: Any = None) -> list[Any] | None:
        exact = request.query_params.get("exact_count") == "true"
        bounded: Any = partial(BoundedPaginator, page=request.query_params.get("page", ""))
        self.django_paginator_class = Paginator if exact else bounded
        return super().paginate_queryset(queryset, request, view)

    def get_paginated_response(self, data: Any) -> Response:
        response = super().get_paginated_response(data)
        if self.page and isinstance(self.page.paginator, BoundedPaginator) and not self.page.paginator.is_exact:
            response.data["count"] = None
        return response

    def get_paginated_response_schema(self, schema: dict[str, Any]) -> dict[str, Any]:
        paged = super().get_paginated_response_schema(schema)
        meaning = f"Null past {COUNTED_UP_TO:,} rows, unless `exact_count` is asked for."
        paged["properties"]["count"] |= {"nullable": True, "description": meaning}
        return paged

    def get_schema_operation_parameters(self, view: Any) -> list[dict[str, Any]]:
        exact = {"name": "exact_count", "in": "query", "schema": {"type": "boolean"}}
        return [*super().get_schema_operation_parameters(view), exact]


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
