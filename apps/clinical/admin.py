from typing import Any

from django.contrib import admin
from django.db.models import Count, QuerySet
from django.http import HttpRequest
from django.utils.html import format_html

from apps.clinical import services
from apps.clinical.models import ClinicalTable, Column
from apps.common.templatetags.display import moment
from apps.organizations.navigation import DATA, Entry
from apps.organizations.scoped_admin import ScopedAdmin, column
from apps.organizations.site import site

_TONES = {"pending": "warn", "applied": "good"}


def _state(sent: ClinicalTable) -> str:
    return format_html('<span class="badge {}">{}</span>', _TONES.get(sent.state, "plain"), sent.get_state_display())


@admin.register(ClinicalTable, site=site)
class ClinicalTableAdmin(ScopedAdmin):
    entry = Entry("Clinical tables", "table_chart", DATA, 5)
    page_template = "clinical/table.html"
    list_before_template = "clinical/overview.html"
    empty_text = "No table has been sent yet."
    list_display = [
        column("Table", str),
        column("State", _state, "state"),
        column("Rows", lambda sent: sent.row_count, "row_count"),
        column("Patients", lambda sent: sent.outcome and sent.outcome["patients"]),
        column("By", lambda sent: sent.created_by),
        column("When", lambda sent: moment(sent.created_at), "created_at"),
    ]
    ordering = ["-created_at"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[ClinicalTable]:
        return ClinicalTable.objects.select_related("created_by").defer("sealed")

    def list_context(self, request: HttpRequest) -> dict[str, Any]:
        columns = Column.objects.annotate(patient_count=Count("cells__patient", distinct=True)).order_by("position")
        return {"kept_columns": columns, "max_mb": services.MAX_BYTES // 10**6}

    def page_context(self, request: HttpRequest, instance: ClinicalTable) -> dict[str, Any]:
        return {"state": _state(instance), "is_sender": instance.created_by_id == request.user.pk}
