"""A transfer's life: begun, added to piece by piece, then made an upload, ended by its sender, or expired."""

from collections.abc import Sequence
from typing import Any

from django.db.models import QuerySet
from django.http import Http404
from django.utils import timezone

from apps.audit import services as audit
from apps.common.errors import Conflict, TooLarge
from apps.common.upload_handler import check_upload_size
from apps.organizations import keys
from apps.organizations.tenancy import current_actor
from apps.uploads import quarantine, room, services
from apps.uploads.models import Piece, Transfer, Upload

MAX_PIECES = 200_000
MAX_UNFINISHED = 200  # of one user


def own() -> QuerySet[Transfer]:
    """Only its sender sees a transfer, since the protocol gives its name and options back."""
    return Transfer.objects.filter(created_by=current_actor()).exclude(expires_at__lt=timezone.now())


def begin(size: int, name: str, options: dict[str, Any], metadata: str) -> Transfer:
    check_upload_size(size)
    room.check_room(size)
    if own().filter(upload=None).count() >= MAX_UNFINISHED:
        raise Conflict(f"You have {MAX_UNFINISHED} unfinished transfers. Finish or delete some first.")
    for_upload = {"names": [name], **services.checked_options(options)}
    transfer = Transfer.objects.create(
        created_by=current_actor(),
        size_bytes=size,
        sealed=keys.seal({"upload": for_upload, "metadata": metadata}),
        expires_at=quarantine.expiry(),
    )
    audit.record("transfer.begun", transfer, bytes=size)
    return transfer if size else _finished(transfer)


def metadata_of(transfer: Transfer) -> str:
    """The header as it was sent, until the transfer is whole."""
    return str(keys.unseal(transfer.sealed)["metadata"]) if transfer.sealed else ""


def check_offset(transfer: Transfer, offset: int) -> None:
    if offset != transfer.received_bytes:
        raise Conflict(f"The transfer stands at byte {transfer.received_bytes}. Go on from there.")


def add(transfer: Transfer, pieces: Sequence[Piece]) -> Transfer:
    """Count these stored pieces in, unless another request has added those bytes first."""
    transfer = _held(transfer)
    check_offset(transfer, pieces[0].start)
    transfer.piece_count += len(pieces)
    if transfer.piece_count > MAX_PIECES:
        raise TooLarge(f"A transfer may come in at most {MAX_PIECES:,} requests. Begin again, with larger ones.")
    Piece.objects.bulk_create(pieces)
    transfer.received_bytes += sum(piece.size_bytes for piece in pieces)
    transfer.expires_at = quarantine.expiry()
    transfer.save()
    return _finished(transfer) if transfer.received_bytes == transfer.size_bytes else transfer


def terminate(transfer: Transfer) -> None:
    transfer = _held(transfer)
    if transfer.upload_id:
        raise Conflict("This transfer is whole, and has become an upload. Cancel that instead.")
    _delete(transfer, "transfer.deleted")


def delete_expired() -> None:
    for transfer in Transfer.objects.filter(expires_at__lt=timezone.now()).select_for_update():
        _delete(transfer, "transfer.expired")


def _held(transfer: Transfer) -> Transfer:
    held = Transfer.objects.select_for_update().filter(id=transfer.id).first()
    if held is None:
        raise Http404
    return held


def _finished(transfer: Transfer) -> Transfer:
    """The pieces stay where they are: this costs the same at any size."""
    sealed = keys.seal(keys.unseal(transfer.sealed)["upload"])
    upload = Upload(
        id=transfer.id, size_bytes=transfer.size_bytes, file_count=1, sealed=sealed, expires_at=quarantine.expiry()
    )
    transfer.upload, transfer.sealed, transfer.expires_at = services.start_ingesting(upload), "", None
    transfer.save()
    return transfer


def _delete(transfer: Transfer, action: str) -> None:
    quarantine.delete_pieces(transfer.id)
    audit.record(action, transfer, bytes=transfer.received_bytes)
    transfer.delete()
