from django.contrib import admin
from django.utils.text import Truncator

from apps.audit.models import AuditEvent
from apps.common.templatetags.display import moment
from apps.organizations.navigation import ORGANIZATION, Entry
from apps.organizations.roles import Ability
from apps.organizations.scoped_admin import ScopedAdmin, column
from apps.organizations.site import site


def _details(event: AuditEvent) -> str:
    """The API gives a long list of ids in full."""
    return Truncator(", ".join(f"{name}: {value}" for name, value in event.details.items())).chars(300)


@admin.register(AuditEvent, site=site)
class AuditEventAdmin(ScopedAdmin):
    ability = Ability.MANAGE
    entry = Entry("Audit trail", "history", ORGANIZATION, 40)
    list_display = [
        column("When", lambda event: moment(event.created_at), "created_at"),
        column("By", lambda event: event.actor or "the server", "actor__username"),
        "action",
        "target",
        column("Details", _details),
    ]
    list_filter = ["action"]
    list_select_related = ["actor"]
    link_filters = ("target",)
