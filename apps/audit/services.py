from typing import Any

from django.db.models import Model

from apps.audit.models import AuditEvent
from apps.organizations.tenancy import current_actor


def record(action: str, target: Model | None = None, **details: Any) -> None:
    """Add to the trail. It can never be changed, so `details` hold ids, counts and fixed words, not users' text."""
    AuditEvent.objects.create(
        actor=current_actor(), action=action, target=target.pk if target else None, details=details
    )
