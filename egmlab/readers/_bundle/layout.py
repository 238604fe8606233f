"""Where each part of a procedure lies in a bundle's HDF5 file, for writing and for reading."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Any

import h5py
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from egmlab import signal_file
from egmlab.errors import ReadError
from egmlab.procedure import (
    LESION_COLUMNS,
    POINT_COLUMNS,
    RF_COLUMNS,
    Diagnosis,
    Map,
    Mesh,
    Procedure,
    Sex,
    System,
    table,
)
from egmlab.readers._bundle import checks
from egmlab.readers._export import Member
from egmlab.recording import Recording

# How h5py, json and the enumerations meet a file that has the right checksum and the wrong content.
_MALFORMED = (OSError, KeyError, ValueError, TypeError, AttributeError, IndexError, RuntimeError, OverflowError)


def store(group: h5py.Group, procedure: Procedure) -> None:
    """All of a procedure but its recordings, which `signal_file` puts in the same group, and its name."""
    facts = {
        "system": procedure.system,
        "patient_link": procedure.patient_id,
        "shifted_start": procedure.started_at and procedure.started_at.isoformat(),
        "age_years": None if procedure.age_years is None else int(procedure.age_years),
        "sex": procedure.sex,
        "diagnosis": procedure.diagnosis,
        "simulated": bool(procedure.simulated),
        "incomplete": bool(procedure.incomplete),
        "warnings": procedure.warnings,
        "dropped": sorted(procedure.dropped),
    }
    group["facts"] = np.bytes_(json.dumps(facts))
    _store_table(group.create_group("lesions"), procedure.lesions, LESION_COLUMNS)
    _store_table(group.create_group("rf_applications"), procedure.rf_applications, RF_COLUMNS)
    maps = group.create_group("maps")
    for index, source in enumerate(procedure.maps):
        target = maps.create_group(str(index))
        target["chamber"] = np.bytes_(json.dumps(source.chamber))
        _store_table(target.create_group("points"), source.points, POINT_COLUMNS)
        if source.mesh is not None:
            _store_array(target, "vertices_mm", source.mesh.vertices)
            _store_array(target, "triangles", source.mesh.triangles)


def _store_table(group: h5py.Group, rows: pd.DataFrame, columns: Mapping[str, Any]) -> None:
    for name, default in columns.items():
        if isinstance(default, str | tuple):
            group[name] = np.bytes_(json.dumps(rows[name].tolist()))
        else:
            _store_array(group, name, rows[name].to_numpy(type(default)))


def _store_array(group: h5py.Group, name: str, values: NDArray[Any]) -> None:
    group.create_dataset(name, data=values, **({"compression": "gzip", "shuffle": True} if values.size > 500 else {}))


def load(member: Member) -> list[Procedure]:
    with _opened(member) as file:
        checks.check_file(file, member)
        procedures = [_procedure(group, member) for group in _numbered(file["procedures"])]
        for procedure in procedures:
            checks.check_procedure(procedure, member)
        return procedures


@contextmanager
def _opened(member: Member) -> Iterator[h5py.File]:
    """Open for one task at a time, so that nothing is left for a caller to close."""
    try:
        with member.open() as stream, h5py.File(stream, "r") as file:
            yield file
    except _MALFORMED:
        raise ReadError("the bundle is not laid out as EGMlab writes one.", file=member) from None


def _numbered(group: h5py.Group) -> list[h5py.Group]:
    return [group[str(index)] for index in range(len(group))]


def _procedure(group: h5py.Group, member: Member) -> Procedure:
    facts = json.loads(group["facts"][()])
    return Procedure(
        system=System(facts["system"]),
        recordings=[_recording(group, index, member) for index in range(signal_file.count(group))],
        maps=[_map(source) for source in _numbered(group["maps"])],
        lesions=_table(group["lesions"], LESION_COLUMNS),
        rf_applications=_table(group["rf_applications"], RF_COLUMNS),
        warnings=[str(warning) for warning in facts["warnings"]],
        incomplete=bool(facts["incomplete"]),
        simulated=bool(facts["simulated"]),
        age_years=None if facts["age_years"] is None else int(facts["age_years"]),
        sex=None if facts["sex"] is None else Sex(facts["sex"]),
        diagnosis=None if facts["diagnosis"] is None else Diagnosis(facts["diagnosis"]),
        dropped={str(kind) for kind in facts["dropped"]},
        patient_id=str(facts["patient_link"]),
        started_at=None if facts["shifted_start"] is None else datetime.fromisoformat(facts["shifted_start"]),
    )


def _recording(group: h5py.Group, index: int, member: Member) -> Recording:
    recording = signal_file.load(group, index)
    return replace(recording, load=partial(_counts, member, f"{group.name}/recordings/{index}/counts"))


def _counts(member: Member, dataset: str, start: int, stop: int) -> NDArray[Any]:
    with _opened(member) as file:
        return np.asarray(file[dataset][:, start:stop])


def _map(group: h5py.Group) -> Map:
    mesh = None
    if "vertices_mm" in group:
        mesh = Mesh(group["vertices_mm"][()].astype(np.float64), group["triangles"][()].astype(np.int32))
    return Map(points=_table(group["points"], POINT_COLUMNS), mesh=mesh, chamber=json.loads(group["chamber"][()]))


def _table(group: h5py.Group, columns: Mapping[str, Any]) -> pd.DataFrame:
    values: dict[str, Any] = {}
    for name, default in columns.items():
        if name not in group:  # a column that is newer than the bundle
            continue
        stored = group[name][()]
        if isinstance(default, tuple):
            values[name] = [tuple(map(str, row)) for row in json.loads(stored)]
        elif isinstance(default, str):
            values[name] = [str(row) for row in json.loads(stored)]
        else:
            values[name] = stored.astype(type(default))
    return table(columns, values)
