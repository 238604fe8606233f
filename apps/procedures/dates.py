from typing import Any

from django.utils import timezone

from apps.common.database import lock
from apps.organizations.models import Organization
from apps.organizations.tenancy import current_organization
from apps.patients.services import date_offset
from apps.procedures.models import Procedure


def keep_years_only(*, changed: set[str], **signal: Any) -> None:
    """When an organization chooses years, the dates that it already has become their true years."""
    organization = current_organization()
    if "dates" in changed and organization.dates == Organization.Dates.YEARS:
        lock(f"dates {organization.id}")
        for procedure in Procedure.objects.exclude(date=None).select_related("patient"):
            assert procedure.date
            procedure.year, procedure.date = (procedure.date - date_offset(procedure.patient)).year, None
            procedure.changed_at = timezone.now()
            procedure.save(update_fields=["year", "date", "changed_at"])
