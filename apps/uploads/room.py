"""An organization's quota of storage. Only uploads are refused: what is here can always be analysed and taken out."""

from django.db.models import Sum
from django.template.defaultfilters import filesizeformat

from apps.common.database import lock
from apps.common.errors import TooLarge
from apps.files import services as files
from apps.organizations.tenancy import current_organization
from apps.uploads.models import Transfer, Upload


def used_bytes() -> int:
    """Stored files, originals in quarantine, and the whole size of the transfers that have begun."""
    passing = (Upload.objects.filter(quarantined=True), Transfer.objects.filter(upload=None))
    return files.stored_bytes() + sum(rows.aggregate(size=Sum("size_bytes", default=0))["size"] for rows in passing)


def check_room(size_bytes: int) -> None:
    organization = current_organization()
    quota = organization.storage_quota_bytes
    if quota is None:
        return
    lock(f"room {organization.id}")
    if size_bytes > (free := max(0, quota - used_bytes())):
        raise TooLarge(
            f"This upload has {filesizeformat(size_bytes)}, but only {filesizeformat(free)} of the organization's "
            "storage quota is free. Delete the originals of failed uploads, or ask the server's operator for more.",
            field="file",
        )
