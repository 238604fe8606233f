"""Uploads from this machine's disk, through the same service as the API's. Import it once Django is set up."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any, cast

from django.core.files import File

from apps.jobs.models import Status
from apps.organizations.models import Organization
from apps.organizations.tenancy import organization_scope
from apps.uploads import services
from apps.uploads.models import Upload
from egmlab_server.cli.options import fail, progress_bar
from egmlab_server.cli.outcome import tell
from egmlab_server.cli.packing import Packed, grouped
from egmlab_server.embedded import Stack

__all__ = ["grouped", "organization_called", "send", "wait_and_tell"]

Sent = tuple[str, Upload]  # with a name for the terminal


def organization_called(slug: str) -> Organization:
    return Organization.objects.filter(slug=slug).first() or fail(
        f"There is no organization {slug}. Make it with: egmlab bootstrap --org {slug} --user NAME"
    )


def send(organization: Organization, paths: Sequence[Path], **options: Any) -> Sent:
    packed = Packed(paths)
    with organization_scope(organization):
        return str(paths[0]), services.receive([(packed.name, File(cast(IO[bytes], packed)))], **options)


def wait_and_tell(stack: Stack, organization: Organization, sent: Sequence[Sent]) -> bool:
    """True if every upload ended as done."""
    ids = [upload.id for _, upload in sent]
    with progress_bar("Anonymizing and measuring") as show:
        while True:
            with organization_scope(organization):
                uploads = Upload.objects.select_related("job").in_bulk(ids)
            show(sum(upload.job.progress for upload in uploads.values()) / len(ids))
            if all(upload.job.finished for upload in uploads.values()):
                break
            stack.tend()
            time.sleep(0.3)
    with organization_scope(organization):
        for (name, _), id in zip(sent, ids, strict=True):
            upload = uploads[id]
            patients = upload.deliveries.values("procedure__patient").order_by().distinct().count()
            tell(name, upload.job.status, upload.job.error, upload.warnings, patients)
    return all(upload.job.status == Status.DONE for upload in uploads.values())
