from dataclasses import asdict
from typing import Any

from django.contrib import admin
from django.http import HttpRequest

from apps.analysis.admin import columns
from apps.analysis.admin.columns import value_column
from apps.atlas.atlas import Settings
from apps.atlas.layers import low_voltage_mv
from apps.atlas.serializers import LIMITS
from apps.common.templatetags.display import link, list_link
from apps.organizations.navigation import DATA, Entry
from apps.organizations.scoped_admin import ScopedAdmin, column
from apps.organizations.site import site
from apps.patients.services import record_view
from apps.procedures.models import Map, MappingPoint
from egmlab.analysis.formatting import counted

_SETTINGS = {
    "reach_mm": "Reach, mm",
    "depth_mm": "Depth, mm",
    "lesion_radius_mm": "Lesion radius, mm",
    "low_voltage_mv": "Low voltage, mV",
}


@admin.register(Map, site=site)
class MapAdmin(ScopedAdmin):
    entry = Entry("Maps", "deployed_code", DATA, 20)
    page_template = "atlas/map.html"
    link_filters = ("procedure", "procedure__patient")
    empty_text = "Maps appear here once the export of a mapping system has been uploaded."
    list_display = [
        column("Map", str, "number"),
        columns.patient_column("procedure__patient"),
        column("Procedure", lambda map: link(map.procedure)),
        column("Chamber", lambda map: map.get_chamber_display() or None, "chamber"),
        value_column("Points", "point_count"),
        value_column("Triangles", "triangle_count"),
    ]
    list_filter = ["chamber"]
    list_select_related = ["procedure__patient"]

    def page_context(self, request: HttpRequest, instance: Map) -> dict[str, Any]:
        record_view(instance.procedure.patient, "map")
        facts = {
            "Patient": link(instance.procedure.patient),
            "Procedure": link(instance.procedure),
            "Chamber": instance.get_chamber_display() or None,
            "Points": list_link(MappingPoint, counted(instance.point_count, "point"), map=instance.id),
        }
        settings = asdict(Settings(low_voltage_mv=low_voltage_mv(instance)))
        return {
            "facts": facts,
            "settings": [(name, label, settings[name], *LIMITS[name]) for name, label in _SETTINGS.items()],
            "siblings": instance.procedure.maps.all(),
        }
