from typing import Any
from urllib.parse import urlencode

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest

from apps.analysis.admin import columns
from apps.analysis.admin.columns import YES_NO, follow, value_column
from apps.common.templatetags.display import link
from apps.organizations.navigation import DATA, Entry
from apps.organizations.scoped_admin import ScopedAdmin, choice_filter, column
from apps.organizations.site import site
from apps.procedures.models import Segment
from egmlab.analysis.formatting import figure, percent
from egmlab.markers import MARKERS

_FIRST = [
    column("Signal", str),
    columns.patient_column("procedure__patient"),
    column("At, s", lambda segment: figure((segment.recording.start_ms + segment.start_ms) / 1000), "position"),
]
_OF_ELECTROGRAMS = [
    *_FIRST,
    column("Channel", lambda segment: segment.channel, "channel__number"),
    *columns.marker_columns(""),
]
_OF_SITES = [
    *_FIRST,
    "catheter",
    value_column("Dispersed", "site_markers__dispersed", YES_NO.__getitem__),
    value_column("Score", "site_markers__dispersion_score"),
    value_column("Span", "site_markers__span", lambda share: percent(share, 0)),
    value_column("CL, ms", "site_markers__cl_ms"),
    value_column("VAVp kurtosis", "site_markers__vavp_kurtosis"),
]
_REFERENCE = choice_filter("catheter", "is_reference", {False: "Mapping", True: "Reference"})


def segment_context(segment: Segment) -> dict[str, Any]:
    """What `analysis/signal.html` shows."""
    markers = follow(segment, "markers")
    values = [(name, marker, getattr(markers, name)) for name, marker in MARKERS.items()] if markers else []
    members = segment.electrograms.filter(active=True).select_related("channel__name", "markers")
    return {
        "segment": segment,
        "markers": markers,
        "marker_values": values,
        "site_markers": follow(segment, "site_markers"),
        "members": sorted(members, key=lambda member: segment.rows.index(member.rows[0])),
    }


@admin.register(Segment, site=site)
class SegmentAdmin(ScopedAdmin):
    entry = Entry("Signals", "ecg", DATA, 40)
    page_template = "analysis/segment.html"
    list_before_template = "analysis/kinds.html"
    link_filters = ("kind", "procedure__patient", "procedure", "recording")
    empty_text = "Electrograms and sites appear here once an export with bipolar signals has been uploaded."

    def get_queryset(self, request: HttpRequest) -> QuerySet[Segment]:
        related = ("procedure__patient", "recording", "channel__name", "markers", "site_markers")
        return Segment.objects.select_related(*related)

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> tuple[Any, bool]:
        return queryset.filter(active=True, kind=_listed_kind(request)), False

    def get_list_display(self, request: HttpRequest) -> Any:
        return _OF_SITES if _listed_kind(request) == Segment.Kind.SITE else _OF_ELECTROGRAMS

    def get_list_filter(self, request: HttpRequest) -> Any:
        if _listed_kind(request) == Segment.Kind.SITE:
            return [choice_filter("dispersion", "site_markers__dispersed", YES_NO), _REFERENCE]
        return [*columns.marker_filters(""), _REFERENCE]

    def list_context(self, request: HttpRequest) -> dict[str, Any]:
        places = {name: request.GET[name] for name in self.link_filters if name in request.GET}
        tabs = {"Electrograms": Segment.Kind.ELECTROGRAM, "Sites": Segment.Kind.SITE}
        return {
            "tabs": [
                (title, urlencode(places | {"kind": kind}), kind == _listed_kind(request))
                for title, kind in tabs.items()
            ]
        }

    def page_context(self, request: HttpRequest, instance: Segment) -> dict[str, Any]:
        alike = instance.procedure.segments.filter(active=True, kind=instance.kind, is_reference=instance.is_reference)
        facts = {
            "Patient": link(instance.procedure.patient),
            "Procedure": link(instance.procedure),
            "Recording": link(instance.recording),
            "Span": f"{instance.start_ms / 1000:g} to {(instance.start_ms + instance.duration_ms) / 1000:g} s",
            "Catheter": instance.catheter + (" (reference)" if instance.is_reference else ""),
        }
        if instance.channel:
            facts |= {"Channel": str(instance.channel), "Site": link(instance.site)}
        if point := instance.points.first():
            facts["Mapping point"] = link(point)
        return segment_context(instance) | {
            "facts": facts,
            "previous": alike.filter(position__lt=instance.position).order_by("position").last(),
            "next": alike.filter(position__gt=instance.position).order_by("position").first(),
        }


def _listed_kind(request: HttpRequest) -> str:
    return request.GET.get("kind", Segment.Kind.ELECTROGRAM)
