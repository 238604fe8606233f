"""Django's storage, in a folder or in S3, with each lasting file entered in the list."""

import hashlib
import os
import uuid
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from django.core.files.storage import FileSystemStorage, Storage
from django.db import connection

from apps.files.models import StoredFile
from apps.organizations.models import Organization
from apps.organizations.tenancy import organization_scope

# Originals hold identifiers, and checkpoints are written over. Neither is listed, backed up or taken out.
STORE_MARK = "egmlab-store"  # nor is the file by which the parts of a deployment know that they share a store
_PASSING = {"quarantine", "checkpoints", STORE_MARK}
BACKUP_LOCK = 0x45474D42  # a backup holds it alone; whoever deletes a listed file shares it


def is_listed(name: str) -> bool:
    return _PASSING.isdisjoint(name.split("/"))


def may_delete() -> bool:
    """False while a backup runs. If true, none starts until this transaction ends."""
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_try_advisory_xact_lock_shared(%s)", [BACKUP_LOCK])
        return bool(cursor.fetchone()[0])


class Listing(Storage if TYPE_CHECKING else object):  # type: ignore[misc]
    def _save(self, name: str, content: Any) -> str:
        if not is_listed(name):
            return str(super()._save(name, content))
        digest, size = hashlib.sha256(), 0
        for chunk in content.chunks(2**20):
            digest.update(chunk)
            size += len(chunk)
        content.seek(0)
        with _scope_of(name):
            # The row first: its lock keeps a purge of an earlier file of this name from deleting the new one.
            StoredFile.objects.bulk_create(
                [StoredFile(name=name, size_bytes=size, sha256=digest.hexdigest())],
                update_conflicts=True,
                unique_fields=["organization", "name"],
                update_fields=["size_bytes", "sha256", "discarded"],
            )
            return str(super()._save(name, content))

    def put_back(self, name: str, content: Any) -> None:
        """From a backup, whose database lists the file already."""
        super()._save(name, content)

    def delete(self, name: str) -> None:
        if not is_listed(name) or connection.needs_rollback:
            super().delete(name)
            return
        with _scope_of(name):
            entry = StoredFile.objects.filter(name=name)
            if may_delete():
                entry.delete()
                super().delete(name)
            else:
                entry.update(discarded=True)


class _DurableFolder(FileSystemStorage):
    def _save(self, name: str, content: Any) -> str:
        """Whole or not at all, and on the disk before a committed row points to it or its original is deleted."""
        draft, path = f"{name}.{uuid.uuid4().hex[:8]}.part", Path(self.path(name))
        try:
            super()._save(draft, content)  # type: ignore[misc]
            _flush(Path(self.path(draft)))
            Path(self.path(draft)).replace(path)
        except BaseException:
            _DurableFolder.delete(self, draft)
            raise
        _flush(path.parent)
        _flush(path.parent.parent)
        return name

    def delete(self, name: str) -> None:
        super().delete(name)
        with suppress(OSError):
            Path(self.path(name)).parent.rmdir()  # if that was its last file


class FolderStorage(Listing, _DurableFolder):
    pass


def _scope_of(name: str) -> AbstractContextManager[None]:
    return organization_scope(Organization(id=uuid.UUID(name.partition("/")[0]), wrapped_key=""))


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
