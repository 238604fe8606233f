from typing import Any

from apps.clinical.locks import lock_values
from apps.clinical.models import Column, Value
from apps.organizations.models import Organization
from apps.organizations.tenancy import current_organization
from apps.patients.services import date_offset


def only_years_are_kept() -> bool:
    """Read afresh: the setting may have changed since the request began."""
    return Organization.objects.filter(id=current_organization().id, dates=Organization.Dates.YEARS).exists()


def keep_years_only(*, changed: set[str], **signal: Any) -> None:
    """When an organization chooses years, each column of dates becomes one of their true years, for good."""
    if "dates" not in changed or not only_years_are_kept():
        return
    lock_values()
    for column in Column.objects.filter(type=Column.Type.DATE):
        cells = list(column.cells.select_related("patient"))
        for cell in cells:
            assert cell.date
            cell.number, cell.date = (cell.date - date_offset(cell.patient)).year, None
        Value.objects.bulk_update(cells, ["number", "date"], batch_size=500)
        column.type, column.revision = Column.Type.YEAR, column.revision + 1
        column.save()
