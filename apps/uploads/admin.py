from typing import Any

from django.conf import settings
from django.contrib import admin
from django.db.models import Count, QuerySet
from django.http import HttpRequest
from django.template.defaultfilters import filesizeformat
from django.utils.text import Truncator

from apps.common.templatetags.display import badge, moment
from apps.jobs.models import Status
from apps.organizations.navigation import DAILY, Entry
from apps.organizations.scoped_admin import ScopedAdmin, choice_filter, column
from apps.organizations.site import site
from apps.uploads.models import Upload
from egmlab.analysis.formatting import counted


def _remark(upload: Upload) -> str | None:
    if upload.job.error:
        return Truncator(upload.job.error).chars(70)
    return counted(len(upload.warnings), "warning") if upload.warnings else None


@admin.register(Upload, site=site)
class UploadAdmin(ScopedAdmin):
    entry = Entry("Upload", "upload", DAILY, 10)
    page_template = "uploads/upload.html"
    list_before_template = "uploads/drop_zone.html"
    empty_text = "Nothing has been uploaded yet."
    list_display = [
        column("Upload", str),
        column("Status", lambda upload: badge(upload.job.status), "job__status"),
        column("Patients", lambda upload: upload.patient_count, "patient_count"),
        column("Size", lambda upload: filesizeformat(upload.size_bytes), "size_bytes"),
        column("Remarks", _remark),
        column("By", lambda upload: upload.job.created_by),
        column("When", lambda upload: moment(upload.created_at), "created_at"),
    ]
    list_filter = [choice_filter("status", "job__status", dict(Status.choices))]
    ordering = ["-created_at"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Upload]:
        patients = Count("deliveries__procedure__patient", distinct=True)
        return Upload.objects.select_related("job__created_by").annotate(patient_count=patients)

    def list_context(self, request: HttpRequest) -> dict[str, Any]:
        return {"max_gb": settings.EGMLAB_MAX_UPLOAD_BYTES // 10**9}

    def page_context(self, request: HttpRequest, instance: Upload) -> dict[str, Any]:
        return {"deliveries": instance.deliveries.select_related("procedure__patient")}
