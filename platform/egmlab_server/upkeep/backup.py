"""A backup is one tar file: the database at one moment, the files that it names, the keys, and last a manifest.

It uses plain SQL, since before an upgrade the tables are older than the models.
"""

import hashlib
import io
import json
import os
import tarfile
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

from django.conf import settings
from django.db import connections
from django.utils import timezone

import egmlab
from apps.common.errors import Refused
from apps.common.storage import open_stored, scratch_folder
from apps.files.storage import BACKUP_LOCK
from egmlab_server.upkeep import dump

FORMAT, FORMAT_VERSION = "egmlab-backup", 1
MANIFEST, KEYS, DATABASE, FILES = "manifest.json", "keys.json", "database.dump", "files/"


@dataclass
class Outcome:
    files: int = 0
    unread_uploads: int = 0
    damaged: list[str] = field(default_factory=list)


def write(path: Path) -> Outcome:
    if path.exists():
        raise Refused(f"{path} exists already. Name a new file.")
    path.parent.mkdir(parents=True, exist_ok=True)
    # Readable by its owner alone, and under its name only when it is whole.
    descriptor, draft = tempfile.mkstemp(".part", path.name, path.parent)
    try:
        with os.fdopen(descriptor, "wb") as file:
            with tarfile.open(fileobj=file, mode="w") as archive, _snapshot() as database:
                outcome = _fill(archive, database)
            file.flush()
            os.fsync(descriptor)
        Path(draft).rename(path)
    finally:
        Path(draft).unlink(missing_ok=True)
    return outcome


@contextmanager
def _snapshot() -> Iterator[Any]:
    """A connection that sees one moment. Until it closes, the files of that moment are not deleted."""
    with closing(connections.create_connection("admin")) as wrapper:
        wrapper.ensure_connection()
        database = wrapper.connection
        database.execute("SELECT pg_advisory_lock(%s)", [BACKUP_LOCK])
        database.execute("SET row_security = off")  # an error, and not an empty table, if the role is too weak
        database.execute("BEGIN ISOLATION LEVEL REPEATABLE READ, READ ONLY")
        yield database


def _fill(archive: tarfile.TarFile, database: Any) -> Outcome:
    outcome, checksums = Outcome(), {}
    with scratch_folder() as folder:
        dump.write(folder / DATABASE, database.execute("SELECT pg_export_snapshot()").fetchone()[0])
        with (folder / DATABASE).open("rb") as file:
            checksums[DATABASE] = _add(archive, DATABASE, file)
    keys = {"secret_key": settings.SECRET_KEY, "master_key": settings.EGMLAB_MASTER_KEY}
    checksums[KEYS] = _add(archive, KEYS, io.BytesIO(json.dumps(keys).encode()))

    files = database.execute("SELECT name, sha256 FROM files_storedfile WHERE NOT discarded ORDER BY name").fetchall()
    for name, sha256 in files:
        try:
            with open_stored(name) as stored:
                checksums[FILES + name] = _add(archive, FILES + name, stored)
            outcome.files += 1
        except FileNotFoundError:
            pass
        if checksums.get(FILES + name) != sha256:
            outcome.damaged.append(name)
    outcome.unread_uploads = database.execute(
        "SELECT count(*) FROM uploads_upload WHERE quarantined AND NOT ingested"
    ).fetchone()[0]

    manifest = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "egmlab_version": egmlab.__version__,
        "made_at": timezone.now().isoformat(),
        "migrations": database.execute("SELECT app, name FROM django_migrations ORDER BY id").fetchall(),
        "sha256": checksums,
    }
    _add(archive, MANIFEST, io.BytesIO(json.dumps(manifest, indent=1).encode()))
    return outcome


def _add(archive: tarfile.TarFile, name: str, file: IO[bytes]) -> str:
    checksum = sha256_of(file)
    member = tarfile.TarInfo(name)
    member.size, member.mode, member.mtime = file.tell(), 0o600, int(time.time())
    file.seek(0)
    archive.addfile(member, file)
    return checksum


def sha256_of(file: IO[bytes]) -> str:
    digest = hashlib.sha256()
    while block := file.read(2**20):
        digest.update(block)
    return digest.hexdigest()
