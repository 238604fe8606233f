"""Reads stored results into the tables that a summary is made of."""

from typing import Any

import pandas as pd
from django.db.models import Case, F, Q, QuerySet, Sum, Value, When

from apps.analysis.models import Method
from apps.common.database import read_frame
from apps.patients.models import Patient
from apps.procedures.models import Lesion, Map, MappingPoint, Procedure, Recording, Segment
from egmlab.analysis import summary

_OF_SEGMENT = {
    "id": "id",
    "patient": "procedure__patient",
    "catheter": "catheter",
    "is_reference": "is_reference",
    "calibrated": "calibrated",
}
_IF_SATURATED = {"quality": (Q(markers__quality="ok"), "saturated"), "dispersed": (Q(), None)}


def summarize(
    patients: QuerySet[Patient], procedures: QuerySet[Procedure], maps: QuerySet[Map], segments: QuerySet[Segment]
) -> dict[str, Any]:
    """The results of `procedures`, which are those of `patients`, from these of their maps and segments."""
    ids = list(procedures.values_list("id", flat=True))
    counts = {
        "procedures": len(ids),
        "recordings": Recording.objects.filter(procedure__in=ids).count(),
        "maps": maps.count(),
        "mapping_points": maps.aggregate(points=Sum("point_count", default=0))["points"],
        "lesions": Lesion.objects.filter(procedure__in=ids).count(),
    }
    table = electrograms(segments, summary.ELECTROGRAM_COLUMNS | {"method": "category"})
    methods = Method.objects.filter(id__in=list(table["method"].cat.categories)).order_by("created_at")
    return summary.summarize(
        table,
        sites(segments, summary.SITE_COLUMNS),
        patients={str(patient.id): _described(patient) for patient in patients},
        counts=counts,
        methods=[{"id": str(method.id), **method.description} for method in methods],
    )


def electrograms(segments: QuerySet[Segment], dtypes: dict[str, str]) -> pd.DataFrame:
    """A row for each active electrogram, with these columns of the segment and of its markers."""
    return _table(segments.filter(kind=Segment.Kind.ELECTROGRAM), "markers", dtypes)


def sites(segments: QuerySet[Segment], dtypes: dict[str, str]) -> pd.DataFrame:
    return _table(segments.filter(kind=Segment.Kind.SITE), "site_markers", dtypes)


def unsaturated(segments: QuerySet[Segment]) -> QuerySet[Segment]:
    return segments.exclude(_saturated())


def with_saturated(segments: QuerySet[Segment]) -> QuerySet[Segment]:
    return segments.annotate(saturated=Case(When(_saturated(), then=True), default=False))


def usable(segments: QuerySet[Segment]) -> QuerySet[Segment]:
    """The electrograms that enter statistics."""
    return unsaturated(segments).filter(is_reference=False, markers__quality="ok")


def _saturated() -> Q:
    """The electrogram of a mapping point at which the amplifier saturated, and its site."""
    points = MappingPoint.objects.filter(saturated=True, segment__isnull=False)
    return Q(id__in=points.values("segment")) | Q(
        id__in=points.filter(segment__site__isnull=False).values("segment__site")
    )


def _table(segments: QuerySet[Segment], results: str, dtypes: dict[str, str]) -> pd.DataFrame:
    columns = {name: (_OF_SEGMENT.get(name, f"{results}__{name}"), dtype) for name, dtype in dtypes.items()}
    # A saturated point's markers may look sound, but no statistic may count them.
    for name, (sound, instead) in _IF_SATURATED.items():
        if name in columns:
            lookup, dtype = columns[name]
            verdict = Case(When(_saturated() & sound, then=Value(instead)), default=F(lookup))
            segments, columns[name] = segments.annotate(**{f"counted_{name}": verdict}), (f"counted_{name}", dtype)
    return read_frame(segments.filter(active=True), columns)


def _described(patient: Patient) -> dict[str, Any]:
    fields = ("pseudonym", "simulated", "age_years", "sex", "diagnosis")
    return {"id": str(patient.id), **{name: getattr(patient, name) for name in fields}}
