"""Checks the services, the settings and the stored files. It changes nothing."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from typing import Literal

from django.conf import settings
from django.core import checks
from django.core.cache import cache
from django.core.exceptions import ImproperlyConfigured
from django.core.files.storage import default_storage
from django.utils import timezone

from apps.common.storage import open_stored
from apps.files import services as files
from apps.files.models import StoredFile
from apps.files.storage import is_listed
from apps.jobs import shares
from apps.jobs.models import Job, Status
from apps.organizations import keys
from apps.organizations.models import Organization
from apps.organizations.policies import serving_role_bypasses_policies, tables_without_policy
from apps.organizations.tenancy import organization_scope
from egmlab.analysis.formatting import counted
from egmlab_server.home import home
from egmlab_server.upkeep import backup, upgrade

_LOW_DISK_BYTES = 5 * 10**9
_LONG_WAIT = timedelta(minutes=5)


@dataclass(frozen=True)
class Finding:
    level: Literal["ok", "warning", "problem"]
    subject: str
    text: str


def examine(*, read_files: bool) -> Iterator[Finding]:
    examinations: dict[str, Callable[[], Iterator[Finding]]] = {
        "Database": _database,
        "Redis": _redis,
        "Settings": _settings,
        "Disk": _disk,
        "Keys": _keys,
        "Jobs": _jobs,
        "Files": lambda: _files(read_files),
    }
    for subject, examination in examinations.items():
        try:
            findings = list(examination())
        except Exception as error:
            findings = [Finding("problem", subject, f"Could not be checked ({type(error).__name__}).")]
        yield from findings


def _database() -> Iterator[Finding]:
    faults = []
    if serving_role_bypasses_policies():
        faults.append("The role in DATABASE_URL bypasses row-level security.")
    if upgrade.pending():
        faults.append("The tables are from an earlier release. Start the server, or migrate.")
    if open_tables := tables_without_policy():
        faults.append(f"These tables lack their one forced policy: {', '.join(open_tables)}.")
    yield from (Finding("problem", "Database", fault) for fault in faults)
    if not faults:
        yield Finding("ok", "Database", "Up to date, with row-level security on every organization's table.")


def _redis() -> Iterator[Finding]:
    cache.get("doctor")
    yield Finding("ok", "Redis", "It answers.")


def _settings() -> Iterator[Finding]:
    messages = checks.run_checks()
    for message in messages:
        yield Finding("problem" if message.is_serious() else "warning", "Settings", message.msg)
    secrets = home().path / "secrets.json"
    if secrets.exists() and secrets.stat().st_mode & 0o077:
        yield Finding("problem", "Settings", f"Other users can read {secrets}.")
    elif not messages:
        yield Finding("ok", "Settings", "Django's checks pass.")


def _disk() -> Iterator[Finding]:
    free = shutil.disk_usage(settings.EGMLAB_SCRATCH).free
    yield Finding("warning" if free < _LOW_DISK_BYTES else "ok", "Disk", f"{free / 10**9:.1f} GB are free.")
    for kept in sorted(home().path.glob("backups/*.tar")):
        yield Finding("warning", "Disk", f"{kept} holds patients' data and the keys. Delete it once all is well.")


def _keys() -> Iterator[Finding]:
    try:
        for organization in Organization.objects.all():
            with organization_scope(organization):
                keys.key_for("doctor")
    except ImproperlyConfigured as error:
        yield Finding("problem", "Keys", str(error))
    else:
        yield Finding("ok", "Keys", "The master key opens every organization's key.")


def _jobs() -> Iterator[Finding]:
    running = waiting = overdue = 0
    for organization in Organization.objects.all():
        with organization_scope(organization):
            alive = timezone.now() - timedelta(seconds=settings.EGMLAB_JOB_SILENCE_S)
            queued = Job.objects.filter(status=Status.QUEUED)
            running += shares.claimed().filter(heartbeat_at__gt=alive).count()
            waiting += queued.count()
            overdue += queued.filter(created_at__lt=timezone.now() - _LONG_WAIT).count()
    if overdue and not running:
        yield Finding("warning", "Jobs", f"Waiting: {counted(waiting, 'job')}, and no worker is taking any.")
    else:
        yield Finding("ok", "Jobs", f"{running} running, {waiting} waiting.")


def _files(read: bool) -> Iterator[Finding]:
    sound = 0
    for organization in Organization.objects.all():
        with organization_scope(organization):
            entries = list(files.kept())
        for entry in entries:
            if fault := _fault(entry, read):
                with organization_scope(organization):  # it may have been deleted or replaced meanwhile
                    still = files.kept().filter(id=entry.id, sha256=entry.sha256).exists()
                if still:
                    yield Finding("problem", "Files", f"{entry.name} of {organization.slug} {fault}.")
            else:
                sound += 1
        with organization_scope(organization):
            known = set(StoredFile.objects.values_list("name", flat=True))
        for name in _names_under(str(organization.id)):
            if name not in known and timezone.now() - default_storage.get_modified_time(name) > timedelta(days=1):
                yield Finding("warning", "Files", f"{name} belongs to nothing; a stop may have left it.")
    yield Finding("ok", "Files", f"{counted(sound, 'file')} with the right {'checksum' if read else 'size'}.")


def _fault(entry: StoredFile, read: bool) -> str:
    try:
        if default_storage.size(entry.name) != entry.size_bytes:
            return "has the wrong size"
        if read:
            with open_stored(entry.name) as file:
                return "" if backup.sha256_of(file) == entry.sha256 else "does not match its checksum"
    except FileNotFoundError:
        return "is missing"
    return ""


def _names_under(folder: str) -> Iterator[str]:
    with suppress(FileNotFoundError):
        folders, names = default_storage.listdir(folder)
        yield from (f"{folder}/{name}" for name in names)
        for inner in filter(is_listed, folders):
            yield from _names_under(f"{folder}/{inner}")
