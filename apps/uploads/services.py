from collections.abc import Sequence
from typing import Any

from django.core.files import File
from django.core.files.storage import default_storage

from apps.audit import services as audit
from apps.common.errors import Conflict, Refused
from apps.common.upload_handler import check_upload_size
from apps.jobs import services as jobs
from apps.jobs.models import Status
from apps.organizations import keys
from apps.uploads import quarantine, room
from apps.uploads.models import Upload
from egmlab.anonymization import PatientPattern

_READING_SHARE = 0.25  # of an upload's progress; measuring is the rest


def receive(files: Sequence[tuple[str, File]], **options: Any) -> Upload:
    """Quarantine an export's files, each with its name, and start ingesting them.

    The options are `patient`, `patient_pattern`, `password`, `fs` and `unit`.
    """
    size = sum(file.size for _, file in files)
    check_upload_size(size)
    room.check_room(size)
    sealed = keys.seal({"names": [name for name, _ in files], **checked_options(options)})
    upload = Upload(size_bytes=size, file_count=len(files), sealed=sealed, expires_at=quarantine.expiry())
    try:
        for stored_name, (_, file) in zip(upload.file_names(), files, strict=True):
            default_storage.save(stored_name, file)
    except BaseException:
        quarantine.delete_files(upload)
        raise
    return start_ingesting(upload)


def start_ingesting(upload: Upload) -> Upload:
    """Save a new upload whose original is in quarantine."""
    upload.job = jobs.start("ingest", own_share=_READING_SHARE, upload=str(upload.id))
    upload.save(force_insert=True)
    audit.record("upload.received", upload, files=upload.file_count, bytes=upload.size_bytes)
    return upload


def retry(upload: Upload, **options: Any) -> Upload:
    """Try again, with these options in place of the earlier ones. What was stored before is not stored twice."""
    upload = Upload.objects.select_for_update(no_key=True).get(id=upload.id)
    if upload.ingested and upload.job.status == Status.DONE:
        raise Conflict("All of this upload has been ingested already.")
    if not upload.ingested:
        if not upload.quarantined:
            raise Conflict("The original of this upload has been deleted. Upload it again.")
        earlier = keys.unseal(upload.sealed)
        if options.get("patient") or options.get("patient_pattern"):
            earlier |= {"patient": None, "patient_pattern": None}
        upload.sealed = keys.seal(checked_options(earlier | options))
        upload.needs, upload.expires_at = [], quarantine.expiry()
        upload.save()
    upload.job = jobs.retry(upload.job, from_start=not upload.ingested)
    return upload


def discard_original(upload: Upload) -> Upload:
    upload = Upload.objects.select_for_update(no_key=True).get(id=upload.id)
    if not upload.job.finished:
        raise Conflict("This upload is still being ingested. Cancel it first.")
    quarantine.release(upload)
    return upload


def checked_options(options: dict[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in options.items() if value not in (None, "")}
    if "patient_pattern" in given:
        if "patient" in given:
            raise Refused("Give either a patient or a pattern, not both.", field="patient_pattern")
        try:
            PatientPattern(given["patient_pattern"])
        except ValueError as error:
            raise Refused(str(error), field="patient_pattern") from None
    return given
