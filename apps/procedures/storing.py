"""The quick half of storing a procedure: its rows and its files, in one transaction. This is the allow-list."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd
from django.core.files.storage import default_storage
from django.db.models import Model

from apps.common.database import insert_frame, lock
from apps.common.storage import store
from apps.organizations import keys
from apps.organizations.models import Organization
from apps.organizations.tenancy import current_organization
from apps.patients import services as patients
from apps.patients.models import Patient
from apps.procedures import cutting, terms
from apps.procedures.models import (
    Channel,
    Lesion,
    Map,
    MappingPoint,
    Procedure,
    Recording,
    RfApplication,
    Tagging,
    Term,
)
from apps.procedures.signals import procedure_cut
from apps.procedures.staging import Staged
from egmlab.anonymization import capped_age
from egmlab.procedure import LESION_COLUMNS, RF_COLUMNS

_POINT_ROWS = {"channel": "bipolar_row", "unipolar_channel": "unipolar_row", "reference_channel": "reference_row"}


def find_same(staged: Staged) -> Procedure | None:
    """The procedure with this content. Until the transaction ends, no one else can store one."""
    lock(f"procedure {_id_of(staged)}")
    return Procedure.objects.filter(id=_id_of(staged)).select_related("patient").first()


def save(staged: Staged, patient: Patient, warnings: list[str]) -> Procedure:
    source = staged.source
    procedure = Procedure(
        id=_id_of(staged),
        patient=patient,
        system=source.system,
        age_years=capped_age(source.age_years),
        diagnosis=source.diagnosis or "",
        simulated=source.simulated,
        warnings=warnings,
    )
    if source.started_at:
        # Read afresh, and held: the setting may have changed since the job began.
        lock(f"dates {procedure.organization_id}")
        if Organization.objects.get(id=procedure.organization_id).dates == Organization.Dates.YEARS:
            procedure.year = source.started_at.year
        elif source.started_at.year > 10:
            procedure.date = source.started_at.date() + patients.date_offset(patient)
    procedure.save(force_insert=True)
    _save_channels(procedure, staged)
    recordings = _save_recordings(procedure, staged)
    points = _points(procedure, staged, recordings)
    points["segment_id"] = cutting.cut(procedure, points)
    _save_points(points)
    for model, table in (
        (Lesion, source.lesions[list(LESION_COLUMNS)]),
        (RfApplication, source.rf_applications[list(RF_COLUMNS)]),
    ):
        _insert(model, table.assign(procedure_id=procedure.id, number=range(1, len(table) + 1)))
    procedure_cut.send(Procedure, procedure=procedure)
    with _all_or_none() as written:
        for path in sorted(staged.folder.iterdir()):
            written.append(_file_name(procedure, path.name))
            store(written[-1], path)
    return procedure


def sharing_recordings(procedure: Procedure) -> Procedure | None:
    """Another procedure with some of the same samples, such as a partial export of the same study."""
    same = Recording.objects.filter(digest__in=procedure.recordings.values("digest")).exclude(procedure=procedure)
    return Procedure.objects.filter(id__in=same.values("procedure")).first()


def _id_of(staged: Staged) -> uuid.UUID:
    """From the content, so that a second attempt writes over whatever files a broken one left."""
    return _keyed_id("procedure", staged.fingerprint())


def _keyed_id(purpose: str, text: str) -> uuid.UUID:
    return uuid.UUID(hex=keys.keyed_hash(purpose, text)[:32], version=4)


def _file_name(procedure: Procedure, name: str) -> str:
    return current_organization().file_name("procedures", procedure.id, name)


@contextmanager
def _all_or_none() -> Iterator[list[str]]:
    written: list[str] = []
    try:
        yield written
    except Exception:
        for name in written:
            default_storage.delete(name)
        raise


def _insert(model: type[Model], table: pd.DataFrame) -> None:
    if "id" not in table:
        table = table.assign(id=[uuid.uuid4() for _ in range(len(table))])
    insert_frame(model, table.assign(organization_id=current_organization().id))


def _save_channels(procedure: Procedure, staged: Staged) -> None:
    names = terms.term_ids(Term.Kind.CHANNEL, {channel.name for channel in staged.channels})
    Channel.objects.bulk_create(
        Channel(
            procedure=procedure,
            number=number,
            name_id=names[channel.name],
            kind=channel.kind,
            catheter=channel.catheter,
            layout=channel.layout or "",
            slot=channel.slot,
            unit=channel.unit,
            calibrated=channel.calibrated,
        )
        for number, channel in enumerate(staged.channels, 1)
    )


def _save_recordings(procedure: Procedure, staged: Staged) -> dict[int, uuid.UUID]:
    ids = {index: uuid.uuid5(procedure.id, str(index)) for index in staged.recordings}
    rows = [
        {
            "id": ids[index],
            "procedure_id": procedure.id,
            "number": index + 1,
            "fs_hz": recording.fs,
            "n_samples": recording.n_samples,
            "start_ms": recording.start_ms,
            "is_window": recording.is_window,
            "channel_numbers": recording.channel_numbers,
            "digest": _keyed_id("recording", recording.digest),
            "file": _file_name(procedure, recording.file),
            "index_in_file": recording.index_in_file,
        }
        for index, recording in staged.recordings.items()
    ]
    _insert(Recording, pd.DataFrame(rows))
    return ids


def _points(procedure: Procedure, staged: Staged, recordings: dict[int, uuid.UUID]) -> pd.DataFrame:
    """Save the maps, and give all their points, with ids and rows in place of indices and names."""
    rows: list[dict[str, Any]] = []
    for index, source in enumerate(staged.source.maps):
        map = Map.objects.create(
            procedure=procedure,
            number=index + 1,
            chamber=source.chamber,
            point_count=len(source.points),
            vertex_count=len(source.mesh.vertices) if source.mesh else 0,
            triangle_count=len(source.mesh.triangles) if source.mesh else 0,
            mesh_file=_file_name(procedure, staged.mesh_files[index]) if source.mesh else "",
        )
        for point in source.points.to_dict("records"):
            window = staged.recordings.get(point["recording"])
            row_of = window.rows if window else {}
            place = {"id": uuid.uuid4(), "map_id": map.id, "recording_id": recordings.get(point["recording"])}
            channels = {row: row_of.get(point[name]) if point[name] else None for name, row in _POINT_ROWS.items()}
            rows.append({str(name): value for name, value in point.items()} | place | channels)
    skipped = ("organization_id", "created_at", "segment_id")
    columns = [field.attname for field in MappingPoint._meta.fields if field.attname not in skipped]
    return pd.DataFrame(rows, columns=[*columns, "tags"], dtype=object)


def _save_points(points: pd.DataFrame) -> None:
    _insert(MappingPoint, points.drop(columns="tags"))
    tagged = [(point, tag) for point, tags in zip(points["id"], points["tags"], strict=True) for tag in set(tags)]
    names = terms.term_ids(Term.Kind.TAG, {tag for _, tag in tagged})
    _insert(Tagging, pd.DataFrame([{"point_id": point, "name_id": names[tag]} for point, tag in tagged]))
