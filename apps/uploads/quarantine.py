"""Originals hold identifiers. They are kept only until they are ingested, or for a set time if that fails."""

from contextlib import suppress
from datetime import datetime, timedelta

from django.conf import settings
from django.core.files.storage import default_storage
from django.utils import timezone

from apps.audit import services as audit
from apps.jobs.models import UNFINISHED
from apps.organizations.tenancy import current_organization
from apps.uploads.models import Upload


def expiry() -> datetime:
    return timezone.now() + timedelta(days=settings.EGMLAB_QUARANTINE_DAYS)


def release(upload: Upload) -> None:
    """Delete the original, its names and its password."""
    if upload.quarantined:
        delete_files(upload)
        upload.quarantined, upload.sealed, upload.expires_at, upload.needs = False, "", None, []
        upload.save()
        audit.record("upload.original_deleted", upload)


def delete_files(upload: Upload) -> None:
    for name in upload.file_names():
        default_storage.delete(name)


def delete_expired() -> None:
    expired = Upload.objects.filter(quarantined=True, expires_at__lt=timezone.now()).exclude(job__status__in=UNFINISHED)
    for upload in expired.select_for_update(no_key=True, of=["self"]):
        release(upload)
    _delete_orphans()


def _delete_orphans() -> None:
    """Files whose upload was never committed, because the server stopped at that moment."""
    root = current_organization().file_name("quarantine")
    known = {str(id) for id in Upload.objects.filter(quarantined=True).values_list("id", flat=True)}
    with suppress(FileNotFoundError):
        for folder in set(default_storage.listdir(root)[0]) - known:
            for file in default_storage.listdir(f"{root}/{folder}")[1]:
                name = f"{root}/{folder}/{file}"
                if timezone.now() - default_storage.get_modified_time(name) > timedelta(days=1):
                    default_storage.delete(name)
