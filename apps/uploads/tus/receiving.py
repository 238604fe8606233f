"""Takes in the body of a PATCH, with no transaction open while it waits for the network or for storage.

Each piece is stored under a name of its own, and then counted in by a short transaction that checks its offset. Two
requests at once can therefore waste effort, but never mix their bytes.
"""

import hashlib
import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, suppress
from typing import IO, Any

from django.conf import settings
from django.core.files import File
from django.core.files.storage import default_storage
from django.http import Http404

from apps.common.errors import Refused, TooLarge
from apps.uploads.models import Piece, Transfer
from apps.uploads.tus import transfers
from apps.uploads.tus.headers import Checksum

PIECE_BYTES = 64 * 2**20  # the most that is lost if the server stops
_BLOCK_BYTES = 2**16


class ChecksumMismatch(Refused):
    status_code = 460
    code = "checksum_mismatch"


def check_room(transfer: Transfer, size: int) -> None:
    if transfer.received_bytes + size > transfer.size_bytes:
        raise TooLarge("These bytes go past the transfer's Upload-Length.")


def receive(
    transfer: Transfer,
    read: Callable[[int], bytes],
    checksum: Checksum | None,
    scope: Callable[[], AbstractContextManager[None]],
) -> Transfer:
    """Keep whatever arrives, or with a checksum, all or nothing."""
    digest = hashlib.new(checksum.algorithm) if checksum else None
    uncounted: list[Piece] = []
    position = transfer.received_bytes

    def count_in() -> Transfer:
        with scope():
            added = transfers.add(transfer, uncounted)
        uncounted.clear()
        return added

    try:
        for file, size in _spooled(_blocks(read, transfer, digest)):
            piece = Piece(organization_id=transfer.organization_id, transfer=transfer, start=position, size_bytes=size)
            uncounted.append(piece)
            default_storage.save(piece.file_name(), File(file))
            position += size
            if not checksum:
                transfer = count_in()
        if checksum and digest and digest.digest() != checksum.digest:
            raise ChecksumMismatch("These bytes do not match their checksum, and were not kept. Send them again.")
        return count_in() if uncounted else transfer
    except (Refused, Http404):
        # After any other failure the commit may have gone through, so those files are left to the chore.
        for piece in uncounted:
            default_storage.delete(piece.file_name())
        raise


def _blocks(read: Callable[[int], bytes], transfer: Transfer, digest: Any) -> Iterator[bytes]:
    size = 0
    with suppress(OSError):  # the connection broke
        while block := read(_BLOCK_BYTES):
            size += len(block)
            check_room(transfer, size)
            if digest:
                digest.update(block)
            yield block


def _spooled(blocks: Iterator[bytes]) -> Iterator[tuple[IO[bytes], int]]:
    """Nameless files of about a piece each, with their sizes."""
    for first in blocks:
        with tempfile.TemporaryFile(dir=settings.EGMLAB_SCRATCH) as file:
            size = file.write(first)
            while size < PIECE_BYTES and (block := next(blocks, None)):
                size += file.write(block)
            file.seek(0)
            yield file, size
