from collections.abc import Iterator
from typing import Any

from apps.audit import services as audit
from apps.custody import takeout
from apps.jobs import shares
from apps.jobs.models import Job, Status
from apps.organizations.models import Organization, User
from apps.organizations.tenancy import current_organization, organization_scope
from apps.uploads import room


def usage() -> dict[str, Any]:
    organization = current_organization()
    return {
        "storage_bytes": room.used_bytes(),
        "storage_quota_bytes": organization.storage_quota_bytes,
        "running_jobs": shares.claimed().count(),
        "running_jobs_quota": organization.running_jobs_quota,
        "queued_jobs": Job.objects.filter(status=Status.QUEUED).count(),
    }


def set_quotas(organization: Organization, operator: User | None, **quotas: int | None) -> dict[str, Any]:
    """None lifts a quota. Gives the usage."""
    with organization_scope(organization, operator):
        for name, value in quotas.items():
            setattr(organization, name, value)
        if quotas:
            organization.save(update_fields=list(quotas))
            audit.record("organization.quotas_changed", organization, **quotas)
        return usage()


def take_out() -> Iterator[bytes]:
    organization = current_organization()
    audit.record("organization.exported", organization)
    return takeout.zipped(organization)
