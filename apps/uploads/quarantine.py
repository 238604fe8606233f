"""Originals hold identifiers. They are kept only until they are ingested, or for a set time if that fails."""

import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime, timedelta
from pathlib import Path
from uuid import UUID

from django.conf import settings
from django.core.files.storage import default_storage
from django.utils import timezone

from apps.audit import services as audit
from apps.common.storage import local_path, open_stored, scratch_folder
from apps.jobs.models import UNFINISHED
from apps.organizations.tenancy import current_organization, organization_scope
from apps.uploads.models import Piece, Transfer, Upload


def expiry() -> datetime:
    return timezone.now() + timedelta(days=settings.EGMLAB_QUARANTINE_DAYS)


@contextmanager
def local_paths(upload: Upload) -> Iterator[list[Path]]:
    """The original's files on this machine's disk. The pieces of a transfer are joined here, by the worker."""
    with organization_scope(upload.organization):
        transfer = Transfer.objects.filter(upload=upload).first()
        pieces = [piece.file_name() for piece in transfer.pieces.all()] if transfer else []
    with ExitStack() as stack:
        if transfer is None or len(pieces) == 1:
            yield [stack.enter_context(local_path(name)) for name in pieces or upload.file_names()]
            return
        whole = stack.enter_context(scratch_folder()) / "whole"
        with whole.open("wb") as target:
            for name in pieces:
                with open_stored(name) as source:
                    shutil.copyfileobj(source, target, 2**20)
        yield [whole]


def release(upload: Upload) -> None:
    """Delete the original, its names and its password."""
    if upload.quarantined:
        delete_files(upload)
        delete_pieces(upload.id)
        upload.quarantined, upload.sealed, upload.expires_at, upload.needs = False, "", None, []
        upload.save()
        audit.record("upload.original_deleted", upload)


def delete_files(upload: Upload) -> None:
    for name in upload.file_names():
        default_storage.delete(name)


def delete_pieces(transfer_id: UUID) -> None:
    pieces = Piece.objects.filter(transfer=transfer_id)
    for piece in pieces:
        default_storage.delete(piece.file_name())
    pieces.delete()


def delete_expired() -> None:
    expired = Upload.objects.filter(quarantined=True, expires_at__lt=timezone.now()).exclude(job__status__in=UNFINISHED)
    for upload in expired.select_for_update(no_key=True, of=["self"]):
        release(upload)
    _delete_orphans()


def _delete_orphans() -> None:
    """Files whose upload or piece was never committed, because the server stopped at that moment."""
    root = current_organization().file_name("quarantine")
    known = {str(id) for id in Upload.objects.filter(quarantined=True).values_list("id", flat=True)}
    known |= {str(id) for id in Transfer.objects.filter(upload=None).values_list("id", flat=True)}
    with suppress(FileNotFoundError):
        for folder in set(default_storage.listdir(root)[0]) - known:
            for file in default_storage.listdir(f"{root}/{folder}")[1]:
                name = f"{root}/{folder}/{file}"
                if timezone.now() - default_storage.get_modified_time(name) > timedelta(days=1):
                    default_storage.delete(name)
