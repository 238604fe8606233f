"""The second wall: row-level security. It is put up after every migration, so that no new table goes without."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.apps import apps
from django.db import connections, transaction
from django.db.backends.utils import CursorWrapper, truncate_name
from django.db.models import ForeignKey

from apps.organizations.models import Owned
from apps.organizations.tenancy import SETTING

# The setting is '' rather than NULL on a connection that has had an organization before.
_OWN_ROW = f"organization_id = NULLIF(current_setting('{SETTING}', true), '')::uuid"
_MIGRATION_LOCK = 0x45474D


def secure_tables(*, using: str, **kwargs: Any) -> None:
    connection = connections[using]
    role = connection.ops.quote_name(_serving_role())
    with transaction.atomic(using), connection.cursor() as cursor:
        tables = set(connection.introspection.table_names(cursor))
        owned = [model for model in apps.get_models() if issubclass(model, Owned) and model._meta.db_table in tables]
        cursor.execute(f"GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA public TO {role}")
        cursor.execute(f"GRANT USAGE ON ALL SEQUENCES IN SCHEMA public TO {role}")
        for model in owned:
            _force_policy(cursor, model._meta.db_table)
            # TRUNCATE passes every policy.
            denied = "TRUNCATE, UPDATE, DELETE" if model.append_only else "TRUNCATE"
            cursor.execute(f"REVOKE {denied} ON {model._meta.db_table} FROM {role}")
            for field in model._meta.fields:
                if isinstance(field, ForeignKey) and field.related_model in owned:
                    _keep_key_inside_organization(cursor, field)


def serving_role_bypasses_policies() -> bool:
    with connections["default"].cursor() as cursor:
        # A member of a role can become it at any time.
        cursor.execute("SELECT FROM pg_roles WHERE (rolsuper OR rolbypassrls) AND pg_has_role(oid, 'MEMBER')")
        return bool(cursor.rowcount)


def tables_without_policy() -> list[str]:
    """Those that lack their one forced policy. A second one would widen it."""
    with connections["default"].cursor() as cursor:
        cursor.execute(
            """SELECT relname FROM pg_class JOIN pg_policies ON tablename = relname
               WHERE relrowsecurity AND relforcerowsecurity GROUP BY relname HAVING count(*) = 1"""
        )
        walled = {name for (name,) in cursor.fetchall()}
    return sorted({model._meta.db_table for model in apps.get_models() if issubclass(model, Owned)} - walled)


@contextmanager
def migration_lock(using: str) -> Iterator[None]:
    with connections[using].cursor() as cursor:
        cursor.execute("SELECT pg_advisory_lock(%s)", [_MIGRATION_LOCK])
    try:
        yield
    finally:
        connections[using].close()


def _serving_role() -> str:
    with connections["default"].cursor() as cursor:
        cursor.execute("SELECT current_user")
        return str(cursor.fetchone()[0])


def _force_policy(cursor: CursorWrapper, table: str) -> None:
    cursor.execute("SELECT FROM pg_policies WHERE tablename = %s AND policyname = 'own_rows'", [table])
    if not cursor.rowcount:
        cursor.execute(f"ALTER TABLE {table} ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY")
        cursor.execute(f"CREATE POLICY own_rows ON {table} USING ({_OWN_ROW}) WITH CHECK ({_OWN_ROW})")


def _keep_key_inside_organization(cursor: CursorWrapper, field: ForeignKey[Any, Any]) -> None:
    """Foreign keys are checked past the policies, so a plain one could point at another hospital's row."""
    table, parent = field.model._meta.db_table, field.related_model._meta.db_table
    cursor.execute(
        """SELECT conname FROM pg_constraint JOIN pg_attribute ON attrelid = conrelid AND conkey = ARRAY[attnum]
           WHERE conrelid = %s::regclass AND contype = 'f' AND attname = %s""",
        [table, field.column],
    )
    for (plain,) in cursor.fetchall():
        name = truncate_name(f"{table}_{field.column}_owned", 63)
        cursor.execute(f"CREATE UNIQUE INDEX IF NOT EXISTS {parent}_owned ON {parent} (id, organization_id)")
        cursor.execute(
            f"""ALTER TABLE {table} DROP CONSTRAINT "{plain}", DROP CONSTRAINT IF EXISTS {name},
                ADD CONSTRAINT {name} FOREIGN KEY ("{field.column}", organization_id)
                REFERENCES {parent} (id, organization_id) DEFERRABLE INITIALLY DEFERRED"""
        )
