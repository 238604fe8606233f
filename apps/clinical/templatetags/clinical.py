from typing import Any

from django import template

from apps.clinical.models import Column, Value
from apps.organizations.models import Membership
from apps.organizations.roles import Ability
from apps.organizations.tenancy import current_actor
from apps.patients.models import Patient

register = template.Library()


@register.simple_tag
def clinical_card(patient: Patient) -> dict[str, Any] | None:
    """The patient's values, their own first and then each procedure's. Nothing for a role that stays blind."""
    actor = current_actor()
    member = actor and Membership.objects.get(user=actor, organization=patient.organization_id)
    if member and not member.can(Ability.READ):
        return None
    groups: dict[Any, list[tuple[str, str]]] = {None: []}
    cells = patient.clinical_values.select_related("column", "procedure")
    for cell in cells.order_by("procedure__year", "procedure__date", "procedure__created_at", "column__position"):
        groups.setdefault(cell.procedure, []).append((cell.column.name, _shown(cell)))
    return {
        "groups": [(procedure, facts) for procedure, facts in groups.items() if facts],
        "has_dates": any(cell.date for cell in cells),
        "can_change": not member or member.can(Ability.RESEARCH),
    }


def _shown(cell: Value) -> str:
    column = cell.column
    if column.type == Column.Type.YES_NO:
        return "Yes" if cell.yes else "No"
    if cell.number is None:
        return str(cell.content)
    return f"{cell.number:.15g}" + (f" {column.unit}" if column.unit and column.unit not in column.name else "")
