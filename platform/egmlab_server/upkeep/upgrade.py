"""Brings the tables up to this release."""

import sys
from collections.abc import Iterable

from django.conf import settings
from django.core.management import call_command
from django.db import connections
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder

from apps.common.errors import Refused
from apps.organizations.models import Organization
from egmlab_server.home import home
from egmlab_server.upkeep import backup

Migration = tuple[str, ...]  # its app and its name


def migrate(*, after_backup: bool) -> None:
    done = applied()
    if unknown(done):
        raise Refused("The database is from a later EGMlab than this one. Install that release again.")
    if after_backup and done and pending() and _has_data():
        _back_up()
    call_command("migrate", verbosity=0, skip_checks=True)


def applied() -> set[Migration]:
    return set(MigrationRecorder(connections["admin"]).applied_migrations())


def pending() -> set[Migration]:
    return set(MigrationLoader(connections["admin"]).graph.nodes) - applied()


def unknown(migrations: Iterable[Migration]) -> set[Migration]:
    ours = {app.removeprefix("apps.") for app in settings.EGMLAB_APPS}
    return {each for each in migrations if each[0] in ours} - set(MigrationLoader(None).disk_migrations)


def _has_data() -> bool:
    tables = connections["admin"].introspection.table_names()
    return {"files_storedfile", "uploads_upload"} <= set(tables) and Organization.objects.using("admin").exists()


def _back_up() -> None:
    """One for each state of the tables, so that an upgrade which fails halfway does not replace it."""
    path = home().folder("backups") / f"before-upgrade-{len(applied())}.tar"
    print(f"Upgrading the database. First, a backup: {path}", file=sys.stderr, flush=True)
    newer = path.with_suffix(".new")
    newer.unlink(missing_ok=True)
    try:
        backup.write(newer)
    except OSError as error:
        raise Refused(f"The backup before the upgrade failed ({error.strerror}), so nothing was changed.") from error
    newer.replace(path)
