"""All of an organization's data as one zip. It is made as it is sent, so no second copy is stored."""

import json
import zipfile
from collections.abc import Iterator
from contextlib import closing
from typing import Any

from django.apps import apps
from django.db import connections
from django.utils import timezone
from psycopg import sql

import egmlab
from apps.common.storage import open_stored
from apps.files.models import StoredFile
from apps.organizations.models import Membership, Organization, Owned
from apps.organizations.tenancy import SETTING
from apps.patients.models import PatientLink

FORMAT_VERSION = 1
# What is sealed may identify a patient, and a keyed hash could link one again.
_SECRET_COLUMNS = {"sealed", "digest", "folded_digest", "claim"}
_BLOCK = 2**20


class _Pipe:
    """Takes what a ZipFile writes, until it is drained."""

    def __init__(self) -> None:
        self._blocks: list[bytes] = []

    def write(self, block: bytes) -> int:
        self._blocks.append(bytes(block))
        return len(block)

    def flush(self) -> None:
        pass

    def close(self) -> None:
        pass

    def drain(self) -> bytes:
        blocks, self._blocks = self._blocks, []
        return b"".join(blocks)


def zipped(organization: Organization) -> Iterator[bytes]:
    pipe = _Pipe()
    with zipfile.ZipFile(pipe, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, blocks in _members(organization):
            archive.compression = zipfile.ZIP_STORED if name.startswith("files/") else zipfile.ZIP_DEFLATED
            with archive.open(name, "w", force_zip64=True) as member:
                for block in blocks:
                    member.write(block)
                    yield pipe.drain()
    yield pipe.drain()


def _members(organization: Organization) -> Iterator[tuple[str, Iterator[bytes]]]:
    models = [model for model in apps.get_models() if issubclass(model, Owned) and model is not PatientLink]
    yield "manifest.json", iter([json.dumps(_manifest(organization, models), indent=1).encode()])
    # The request's transaction has ended by now. One of our own shows every table at the same moment.
    with closing(connections.create_connection("default")) as database:
        database.ensure_connection()
        with database.connection.transaction():
            database.connection.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
            database.connection.execute("SELECT set_config(%s, %s, true)", [SETTING, str(organization.id)])
            for model in models:
                yield f"tables/{model._meta.db_table}.jsonl", _lines(database.connection, model, organization)
            names = database.connection.execute(
                f"SELECT name FROM {StoredFile._meta.db_table} WHERE organization_id = %s AND NOT discarded",
                [organization.id],
            ).fetchall()
    for (name,) in sorted(names):
        yield f"files/{name}", _content(name)


def _columns(model: type[Owned]) -> dict[str, str]:
    fields = model._meta.concrete_fields
    return {str(field.column): str(field.help_text) for field in fields if field.column not in _SECRET_COLUMNS}


def _lines(connection: Any, model: type[Owned], organization: Organization) -> Iterator[bytes]:
    query = sql.SQL("SELECT row_to_json(own)::text FROM (SELECT {} FROM {} WHERE organization_id = {}) own").format(
        sql.SQL(", ").join(map(sql.Identifier, _columns(model))), sql.Identifier(model._meta.db_table), organization.id
    )
    cursor = connection.cursor("takeout")
    cursor.execute(query)
    try:
        while rows := cursor.fetchmany(2000):
            yield "".join(f"{line}\n" for (line,) in rows).encode()
    finally:
        cursor.close()


def _content(name: str) -> Iterator[bytes]:
    with open_stored(name) as file:
        while block := file.read(_BLOCK):
            yield block


def _manifest(organization: Organization, models: list[type[Owned]]) -> dict[str, Any]:
    members = Membership.objects.filter(organization=organization).select_related("user")
    return {
        "format": "egmlab-organization",
        "format_version": FORMAT_VERSION,
        "egmlab_version": egmlab.__version__,
        "made_at": timezone.now().isoformat(),
        "organization": {name: getattr(organization, name) for name in ("slug", "name", "dates", "marker_settings")},
        "members": [{"user_id": str(each.user_id), "username": str(each), "role": each.role} for each in members],
        "tables": {model._meta.db_table: _columns(model) for model in models},
    }
