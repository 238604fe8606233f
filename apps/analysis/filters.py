from typing import Any

from django.db.models import Q, QuerySet
from django_filters import rest_framework as filters

from apps.analysis.models import QUALITY_CHOICES
from apps.procedures.models import MappingPoint, Segment, Tagging
from apps.procedures.terms import folded_digest
from egmlab.clustering import CLASS_NAMES
from egmlab.markers import MARKERS

SITE_FIGURES = ("dispersion_score", "span", "vavp_kurtosis", "vavp_skewness")


def with_tag(points: QuerySet[MappingPoint], tag: str) -> QuerySet[MappingPoint]:
    """By name, whatever its case, accents and spacing, or by its stand-in."""
    shown = Q(name__folded_digest=folded_digest(tag), name__state__in=["usual", "approved"])
    return points.filter(id__in=Tagging.objects.filter(shown | Q(name__text=tag)).values("point"))


def _marker_filters(path: str) -> dict[str, filters.Filter]:
    return {
        "class": filters.ChoiceFilter(f"{path}__published_class", choices=list(CLASS_NAMES.items())),
        "quality": filters.ChoiceFilter(f"{path}__quality", choices=list(QUALITY_CHOICES.items())),
        "fractionated": filters.BooleanFilter(f"{path}__fractionated"),
        **{name: filters.RangeFilter(f"{path}__{name}") for name in MARKERS},
    }


class BlindSegmentFilter(filters.FilterSet):
    """All that a reviewer may filter by."""

    patient = filters.UUIDFilter("procedure__patient")
    procedure = filters.UUIDFilter()
    recording = filters.UUIDFilter()
    site = filters.UUIDFilter()

    class Meta:
        model = Segment
        fields = ["kind", "catheter", "is_reference", "calibrated"]


class SegmentFilter(BlindSegmentFilter):
    """Later apps add their own to `base_filters`."""


SegmentFilter.base_filters.update(
    _marker_filters("markers"),
    dispersed=filters.BooleanFilter("site_markers__dispersed"),
    **{name: filters.RangeFilter(f"site_markers__{name}") for name in SITE_FIGURES},
)


class MappingPointFilter(filters.FilterSet):
    patient = filters.UUIDFilter("map__procedure__patient")
    procedure = filters.UUIDFilter("map__procedure")
    map = filters.UUIDFilter()
    segment = filters.UUIDFilter()
    tag = filters.CharFilter(method="by_tag")
    bipolar_mv = filters.RangeFilter()
    unipolar_mv = filters.RangeFilter()
    lat_ms = filters.RangeFilter()

    class Meta:
        model = MappingPoint
        fields = ["location_only"]

    def by_tag(self, points: QuerySet[MappingPoint], name: str, tag: Any) -> QuerySet[MappingPoint]:
        return with_tag(points, tag)


MappingPointFilter.base_filters.update(_marker_filters("segment__markers"))
