"""The current organization, told to the code and to PostgreSQL at once."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any
from uuid import UUID

from django.db import connection, models, transaction

from apps.common.log_context import mention

if TYPE_CHECKING:
    from apps.organizations.models import Organization, User

SETTING = "egmlab.organization"


@dataclass(frozen=True)
class _Scope:
    organization: "Organization"
    actor: "User | None"


_scope: ContextVar[_Scope | None] = ContextVar("scope", default=None)


@contextmanager
def organization_scope(organization: "Organization", actor: "User | None" = None) -> Iterator[None]:
    """A transaction in which only this organization's rows exist. Outside one, none do.

    The setting is local to the transaction, so it cannot linger on a pooled connection.
    """
    outer = _scope.get()
    mention(organization_id=organization.id, user_id=actor and actor.id)
    with transaction.atomic():
        token = _scope.set(_Scope(organization, actor))
        try:
            _tell_database(organization.id)
            yield
            # A rollback undoes the setting, but a released savepoint does not.
            if connection.savepoint_ids and not connection.needs_rollback:
                _tell_database(outer.organization.id if outer else None)
        finally:
            _scope.reset(token)


def current_organization() -> "Organization":
    scope = _scope.get()
    if scope is None:
        raise RuntimeError("No organization is set: use organization_scope().")
    return scope.organization


def current_organization_id() -> UUID | None:
    scope = _scope.get()
    return scope.organization.id if scope else None


def current_actor() -> "User | None":
    scope = _scope.get()
    return scope.actor if scope else None


class CurrentOrganization(models.Expression):
    """Looked up when a query runs, not when it is built, so that a queryset may be made at import."""

    output_field: Any = models.UUIDField()

    def as_sql(self, compiler: Any, connection: Any) -> Any:
        return "%s::uuid", [current_organization_id()]


def _tell_database(organization_id: UUID | None) -> None:
    with connection.cursor() as cursor:
        cursor.execute("SELECT set_config(%s, %s, true)", [SETTING, str(organization_id or "")])
