"""Two patients who are one person."""

from django.db.models import DateField, F
from django.db.models.functions import Cast
from django.utils import timezone

from apps.audit import services as audit
from apps.clinical.locks import lock_values
from apps.clinical.models import Column
from apps.clinical.signals import patients_merged
from apps.common.database import lock
from apps.common.errors import Conflict, Refused
from apps.patients.models import Patient, PatientLink
from apps.patients.services import date_offset


def merge(kept: Patient, gone: Patient, *, despite_differences: bool = False) -> Patient:
    """Move all that is `gone`'s to `kept`, and delete `gone`. Where they differ, `kept`'s value stays."""
    if kept.id == gone.id:
        raise Refused("A patient cannot be merged with themselves.", field="patient")
    kept, gone = _held(kept, gone)
    if kept.simulated != gone.simulated:
        raise Refused("A simulated patient cannot be merged with a real one.", field="patient")
    differences = _differences(kept, gone)
    if differences and not despite_differences:
        raise Conflict(
            f"{kept} and {gone} differ in: {', '.join(differences)}. "
            f"If they are one person, merge despite the differences, and the values of {kept} stay.",
            field="despite_differences",
        )

    reshifted = Cast(F("date") + (date_offset(kept) - date_offset(gone)), DateField())
    moved = gone.procedures.update(patient=kept, date=reshifted)
    kept.procedures.update(changed_at=timezone.now())
    gone.links.update(patient=kept)
    Column.objects.filter(id__in=gone.clinical_values.values("column")).update(revision=F("revision") + 1)
    answered = kept.clinical_values.filter(procedure=None).values("column")
    gone.clinical_values.filter(procedure=None, column__in=answered).delete()
    gone.clinical_values.update(patient=kept, date=reshifted)

    if kept.age_years is None:
        kept.age_years = gone.age_years
    kept.sex, kept.diagnosis = kept.sex or gone.sex, kept.diagnosis or gone.diagnosis
    kept.save()
    audit.record("patient.merged", kept, gone=str(gone.id), procedures=moved, differences=len(differences))
    patients_merged.send(Patient, kept=kept, gone_id=gone.id)
    gone.delete()
    return kept


def _held(kept: Patient, gone: Patient) -> tuple[Patient, Patient]:
    """Both, read again, once no upload, table or change of the rule for dates is touching them."""
    ids = [kept.id, gone.id]
    for digest in PatientLink.objects.filter(patient__in=ids).order_by("digest").values_list("digest", flat=True):
        lock(f"patient {digest}")
    lock(f"dates {kept.organization_id}")
    lock_values()
    found = Patient.objects.select_for_update().in_bulk(ids)
    if len(found) < 2:
        raise Conflict("One of these patients has just been merged or erased.")
    return found[kept.id], found[gone.id]


def _differences(kept: Patient, gone: Patient) -> list[str]:
    ours, theirs = _own_values(kept), _own_values(gone)
    names = [name for name in ours if theirs.get(name, ours[name]) != ours[name]]
    sexes_differ = kept.sex and gone.sex and kept.sex != gone.sex
    return ["sex", *(name for name in names if name.lower() != "sex")] if sexes_differ else names


def _own_values(patient: Patient) -> dict[str, object]:
    offset = date_offset(patient)
    cells = patient.clinical_values.filter(procedure=None).select_related("column")
    return {cell.column.name: cell.date - offset if cell.date else cell.content for cell in cells}
