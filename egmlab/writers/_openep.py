"""OpenEP's `userdata`, as a MAT-file of version 5."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from egmlab.procedure import LESION_COLUMNS, POINT_COLUMNS, Map, table
from egmlab.recording import ChannelKind, Recording

_HEADER = b"MATLAB 5.0 MAT-file, written by EGMlab".ljust(116)  # in place of one with the date
_LEADS = ("V1", "II", "I")  # in the order in which they show the atria best
_MAX_VALUES = 250_000_000  # a variable of this version holds 2 GB
_DEFAULT_FS = 1000.0
_NONE = np.empty((0, 0))


def write_openep(
    path: str | os.PathLike[str],
    map: Map,
    recordings: Sequence[Recording] = (),
    *,
    lesions: pd.DataFrame | None = None,
    vertex_values: Mapping[str, ArrayLike] | None = None,
    include: ArrayLike | None = None,
    notes: Iterable[str] = (),
) -> None:
    """One map, with each point's bipole, unipole, reference and one surface lead, from its procedure's `recordings`.

    `vertex_values` may give `lat_ms`, `bipolar_mv`, `unipolar_mv`, `impedance_ohm` and `force_g` on the mesh.
    `include` says which points an analysis should use: by default, all but the saturated and the location-only.
    """
    from scipy.io import savemat

    points = table(POINT_COLUMNS, map.points)
    if include is None:
        include = ~(points["location_only"].to_numpy(bool) | points["saturated"].to_numpy(bool))
    if np.shape(include) != (len(points),):
        raise ValueError(f"include must have one value for each of the {len(points)} points.")
    userdata = {
        "systemName": "egmlab",
        "notes": _cell(notes),
        "electric": _electric(points, recordings) | {"include": np.asarray(include, dtype=bool) * 1.0},
        "surface": _surface(map, vertex_values or {}),
        "rf": _NONE,
    }
    if lesions is not None and len(lesions):
        userdata["rfindex"] = {"tag": _lesions(table(LESION_COLUMNS, lesions))}
    with Path(path).open("wb") as file:
        savemat(file, {"userdata": userdata}, oned_as="column")
        file.seek(0)
        file.write(_HEADER)


def _electric(points: pd.DataFrame, recordings: Sequence[Recording]) -> dict[str, Any]:
    windows = {int(index): recordings[index] for index in points["recording"].unique() if index >= 0}
    rates = {recording.fs for recording in windows.values()}
    if len(rates) > 1:
        raise ValueError("One file has one sampling rate, and these points have several. Write a file for each.")
    fs = float(rates.pop()) if rates else _DEFAULT_FS
    positions = _numbers(points, "x", "y", "z")
    reference = _numbers(points, "reference_ms") * fs / 1000
    lat = _numbers(points, "lat_ms") * fs / 1000
    # The activation time is kept only as a difference, so it needs some reference.
    reference[np.isnan(reference) & np.isfinite(lat)] = 0
    return {
        "names": _cell(f"P{number}" for number in points["point_id"]),
        "tags": _cell("\n".join(tags) for tags in points["tags"]),
        "sampleFrequency": fs,
        "electrodeNames_bip": _cell(points["channel"]),
        "electrodeNames_uni": np.hstack([_cell(points["unipolar_channel"]), _cell([""] * len(points))]),
        "egmRefNames": _cell(points["reference_channel"]),
        "egmX": positions,
        "egmUniX": np.stack([positions, np.full_like(positions, np.nan)], axis=2),
        "egmSurfX": _NONE,
        "barDirection": _NONE,
        **_signals(points, windows),
        "annotations": {
            "referenceAnnot": reference,
            "mapAnnot": reference + lat,
            "woi": _numbers(points, "woi_from_ms", "woi_to_ms") * fs / 1000,
        },
        "voltages": {"bipolar": _numbers(points, "bipolar_mv"), "unipolar": _numbers(points, "unipolar_mv")},
        "impedances": {"time": _NONE, "value": _NONE},
    }


def _signals(points: pd.DataFrame, windows: dict[int, Recording]) -> dict[str, Any]:
    if not windows:
        return dict.fromkeys(("egm", "egmUni", "egmRef", "ecg", "ecgNames"), _NONE)
    shape = len(points), max(recording.n_samples for recording in windows.values())
    if 5 * shape[0] * shape[1] > _MAX_VALUES:
        raise ValueError("These signals are too many for one MAT-file. Write the points in several.")
    bipoles, references, leads = (np.full(shape, np.nan) for _ in range(3))
    unipoles = np.full((*shape, 2), np.nan)
    lead = _lead(windows.values())
    targets = {"channel": bipoles, "unipolar_channel": unipoles[..., 0], "reference_channel": references, "lead": leads}
    names = points.assign(lead=lead)
    for index, recording in windows.items():
        signals = recording.read()
        rows = {name: row for row, name in reversed(list(enumerate(recording.channels))) if name}
        for column, target in targets.items():
            for point, name in names.loc[names["recording"] == index, column].items():
                if name in rows:
                    target[point, : recording.n_samples] = signals[rows[name]]
    return {"egm": bipoles, "egmUni": unipoles, "egmRef": references, "ecg": leads, "ecgNames": _cell([lead])}


def _lead(recordings: Iterable[Recording]) -> str:
    names = [each.name for one in recordings for each in one.channel_info if each.kind == ChannelKind.SURFACE]
    return next((name for name in (*_LEADS, *names) if name in names), "")


def _surface(map: Map, values: Mapping[str, ArrayLike]) -> dict[str, Any]:
    if map.mesh is None:
        return dict.fromkeys(("triRep", "act_bip", "uni_imp_frc"), _NONE)
    nothing = np.full(len(map.mesh.vertices), np.nan)

    def columns(*names: str) -> NDArray[np.float64]:
        return np.column_stack([np.asarray(values.get(name, nothing), dtype=np.float64) for name in names])

    return {
        "triRep": {"X": map.mesh.vertices, "Triangulation": map.mesh.triangles + 1.0},
        "act_bip": columns("lat_ms", "bipolar_mv"),
        "uni_imp_frc": columns("unipolar_mv", "impedance_ohm", "force_g"),
    }


def _lesions(lesions: pd.DataFrame) -> dict[str, Any]:
    return {
        "X": _numbers(lesions, "x", "y", "z"),
        "time": _numbers(lesions, "duration_ms") / 1000,
        "avgForce": _numbers(lesions, "force_g"),
        "maxTemp": _numbers(lesions, "max_temperature_c"),
        "maxPower": _numbers(lesions, "max_power_w"),
        "Impedance": {
            "baseImp": _numbers(lesions, "impedance_ohm"),
            "impDrop": _numbers(lesions, "impedance_drop_ohm"),
        },
        "fti": _numbers(lesions, "fti_gs"),
        "index": {"value": _numbers(lesions, "ablation_index")},
    }


def _numbers(frame: pd.DataFrame, *columns: str) -> NDArray[np.float64]:
    return frame[list(columns)].to_numpy(np.float64, na_value=np.nan, copy=True)


def _cell(texts: Iterable[str]) -> NDArray[np.object_]:
    return np.array(list(texts), dtype=object).reshape(-1, 1)
