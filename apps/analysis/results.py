"""Reads stored results into the tables that a summary is made of."""

from typing import Any

import pandas as pd
from django.db.models import QuerySet, Sum

from apps.analysis.models import Method
from apps.common.database import read_frame
from apps.patients.models import Patient
from apps.procedures.models import Lesion, Map, Procedure, Recording, Segment
from egmlab.analysis import summary

_OF_SEGMENT = {
    "id": "id",
    "patient": "procedure__patient",
    "catheter": "catheter",
    "is_reference": "is_reference",
    "calibrated": "calibrated",
}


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


def _table(segments: QuerySet[Segment], results: str, dtypes: dict[str, str]) -> pd.DataFrame:
    columns = {name: (_OF_SEGMENT.get(name, f"{results}__{name}"), dtype) for name, dtype in dtypes.items()}
    return read_frame(segments.filter(active=True), columns)


def _described(patient: Patient) -> dict[str, Any]:
    fields = ("pseudonym", "simulated", "age_years", "sex", "diagnosis")
    return {"id": str(patient.id), **{name: getattr(patient, name) for name in fields}}
