from datetime import timedelta

from apps.audit import services as audit
from apps.common.database import lock
from apps.common.errors import Conflict
from apps.jobs import services as jobs
from apps.organizations import keys
from apps.patients.models import Patient, PatientLink
from apps.patients.signals import patient_erased, patient_erasing
from egmlab import anonymization
from egmlab.procedure import Procedure

_MAX_SHIFT_DAYS = 3650


def find(identifier: str) -> Patient | None:
    return Patient.objects.filter(links__digest=_digest(identifier)).first()


def patient_for(identifier: str | None, procedure: Procedure) -> Patient:
    """The patient of that identifier, or a new one. What is not yet known of them is taken from the procedure."""
    if identifier:
        lock(f"patient {_digest(identifier)}")
    patient = find(identifier) if identifier else None
    if patient is None:
        patient = Patient.objects.create()
        if identifier:
            PatientLink.objects.create(patient=patient, digest=_digest(identifier))
    if patient.age_years is None:
        patient.age_years = anonymization.capped_age(procedure.age_years)
    patient.sex = patient.sex or procedure.sex or ""
    patient.diagnosis = patient.diagnosis or procedure.diagnosis or ""
    patient.simulated |= procedure.simulated
    patient.save()
    return patient


def answers_to(patient: Patient, identifier: str) -> bool:
    """Whether the identifier is this patient's. One who has no identifier yet takes it, if it is free."""
    lock(f"patient {_digest(identifier)}")
    owner = find(identifier)
    if owner is None and not patient.links.exists():
        PatientLink.objects.create(patient=patient, digest=_digest(identifier))
        return True
    return owner == patient


def date_offset(patient: Patient) -> timedelta:
    """Derived from the organization's key, and so stored nowhere."""
    return timedelta(days=-1 - int(keys.keyed_hash("date offset", str(patient.id)), 16) % _MAX_SHIFT_DAYS)


def erase(patient: Patient) -> None:
    """Their rows, their files, and every copy. The audit trail keeps only that it was done."""
    jobs.interrupt_all()
    if not Patient.objects.select_for_update().filter(id=patient.id).exists():
        raise Conflict("This patient has just been merged or erased.")
    patient_erasing.send(Patient, patient=patient)
    audit.record("patient.erased", patient)
    patient.delete()
    patient_erased.send(Patient)


def record_view(patient: Patient, what: str) -> None:
    audit.record("patient.viewed", patient, what=what)


def _digest(identifier: str) -> str:
    return anonymization.link(keys.key_for("patient link"), identifier)
