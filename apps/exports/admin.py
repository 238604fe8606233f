from typing import Any

from django.contrib import admin
from django.db.models import Count, QuerySet
from django.http import HttpRequest
from django.template.defaultfilters import filesizeformat

from apps.common.templatetags.display import badge, link, moment, named
from apps.exports.models import Export
from apps.organizations.navigation import DATA, Entry
from apps.organizations.roles import Ability
from apps.organizations.scoped_admin import ScopedAdmin, column
from apps.organizations.site import site


def _subject(export: Export) -> str:
    return link(export.subject) if export.subject else "Every patient"


def _size(export: Export) -> str | None:
    return None if export.size_bytes is None else filesizeformat(export.size_bytes)


@admin.register(Export, site=site)
class ExportAdmin(ScopedAdmin):
    ability = Ability.RESEARCH
    entry = Entry("Exports", "download", DATA, 90)
    page_template = "exports/export.html"
    list_before_template = "exports/everyone.html"
    empty_text = "Exports appear here, and are kept for seven days. A patient's, cohort's or map's page starts one."
    list_display = [
        column("Export", named, "content"),
        column("Of", _subject),
        column("Status", lambda export: badge(export.job.status), "job__status"),
        column("Patients", lambda export: export.patient_count or None, "patient_count"),
        column("Size", _size, "size_bytes"),
        column("By", lambda export: export.job.created_by),
        column("When", lambda export: moment(export.created_at), "created_at"),
    ]
    list_filter = ["content", "format"]
    ordering = ["-created_at"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Export]:
        exports = Export.objects.select_related("job__created_by", "patient", "cohort", "map")
        return exports.annotate(patient_count=Count("holdings"))

    def page_context(self, request: HttpRequest, instance: Any) -> dict[str, Any]:
        facts = {
            "Of": _subject(instance),
            "Patients": instance.patient_count or None,
            "Size": _size(instance),
            "By": instance.job.created_by,
            "Made": moment(instance.created_at),
            "Kept until": moment(instance.expires_at),
        }
        return {"facts": facts}
