"""An export is a copy, so it goes when what it holds must go."""

from typing import Any
from uuid import UUID

from apps.exports.models import Export, Holding
from apps.files.services import discard
from apps.patients.models import Patient
from apps.procedures.models import Term


def of_erased(*, patient: Patient, **signal: Any) -> None:
    _delete_holding(patient.id)


def of_merged(*, gone_id: UUID, **signal: Any) -> None:
    """Its holding would be deleted with the merged patient, and a later erasure would miss the file."""
    _delete_holding(gone_id)


def of_rejected_name(*, instance: Term, **signal: Any) -> None:
    """A name that was shown may be in any export."""
    shown = Term.objects.filter(id=instance.id, state__in=[Term.State.USUAL, Term.State.APPROVED])
    if instance.state == Term.State.REJECTED and shown.exists():
        Export.objects.all().delete()


def discard_file(*, instance: Export, **signal: Any) -> None:
    discard(instance.folder)


def _delete_holding(patient_id: UUID) -> None:
    Export.objects.filter(id__in=Holding.objects.filter(patient=patient_id).values("export")).delete()
