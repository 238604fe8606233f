import base64
from datetime import timedelta
from typing import Any

from django.db.models import F
from django.utils import timezone

from apps.audit import services as audit
from apps.clinical import storing
from apps.clinical.locks import lock_values
from apps.clinical.models import ClinicalTable, Column
from apps.clinical.planning import Plan
from apps.common.errors import Conflict, Refused, TooLarge
from apps.organizations import keys
from apps.organizations.tenancy import current_actor
from apps.patients.models import Patient
from egmlab import tables

# A table is read within a request, so these are lower than the limits of `egmlab.tables`.
MAX_BYTES = 10_000_000
MAX_CELLS = 500_000
WAITING_TIME = timedelta(hours=24)


def check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise TooLarge(f"A clinical table may have at most {MAX_BYTES // 10**6} MB. Split it.", field="file")


def receive(data: bytes, **layout: Any) -> ClinicalTable:
    """Seal a table's file until it is applied. `layout` is what `egmlab.tables.read` takes."""
    check_size(len(data))
    table = _read(data, layout)
    if not table.rows:
        raise Refused("The table has a header, but no rows.", field="file")
    if len(table.rows) * len(table.columns) > MAX_CELLS:
        raise TooLarge(f"A clinical table may have at most {MAX_CELLS:,} cells. Split it.", field="file")
    sent = ClinicalTable.objects.create(
        created_by=current_actor(),
        sealed=keys.seal({"data": base64.b64encode(data).decode(), "layout": layout}),
        expires_at=timezone.now() + WAITING_TIME,
        row_count=len(table.rows),
    )
    audit.record("clinical_table.received", sent, rows=sent.row_count)
    return sent


def preview(sent: ClinicalTable, **choices: Any) -> Plan:
    """It tells which identifiers are known here, so it is audited as a search is."""
    plan = Plan(_opened(sent), **choices)
    audit.record("clinical_table.previewed", sent, matched=len(plan.matches))
    return plan


def apply(sent: ClinicalTable, **choices: Any) -> ClinicalTable:
    """Store the accepted columns of the rows that match someone, all or none, and erase the file."""
    lock_values()
    sent = _held(sent)
    plan = Plan(_opened(sent), **choices)
    if plan.problems:
        raise Refused(" ".join(problem.message for problem in plan.problems[:5]), field=plan.problems[0].field)
    counts = {"values": storing.store(plan), "patients": len({match.patient for match in plan.matches.values()})}
    sent.outcome = counts | {
        "columns": [column.name for column in plan.accepted],
        "rows_without_patient": plan.rows_without_patient,
        "rows_without_procedure": plan.rows_without_procedure,
        "warnings": plan.warnings,
    }
    return _erased(sent, ClinicalTable.State.APPLIED, **counts)


def discard(sent: ClinicalTable) -> ClinicalTable:
    sent = _held(sent)
    if sent.state != ClinicalTable.State.PENDING:
        raise Conflict("The file of this table has been erased already.")
    return _erased(sent, ClinicalTable.State.DISCARDED)


def erase_expired() -> None:
    expired = ClinicalTable.objects.filter(expires_at__lt=timezone.now()).defer("sealed")
    for sent in expired.select_for_update(no_key=True):
        _erased(sent, ClinicalTable.State.EXPIRED)


def forget_patient(*, patient: Patient, **signal: Any) -> None:
    """A table that waits may have a row for them, and only the hospital can leave that out."""
    lock_values()
    for sent in ClinicalTable.objects.filter(state=ClinicalTable.State.PENDING).defer("sealed"):
        _erased(sent, ClinicalTable.State.DISCARDED)
    Column.objects.filter(id__in=patient.clinical_values.values("column")).update(revision=F("revision") + 1)


def delete_column(column: Column) -> None:
    lock_values()
    audit.record("clinical_column.deleted", column, values=column.cells.count())
    column.delete()


def _held(sent: ClinicalTable) -> ClinicalTable:
    return ClinicalTable.objects.select_for_update(no_key=True).get(id=sent.id)


def _opened(sent: ClinicalTable) -> tables.Table:
    if sent.expires_at is None or sent.expires_at < timezone.now():
        fate = "applied" if sent.state == ClinicalTable.State.APPLIED else "discarded, or has expired"
        raise Conflict(f"This table has been {fate}. Send its file again.")
    sealed = keys.unseal(sent.sealed)
    return _read(base64.b64decode(sealed["data"]), sealed["layout"])


def _read(data: bytes, layout: dict[str, Any]) -> tables.Table:
    try:
        return tables.read(data, **layout)
    except tables.TableError as error:
        raise Refused(str(error), field=error.needs[0] if error.needs else "file") from None


def _erased(sent: ClinicalTable, state: str, **counts: int) -> ClinicalTable:
    sent.state, sent.sealed, sent.expires_at = state, "", None
    sent.save()
    audit.record(f"clinical_table.{state}", sent, **counts)
    return sent
