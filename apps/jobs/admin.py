from typing import Any

from django.contrib import admin
from django.db.models import Count, QuerySet
from django.http import HttpRequest

from apps.common.templatetags.display import badge, moment
from apps.jobs.models import Job
from apps.organizations.navigation import ORGANIZATION, Entry
from apps.organizations.scoped_admin import ScopedAdmin, column
from apps.organizations.site import site
from egmlab.analysis.formatting import percent


@admin.register(Job, site=site)
class JobAdmin(ScopedAdmin):
    entry = Entry("Jobs", "pending_actions", ORGANIZATION, 10)
    page_template = "jobs/job.html"
    empty_text = "Uploads, clusterings and reports run as jobs, and appear here."
    list_display = [
        column("Job", str, "kind"),
        column("Status", lambda job: badge(job.status), "status"),
        column("Progress", lambda job: percent(job.progress, 0), "progress"),
        column("Started by", lambda job: job.created_by or "the server"),
        column("Created", lambda job: moment(job.created_at), "created_at"),
        column("Finished", lambda job: moment(job.finished_at), "finished_at"),
    ]
    list_filter = ["status", "kind"]
    list_select_related = ["created_by"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Job]:
        return Job.objects.filter(parent=None)

    def page_context(self, request: HttpRequest, instance: Job) -> dict[str, Any]:
        return {"parts": instance.parts.values("status").annotate(count=Count("id")).order_by("status")}
