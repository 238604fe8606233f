"""Restores a backup where there is no organization yet. The database comes last, so a broken run can be repeated."""

import json
import os
import shutil
import tarfile
from pathlib import Path
from typing import IO, Any, cast

from django.core.files import File
from django.core.files.storage import default_storage
from django.core.management import call_command
from django.db import connections

from apps.common.errors import Refused
from apps.common.storage import scratch_folder
from apps.files.storage import Listing
from apps.jobs.sweeper import release_running_jobs
from apps.organizations.models import Organization
from apps.organizations.tenancy import organization_scope
from apps.uploads import quarantine
from apps.uploads.models import Transfer, Upload
from egmlab_server.home import home
from egmlab_server.upkeep import backup, dump, upgrade


def restore(path: Path) -> dict[str, Any]:
    """Gives the backup's manifest."""
    _check_empty()
    try:
        with tarfile.open(path) as archive:
            manifest = _checked_manifest(archive)
            keys = json.load(_opened(archive, backup.KEYS))
            if os.environ.get("EGMLAB_MASTER_KEY", "") not in ("", keys["master_key"]):
                raise Refused(
                    f"EGMLAB_MASTER_KEY is not this backup's. Unset it, or take the one in its {backup.KEYS}."
                )
            for name in manifest["sha256"]:
                if name.startswith(backup.FILES):
                    content = File(_opened(archive, name))
                    cast(Listing, default_storage).put_back(name.removeprefix(backup.FILES), content)
            home().replace_secrets(keys)
            _load_database(archive)
    except (tarfile.TarError, EOFError, KeyError, ValueError):
        raise Refused(f"{path} is not a whole EGMlab backup. It may have been cut short.") from None
    call_command("migrate", verbosity=0, skip_checks=True)
    release_running_jobs()
    _forget_originals()
    return manifest


def _check_empty() -> None:
    tables = connections["admin"].introspection.table_names()
    if Organization._meta.db_table in tables and Organization.objects.using("admin").exists():
        raise Refused(
            "There is data here already, and a restore overwrites none. "
            "Set EGMLAB_HOME to an empty folder, or DATABASE_URL to an empty database."
        )


def _checked_manifest(archive: tarfile.TarFile) -> dict[str, Any]:
    manifest = dict(json.load(_opened(archive, backup.MANIFEST)))
    if manifest["format"] != backup.FORMAT:
        raise ValueError
    if manifest["format_version"] > backup.FORMAT_VERSION or upgrade.unknown(map(tuple, manifest["migrations"])):
        raise Refused(f"This backup is from a later EGMlab ({manifest['egmlab_version']}). Upgrade first.")
    for name, checksum in manifest["sha256"].items():
        if backup.sha256_of(_opened(archive, name)) != checksum:
            raise Refused(f"The backup is damaged: {name} does not match its checksum. Nothing was restored.")
    return manifest


def _opened(archive: tarfile.TarFile, name: str) -> IO[bytes]:
    member = archive.getmember(name)
    file = archive.extractfile(member) if member.isfile() else None
    if file is None:
        raise KeyError(name)
    return file


def _load_database(archive: tarfile.TarFile) -> None:
    database = connections["admin"]
    # A server that has only been started has made its tables.
    ours = {*database.introspection.django_table_names(only_existing=True), "django_migrations"}
    with database.cursor() as cursor:
        cursor.execute(f"DROP TABLE IF EXISTS {', '.join(map(database.ops.quote_name, ours))} CASCADE")
    with scratch_folder() as folder:
        with (folder / backup.DATABASE).open("wb") as copy:
            shutil.copyfileobj(_opened(archive, backup.DATABASE), copy)
        dump.load(folder / backup.DATABASE)


def _forget_originals() -> None:
    """A backup holds none, so their uploads end with a message that asks for them again."""
    for organization in Organization.objects.all():
        with organization_scope(organization):
            Transfer.objects.filter(upload=None).delete()
            for upload in Upload.objects.filter(quarantined=True):
                quarantine.release(upload)
