from typing import Any

from django.contrib import admin
from django.db.models import Count, QuerySet, Sum
from django.http import HttpRequest

from apps.analysis.admin import columns
from apps.analysis.admin.columns import value_column
from apps.common.templatetags.display import link, list_link, moment
from apps.organizations.navigation import DATA, Entry
from apps.organizations.scoped_admin import ScopedAdmin, column
from apps.organizations.site import site
from apps.patients.services import record_view
from apps.procedures.models import CHANNEL_KINDS, LAYOUTS, Procedure, Recording, Segment
from egmlab.analysis.formatting import counted, figure, words


def when(procedure: Procedure) -> str | None:
    if procedure.date:
        return f"{procedure.date} (shifted)"
    return str(procedure.year) if procedure.year else None


@admin.register(Procedure, site=site)
class ProcedureAdmin(ScopedAdmin):
    entry = Entry("Procedures", "clinical_notes", DATA, 10)
    page_template = "analysis/procedure.html"
    link_filters = ("patient",)
    empty_text = "Procedures appear here once an export has been uploaded."
    list_display = [
        column("Procedure", str, "system"),
        columns.patient_column("patient"),
        column("Date", when, "date"),
        column("Diagnosis", lambda procedure: words(procedure.diagnosis), "diagnosis"),
        value_column("Recordings", "recording_count"),
        column("Uploaded", lambda procedure: moment(procedure.created_at), "created_at"),
    ]
    list_filter = ["system", "diagnosis", "simulated"]
    ordering = ["-created_at"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Procedure]:
        return Procedure.objects.select_related("patient").annotate(recording_count=Count("recordings"))

    def page_context(self, request: HttpRequest, instance: Procedure) -> dict[str, Any]:
        record_view(instance.patient, "procedure")
        electrograms = instance.segments.filter(active=True, kind=Segment.Kind.ELECTROGRAM).count()
        rf = instance.rf_applications.aggregate(count=Count("id"), ms=Sum("duration_ms"))
        facts = {
            "Patient": link(instance.patient),
            "Date": when(instance),
            "Diagnosis": words(instance.diagnosis),
            "Traces": list_link(Recording, counted(instance.recordings.count(), "recording"), procedure=instance.id),
            "Markers": list_link(Segment, counted(electrograms, "electrogram"), procedure=instance.id),
            "Lesions": instance.lesions.count(),
            "RF applications": f"{rf['count']}, for {figure(rf['ms'] / 1000)} s" if rf["ms"] else rf["count"],
        }
        channels = instance.channels.select_related("name")
        return {"facts": facts, "channels": channels, "kinds": CHANNEL_KINDS, "layouts": LAYOUTS}


@admin.register(Recording, site=site)
class RecordingAdmin(ScopedAdmin):
    entry = Entry("Recordings", "monitor_heart", DATA, 50)
    page_template = "analysis/recording.html"
    link_filters = ("procedure", "procedure__patient")
    empty_text = "Recordings appear here once an export with signals has been uploaded."
    list_display = [
        column("Recording", str, "number"),
        columns.patient_column("procedure__patient"),
        column("Procedure", lambda recording: link(recording.procedure)),
        column("Channels", lambda recording: len(recording.channel_numbers)),
        value_column("Rate, Hz", "fs_hz"),
        column("Length, s", lambda recording: figure(recording.duration_ms / 1000)),
    ]
    list_select_related = ["procedure__patient"]

    def page_context(self, request: HttpRequest, instance: Recording) -> dict[str, Any]:
        facts = {
            "Patient": link(instance.procedure.patient),
            "Procedure": link(instance.procedure),
            "Rate": f"{instance.fs_hz:g} Hz",
            "Length": f"{figure(instance.duration_ms / 1000)} s",
            "Markers": list_link(Segment, "Its electrograms", recording=instance.id),
        }
        return {"facts": facts}
