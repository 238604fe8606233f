"""The patients and their procedures, after table I of Ghrissi et al. (2021)."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from django.db.models import Count, F, Max, Min, Sum

from apps.clinical import values
from apps.cohorts.selection import digest
from apps.procedures.models import Lesion, Recording, RfApplication
from apps.reports.subject import Subject
from egmlab.analysis.content import Column, Section, Table
from egmlab.analysis.formatting import words
from egmlab.analysis.summary import moments, quartiles

ORDER = 20

_MS_A_MINUTE = 60_000
_OF_PROCEDURES = {
    "procedure_min": "Procedure time, min",
    "rf_min": "RF time, min",
    "rf_applications": "RF applications",
    "lesions": "Lesions",
}
_NOTE = (
    "Procedure time runs from the export's first to its last mapping window or RF application, so it leaves out access "
    "and closure. RF time is that of the applications or, without them, of the lesions."
)


def state(subject: Subject) -> str:
    clinical = _clinical(subject)
    return digest(clinical.sort_index().to_csv()) if len(clinical.columns) else ""


def build(subject: Subject) -> Section | None:
    procedures = _procedures(subject)
    if subject.patient:
        return _of_patient(procedures)
    patients = pd.DataFrame(subject.summary["by_patient"])
    if patients.empty:
        return Section("Baseline", empty="The cohort has no patient.")
    cycle_ms = patients["medians"].map(lambda medians: medians["cl_ms"])
    data = [
        *_levels("sex", "Sex", patients["sex"].map(words, na_action="ignore").where(patients["sex"] != "")),
        _number("age_years", "Age, years", patients["age_years"]),
        *_levels("diagnosis", "Diagnosis", patients["diagnosis"].map(words).where(patients["diagnosis"] != "")),
        _number("cl_ms", "Cycle length, ms", cycle_ms),
        *(_number(name, label, procedures[name]) for name, label in _OF_PROCEDURES.items()),
    ]
    for name, column in _clinical(subject).items():
        if pd.api.types.is_float_dtype(column):
            data.append(_number("clinical", str(name), column))
        else:
            data += _levels("clinical", str(name), column.astype(object).replace({True: "yes", False: "no"}))
    columns = [Column("Characteristic", "text"), Column("Known"), Column("n"), Column("Share", "percent")]
    rows = [
        [row["label"], row["n"], row["count"], row["share"], "", ""]
        if "count" in row
        else [row["label"], row["n"], "", "", (row["mean"], row["sd"]), (row["median"], row["q1"], row["q3"])]
        for row in data
    ]
    note = f"Cycle length is each patient's median. Times, applications and lesions are for each procedure. {_NOTE}"
    if (patients["age_years"] == 90).any():
        note += " Ages over 89 count as 90."
    table = Table("Baseline", [*columns, Column("Mean ± SD"), Column("Median (quartiles)")], rows, note=note)
    return Section("Baseline", [table], data=data)


def _of_patient(procedures: pd.DataFrame) -> Section | None:
    known = procedures.dropna(how="all", subset=list(_OF_PROCEDURES))
    if known.empty:
        return None
    columns = [Column("Procedure", "text"), *map(Column, _OF_PROCEDURES.values())]
    table = Table("Times and ablation", columns, known.to_numpy().tolist(), note=_NOTE)
    return Section("Procedures", [table], data=known.to_dict("records"))


def _clinical(subject: Subject) -> pd.DataFrame:
    """Dates and free text describe no group."""
    shown = [column.name for column in values.columns() if column.type in ("number", "yes_no", "category")]
    return values.table(subject.patients)[shown].dropna(axis=1, how="all")


def _procedures(subject: Subject) -> pd.DataFrame:
    """An export with no trace of ablation leaves it unknown, not zero."""
    spans = {"first": Min("start_ms"), "last": Max(F("start_ms") + F("duration_ms"))}
    totals = {**spans, "count": Count("id"), "ms": Sum("duration_ms")}
    window_end = Max(F("start_ms") + 1000.0 * F("n_samples") / F("fs_hz"))

    def by_procedure(rows: Any, **figures: Any) -> dict[Any, dict[str, Any]]:
        grouped = rows.filter(procedure__in=subject.procedures).order_by().values("procedure").annotate(**figures)
        return {row["procedure"]: row for row in grouped}

    windows = by_procedure(Recording.objects.filter(is_window=True), first=spans["first"], last=window_end)
    applications, lesions = by_procedure(RfApplication.objects, **totals), by_procedure(Lesion.objects, **totals)
    rows = []
    for procedure in subject.procedures:
        mapped, applied, burnt = (each.get(procedure.id, {}) for each in (windows, applications, lesions))
        # Windows that the export gives no times are laid end to end from 0, and say nothing of its length.
        timed = [each for each in (mapped if mapped.get("first") else {}, applied, burnt) if each.get("last")]
        length = max(each["last"] for each in timed) - min(each["first"] for each in timed) if timed else None
        times = [ms and ms / _MS_A_MINUTE for ms in (length, applied.get("ms") or burnt.get("ms"))]
        rows.append([str(procedure), *times, applied.get("count"), burnt.get("count")])
    return pd.DataFrame(rows, columns=["procedure", *_OF_PROCEDURES]).astype(dict.fromkeys(_OF_PROCEDURES, float))


def _number(name: str, label: str, column: pd.Series) -> dict[str, Any]:
    return {"name": name, "label": label, **quartiles(column), **moments(column)}


def _levels(name: str, label: str, column: pd.Series) -> Iterator[dict[str, Any]]:
    counts, known = column.value_counts().sort_index(), int(column.count())
    for level, count in counts.items():
        yield {"name": name, "label": f"{label}: {level}", "n": known, "count": count, "share": count / known}
    if not known:
        yield {"name": name, "label": label, "n": 0, "count": None, "share": None}
