from django.core.files.storage import default_storage
from django.db import transaction
from django.db.models import QuerySet, Sum

from apps.files.models import StoredFile
from apps.organizations.models import Organization
from apps.organizations.tenancy import current_organization, organization_scope


def kept() -> QuerySet[StoredFile]:
    return StoredFile.objects.filter(discarded=False)


def stored_bytes() -> int:
    return int(kept().aggregate(size=Sum("size_bytes", default=0))["size"])


def discard(*prefixes: str) -> None:
    """Delete the files whose names begin so, if and when this transaction commits."""
    for prefix in filter(None, prefixes):
        StoredFile.objects.filter(name__startswith=prefix).update(discarded=True)
    organization = current_organization()
    transaction.on_commit(lambda: _purge_in(organization), robust=True)


def purge() -> None:
    """Also a chore, for what a stop or a backup left waiting."""
    for entry in StoredFile.objects.filter(discarded=True).select_for_update(skip_locked=True):
        default_storage.delete(entry.name)


def _purge_in(organization: Organization) -> None:
    with organization_scope(organization):
        purge()
