from typing import Any

from apps.common.errors import Conflict
from apps.jobs.models import UNFINISHED
from apps.organizations import keys
from apps.patients import services as patients
from apps.patients.models import Patient
from apps.uploads import quarantine
from apps.uploads.models import Upload


def delete_originals(*, patient: Patient, **signal: Any) -> None:
    """Those still in quarantine that gave some of the patient's data, or were sent under their identifier."""
    waiting = Upload.objects.filter(quarantined=True).select_related("job")
    theirs = [upload for upload in waiting if _is_of(upload, patient)]
    if any(upload.job.status in UNFINISHED for upload in theirs):
        raise Conflict("An upload of this patient is being read. Wait for it or cancel it, then erase the patient.")
    for upload in theirs:
        quarantine.release(upload)


def _is_of(upload: Upload, patient: Patient) -> bool:
    if upload.deliveries.filter(procedure__patient=patient).exists():
        return True
    identifier = keys.unseal(upload.sealed).get("patient")
    return bool(identifier) and patients.find(identifier) == patient
