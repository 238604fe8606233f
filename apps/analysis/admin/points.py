from typing import Any

from django.contrib import admin
from django.db.models import Exists, OuterRef, QuerySet
from django.http import HttpRequest

from apps.analysis.admin import columns
from apps.analysis.admin.columns import YES_NO, value_column
from apps.analysis.admin.segments import segment_context
from apps.common.templatetags.display import link
from apps.organizations.navigation import DATA, Entry
from apps.organizations.scoped_admin import ChoiceFilter, ScopedAdmin, choice_filter, column
from apps.organizations.site import site
from apps.patients.services import record_view
from apps.procedures.models import MappingPoint, Tagging, Term
from egmlab.analysis.formatting import figure


class TagFilter(ChoiceFilter):
    title = "tag"
    parameter_name = "taggings__name"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        used = Term.objects.filter(Exists(Tagging.objects.filter(name=OuterRef("id"))))
        return [(str(term.id), term.text) for term in used]


@admin.register(MappingPoint, site=site)
class MappingPointAdmin(ScopedAdmin):
    entry = Entry("Mapping points", "scatter_plot", DATA, 30)
    page_template = "analysis/point.html"
    link_filters = ("map", "map__procedure", "map__procedure__patient")
    empty_text = "Mapping points appear here once the export of a mapping system has been uploaded."
    list_display = [
        column("Point", str, "point_id"),
        columns.patient_column("map__procedure__patient"),
        column("Map", lambda point: link(point.map), "map__number"),
        value_column("Bipolar, mV", "bipolar_mv"),
        value_column("Unipolar, mV", "unipolar_mv"),
        value_column("LAT, ms", "lat_ms"),
        column("Tags", lambda point: ", ".join(point.tags) or None),
        *columns.marker_columns("segment__", ("df_hz",)),
    ]
    list_filter = [
        TagFilter,
        *columns.marker_filters("segment__"),
        choice_filter("location only", "location_only", YES_NO),
    ]

    def get_queryset(self, request: HttpRequest) -> QuerySet[MappingPoint]:
        points = MappingPoint.objects.select_related("map__procedure__patient", "segment__markers")
        return points.prefetch_related("taggings__name")

    def page_context(self, request: HttpRequest, instance: MappingPoint) -> dict[str, Any]:
        record_view(instance.map.procedure.patient, "mapping point")
        facts = {
            "Patient": link(instance.map.procedure.patient),
            "Map": link(instance.map),
            "Position, mm": ", ".join(figure(value) for value in (instance.x, instance.y, instance.z)),
            "Bipolar, mV": figure(instance.bipolar_mv),
            "Unipolar, mV": figure(instance.unipolar_mv),
            "LAT, ms": figure(instance.lat_ms),
            "Impedance, Ω": figure(instance.impedance_ohm),
            "Force, g": figure(instance.force_g),
            "Tags": ", ".join(instance.tags) or None,
            "Site": link(instance.segment and instance.segment.site),
            "Recording": link(instance.recording),
        }
        return {"facts": facts, **(segment_context(instance.segment) if instance.segment else {})}
