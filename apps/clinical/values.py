"""Clinical values for later apps, one for each patient and column.

That one is the patient's own value or, failing it, that of their earliest procedure that has one.
"""

import hashlib
from collections.abc import Iterable
from typing import Any, NamedTuple
from uuid import UUID

import pandas as pd
from django.core.exceptions import ValidationError
from django.db.models import Count, Q, QuerySet

from apps.clinical.models import Column, Value
from apps.common.errors import Refused
from apps.patients.models import Patient
from egmlab.anonymization import fold

__all__ = ["Described", "columns", "matching", "state", "table"]

_DTYPES = {"number": "float64", "date": "datetime64[us]", "yes": "boolean", "text": "object"}


class Described(NamedTuple):
    name: str
    type: str  # "number", "date", "yes_no", "category" or "text"


def columns() -> list[Described]:
    """In the order in which they were accepted. A date of which only the year is kept counts as a number."""
    return [
        Described(column.name, "number" if column.type == Column.Type.YEAR else column.type)
        for column in Column.objects.all()
    ]


def table(patients: QuerySet[Patient] | Iterable[Patient]) -> pd.DataFrame:
    """A row a patient, indexed by the id as text, with the dtypes of `egmlab.tables`. Dates are shifted."""
    ids = list(patients.values_list("id", flat=True) if isinstance(patients, QuerySet) else (p.id for p in patients))
    index = pd.Index(list(dict.fromkeys(map(str, ids))), name="patient", dtype=object)
    found: dict[UUID, dict[str, Any]] = {}
    cells = one_a_patient(Value.objects.filter(patient__in=ids))
    for column_id, patient_id, *contents in cells.values_list("column", "patient", *_DTYPES):
        found.setdefault(column_id, {})[str(patient_id)] = next(each for each in contents if each is not None)
    series = {}
    for column in Column.objects.all():
        known = found.get(column.id, {})
        typed = pd.Series([known.get(id) for id in index], index=index, dtype=_DTYPES[column.value_field])
        series[column.name] = typed.astype("category") if column.type == Column.Type.CATEGORY else typed
    return pd.DataFrame(series, index=index)


def matching(column: str, *, equals: Any = None, low: Any = None, high: Any = None) -> QuerySet[Any, UUID]:
    """The ids of the patients whose value in `table` equals this (or one of a list), and lies from low to high.

    With no condition, those who have a value. No one matches in a column that does not exist.
    """
    stored = Column.objects.filter(key=fold(column)).first()
    if stored is None:
        return Value.objects.none().values_list("patient", flat=True)
    field = stored.value_field
    if field in ("text", "yes") and (low is not None or high is not None):
        raise Refused(f"The column {stored.name} holds neither numbers nor dates, so it has no range.")
    conditions = Q()
    if equals is not None:
        either = Q(pk__in=[])
        for each in equals if isinstance(equals, list | tuple | set) else [equals]:
            either |= Q((f"{field}__{'iexact' if field == 'text' else 'exact'}", _as_content(stored, each)))
        conditions &= either
    for lookup, limit in (("gte", low), ("lte", high)):
        if limit is not None:
            conditions &= Q((f"{field}__{lookup}", _as_content(stored, limit)))
    chosen = one_a_patient(stored.cells.all()).values("id")
    return Value.objects.filter(conditions, id__in=chosen).order_by().values_list("patient", flat=True)


def state() -> str:
    """Changes whenever a value does."""
    counted = Column.objects.annotate(count=Count("cells")).order_by("id").values_list("id", "revision", "count")
    return hashlib.sha256(repr(list(counted)).encode()).hexdigest()


def one_a_patient(cells: QuerySet[Value]) -> QuerySet[Value]:
    earliest = ["procedure__year", "procedure__date", "procedure__created_at", "id"]
    own_first = Q(procedure__isnull=False)
    ordered = cells.alias(of_procedure=own_first).order_by("column_id", "patient_id", "of_procedure", *earliest)
    return ordered.distinct("column_id", "patient_id")


def _as_content(column: Column, given: Any) -> Any:
    if column.value_field == "yes" and isinstance(given, str):
        given = {"yes": True, "true": True, "no": False, "false": False}.get(given.lower(), given)
    try:
        return Value._meta.get_field(column.value_field).to_python(given)  # type: ignore[union-attr]
    except (ValidationError, TypeError):
        raise Refused(f"The column {column.name} is of the type {column.type}, and that value is not.") from None
