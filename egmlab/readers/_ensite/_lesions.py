"""Lesion markers placed by hand, and AutoMarks."""

import math
from collections import defaultdict

import numpy as np
import pandas as pd

from egmlab.errors import ReadError
from egmlab.procedure import LESION_COLUMNS, Mesh, table
from egmlab.readers import _rows
from egmlab.readers._ensite._file import File
from egmlab.readers._ensite._points import position, value
from egmlab.readers._notes import Notes

Record = dict[str, str]
Lesion = dict[str, float]
_FRAMES = ("{}w", "{}t", "{}")
_TRACK = "navx abl-d {} (mm)"


def read_lesions(files: list[File], mesh: Mesh | None, notes: Notes) -> pd.DataFrame:
    marked: list[Lesion] = []
    summed: list[Lesion] = []
    tracked: list[Lesion] = []
    for file in files:
        try:
            records = [record for record in file.records() if record.get("lesion id") != "-"]
        except ReadError as error:
            notes.skipped("lesion file", error)
            continue
        if not file.is_complete:
            notes.damaged("A lesion file is cut off, and was read as far as it goes", file.member.alias, "files")
        if _TRACK.format("x") in file.keys:
            tracked += _tracked(records)
        elif "lesion id" in file.keys or "automark location x" in file.keys:
            (summed if "lesion id" in file.keys else marked).extend(map(_automark, records))
        else:
            frame = _frame(records, mesh)
            marked += [_at(position(record, frame)) for record in records]
    # Each map's folder repeats the files.
    lesions = table(LESION_COLUMNS, (summed or tracked) + marked).dropna(subset=["x", "y", "z"])
    return lesions.drop_duplicates(["x", "y", "z"], ignore_index=True)


def _at(place: tuple[float, ...]) -> Lesion:
    return dict(zip("xyz", place, strict=True))


def _frame(records: list[Record], mesh: Mesh | None) -> str:
    """A marker has three positions, and no source says which is the map's: take the set nearest to the surface."""
    distances = {}
    for frame in _FRAMES:
        places = np.array([position(record, frame) for record in records[:50]]).reshape(-1, 3)
        if len(places := places[np.isfinite(places).all(axis=1)]):
            apart = [np.linalg.norm(mesh.vertices - place, axis=1).min() for place in places] if mesh else [0]
            distances[frame] = float(np.median(apart))
    return min(distances, key=distances.__getitem__, default=_FRAMES[0])


def _automark(record: Record) -> Lesion:
    start, end = (_rows.clock_seconds(record.get(key, "")) for key in ("start time", "end time"))
    return _at(position(record, "{}", "automark location {}")) | {
        "duration_ms": round(1000 * ((end - start) % 86400), 3),
        "force_g": value(record, "avg contact force (g)", "average force"),
        "max_temperature_c": value(record, "max temp"),
        "impedance_ohm": value(record, "imp max"),
        "impedance_drop_ohm": value(record, "imp max") - value(record, "imp min"),
        "fti_gs": value(record, "fti"),
    }


def _tracked(records: list[Record]) -> list[Lesion]:
    """From a row for each instant of each lesion."""
    by_lesion: dict[tuple[str | None, ...], list[Record]] = defaultdict(list)
    for record in records:
        if not math.isnan(position(record, _TRACK)[0]):
            by_lesion[record.get("rf episode"), record.get("lesion id")].append(record)
    return [
        _at(tuple(np.mean([position(row, _TRACK) for row in rows], axis=0)))
        | {"max_power_w": np.fmax.reduce([value(row, "ampere power (w)") for row in rows])}
        for rows in by_lesion.values()
    ]
