"""Signals, as WFDB records and as OpenEP files."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from apps.atlas.atlas import Atlas, Settings, tags_of
from apps.common.database import read_frame
from apps.exports import rows, scope
from apps.exports.dictionary import TABLES
from apps.exports.parts import Part
from apps.procedures.files import Signals
from apps.procedures.models import Recording
from egmlab import procedure as plain
from egmlab.writers import write_openep, write_wfdb

MAX_OPENEP_SAMPLES = 20_000_000  # points x samples in one file, which is made in memory: 8,000 windows of 2.5 s
_FIGURES = ("bipolar_mv", "unipolar_mv", "lat_ms", "impedance_ohm", "force_g")
_CHANNELS = {"channel": "bipolar_row", "unipolar_channel": "unipolar_row", "reference_channel": "reference_row"}
_WINDOW = {
    "id": ("id", "object"),
    "recording": ("recording__number", "float64"),
    **{name: (name, "float64") for name in ("reference_ms", "woi_from_ms", "woi_to_ms", *_CHANNELS.values())},
}


def as_wfdb(part: Part) -> None:
    with part.transaction():
        signals = Signals(part.procedure)
        chosen = scope.recordings(part.export).filter(procedure=part.procedure).order_by("number")
        recordings = list(chosen)
        index = rows.stored(chosen, {name: each for name, each in TABLES["recordings"].items() if name != "record"})
    with signals.reading() as reading:
        for done, recording in enumerate(recordings, 1):
            with part.package.files(part.folder) as folder:
                write_wfdb(folder / _record(recording.number), reading.load(recording), comments=part.remarks)
            part.report(done / len(recordings))
    paths = [f"{part.folder}/{_record(number)}" for number in index["recording"]]
    part.package.add("recordings", index.assign(record=paths))
    part.add(rows.places)


def _record(number: int) -> str:
    return f"r{number:05}"


def as_openep(part: Part) -> None:
    with part.transaction():
        signals = Signals(part.procedure)
        recordings = {each.number: each for each in part.procedure.recordings.all()}
        maps = list(scope.maps(part.export).filter(procedure=part.procedure))
    if not maps:
        part.package.notes.append(f"{part.folder} is left out: OpenEP needs a map, and it has none. WFDB can hold it.")
    for done, map in enumerate(maps, 1):
        with part.transaction():
            atlas = Atlas(map, Settings(**part.export.map_settings), only=_FIGURES)
            points = _points(atlas, signals, recordings)
        surface = atlas.surface
        mesh = plain.Mesh(surface.vertices, surface.triangles.astype(np.int32)) if surface else None
        spread = {key: atlas.on_surface(layer) for key, layer in atlas.layers.items()} if mesh else None
        remarks = [*part.remarks, *(["The signals are uncalibrated."] if atlas.uncalibrated else [])]
        pieces = list(_pieces(points, recordings))
        if len(pieces) > 1:
            part.package.notes.append(f"The points of {part.folder}/map{map.number} are in {len(pieces)} files.")
        for number, piece in enumerate(pieces, 1):
            used = sorted(set(piece["recording"]) - {-1})
            numbered = piece.assign(recording=[used.index(each) if each > 0 else -1 for each in piece["recording"]])
            with signals.reading() as reading, part.package.files(part.folder) as folder:
                write_openep(
                    folder / f"map{map.number}{f'_{number}' if len(pieces) > 1 else ''}.mat",
                    plain.Map(points=numbered, mesh=mesh),
                    [reading.load(recordings[each]) for each in used],
                    lesions=atlas.lesions,
                    vertex_values=spread,
                    include=piece["include"],
                    notes=remarks,
                )
        part.report(done / len(maps))


def _points(atlas: Atlas, signals: Signals, recordings: dict[int, Recording]) -> pd.DataFrame:
    """As a reader gives them, but with each recording's number. One that maps leave out has only its signals."""
    own = atlas.points[["id", "point_id", "x", "y", "z", "location_only"]]
    points = own.merge(read_frame(atlas.map.points.all(), _WINDOW), on="id")
    numbers = points["recording"].fillna(-1).astype(int)
    tags = tags_of(point__map=atlas.map)

    def name(number: int, row: float) -> str:
        return "" if np.isnan(row) else signals.channels[recordings[number].channel_numbers[int(row)]].name.text

    return points.assign(
        recording=numbers,
        tags=[tags.get(id, []) for id in points["id"]],
        include=atlas.used("bipolar_mv"),
        **{column: list(map(name, numbers, points[row])) for column, row in _CHANNELS.items()},
        **atlas.at_points,
    )


def _pieces(points: pd.DataFrame, recordings: dict[int, Recording]) -> Iterator[pd.DataFrame]:
    """A file has one sampling rate, and a limit of size."""
    rates = points["recording"].map({number: each.fs_hz for number, each in recordings.items()})
    if rates.isna().all():
        yield points
        return
    for _, alike in points.groupby(rates.fillna(rates.dropna().iloc[0])):
        longest = max(recordings[number].n_samples for number in alike["recording"] if number > 0)
        step = max(1, MAX_OPENEP_SAMPLES // longest)
        yield from (alike.iloc[first : first + step] for first in range(0, len(alike), step))
