"""Carries out a plan that has no problems."""

from datetime import timedelta
from functools import cache
from typing import Any
from uuid import uuid4

import pandas as pd
from django.db.models import Max

from apps.clinical import vocabulary
from apps.clinical.models import Column, Value
from apps.clinical.planning import ColumnPlan, Plan
from apps.clinical.values import one_a_patient
from apps.clinical.vocabulary import Role
from apps.common.database import insert_frame
from apps.patients.models import Patient
from apps.patients.services import date_offset
from egmlab.analysis.formatting import counted
from egmlab.anonymization import fold

_FIELDS = {Role.AGE: "age_years", Role.BIRTH_DATE: "age_years", Role.SEX: "sex", Role.DIAGNOSIS: "diagnosis"}


def store(plan: Plan) -> int:
    """The number of values stored. Each takes the place of an earlier one; an empty cell changes nothing."""
    offset = cache(date_offset)
    count = 0
    for planned in plan.accepted:
        column = _column_for(plan, planned)
        spellings = _spellings(column)
        cells = {}
        for row, value in planned.values.items():
            match = plan.matches[row]
            shift = offset(match.patient) if column.type == Column.Type.DATE else timedelta()
            for procedure in match.procedures or [None]:
                cells[match.patient.id, procedure and procedure.id] = _content(column, value, shift, spellings)
        _insert(column, cells)
        count += len(cells)
        if planned.role in _FIELDS:
            _fill_patients(plan, planned, column)
    return count


def _column_for(plan: Plan, planned: ColumnPlan) -> Column:
    column = planned.stored
    if column is None:
        position = Column.objects.aggregate(last=Max("position", default=0))["last"] + 1
        column = Column(name=planned.name, key=fold(planned.name), type=plan.stored_type(planned), position=position)
    column.unit = column.unit or planned.unit
    column.revision += 1
    column.save()
    return column


def _spellings(column: Column) -> dict[str, str]:
    if column.type != Column.Type.CATEGORY:
        return {}
    return {fold(text): text for text in column.cells.order_by().values_list("text", flat=True).distinct() if text}


def _content(column: Column, value: Any, shift: timedelta, spellings: dict[str, str]) -> Any:
    match column.type:
        case Column.Type.DATE:
            return value + shift
        case Column.Type.YEAR:
            return value.year
        case Column.Type.CATEGORY:  # "paroxysmal" and "Paroxysmal" are one group
            return spellings.setdefault(fold(value), value)
    return value


def _insert(column: Column, cells: dict[tuple[Any, Any], Any]) -> None:
    field = column.value_field
    rows = [(uuid4(), column.organization_id, column.id, *whose, content) for whose, content in cells.items()]
    names = ["id", "organization_id", "column_id", "patient_id", "procedure_id", field]
    replacing = f'ON CONFLICT ON CONSTRAINT one_clinical_value DO UPDATE SET "{field}" = EXCLUDED."{field}"'
    insert_frame(Value, pd.DataFrame(rows, columns=names, dtype=object), on_conflict=replacing)


def _fill_patients(plan: Plan, planned: ColumnPlan, column: Column) -> None:
    ids = {plan.matches[row].patient.id for row in planned.values}
    contents = dict(one_a_patient(column.cells.filter(patient__in=ids)).values_list("patient", column.value_field))
    field, texts = _FIELDS[planned.role], {str(each) for each in contents.values()}
    meanings: dict[str, Any]
    if planned.role is Role.SEX:
        meanings = vocabulary.sexes(texts | set(planned.source.cells), planned.source.name)
    elif planned.role is Role.DIAGNOSIS:
        meanings = {text: found for text in texts if (found := vocabulary.diagnosis(text))}
    else:
        meanings = {text: int(float(text)) for text in texts}
    known = [Patient(id=id, **{field: meanings[str(each)]}) for id, each in contents.items() if str(each) in meanings]
    Patient.objects.bulk_update(known, [field], batch_size=500)
    if unknown := len(contents) - len(known):
        plan.warnings.append(
            f"Column {planned.source.number} is kept, but does not tell the {field} of "
            f"{counted(unknown, 'patient')} beyond doubt, so that field stays as it was."
        )
