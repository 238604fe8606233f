"""VisiTag lesions and RF applications."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from egmlab.errors import ReadError
from egmlab.procedure import LESION_COLUMNS, RF_COLUMNS, table
from egmlab.readers._carto.files import SITE_COLUMNS, Folder, Kind
from egmlab.readers._carto.tables import Table, read_table
from egmlab.readers._export import Member
from egmlab.readers._notes import Notes

_LESION_SOURCES = {
    "x": "X",
    "y": "Y",
    "z": "Z",
    "force_g": "AverageForce",
    "max_power_w": "MaxPower",
    "max_temperature_c": "MaxTemperature",
    "impedance_ohm": "BaseImpedance",
    "impedance_drop_ohm": "ImpedanceDrop",
    "fti_gs": "FTI",
    "ablation_index": "RFIndex",
}


def read_lesions(folder: Folder, notes: Notes) -> pd.DataFrame:
    """The sites of every ablation mode, in the order of their files."""
    frames = []
    for member in folder.of(Kind.SITES):
        if sites := _read(member, notes, *SITE_COLUMNS):
            companion = folder.find(re.sub(r"(?i)sites", "AblationSites", member.name, count=1))
            times = companion is not member and _read(companion, notes, "SiteIndex", "FirstPosTimeStamp")
            starts = dict(zip(times["SiteIndex"], times["FirstPosTimeStamp"], strict=True)) if times else {}
            columns = {name: sites[source] for name, source in _LESION_SOURCES.items()}
            columns["start_ms"] = np.array([starts.get(index, np.nan) for index in sites["SiteIndex"]])
            columns["duration_ms"] = (1000 * sites["DurationTime"]).round(6)
            frames.append(pd.DataFrame(columns))
    return table(LESION_COLUMNS, pd.concat(frames) if frames else None)


def read_applications(folder: Folder, notes: Notes) -> pd.DataFrame:
    """Each application once, in order of time: from its RF file, or else from the VisiTag tables."""
    applications: dict[float, dict[str, float]] = {}
    for member in folder.of(Kind.RF):
        samples = _read(member, notes, "PiuTimeStamp")
        if not samples:
            continue
        times = samples["PiuTimeStamp"]
        # A re-map repeats its parent's files.
        if times[0] in applications and not np.isnan(applications[times[0]]["mean_force_g"]):
            continue
        force = _read(folder.find(f"ContactForceIn{member.name}"), notes, "TimeStamp")
        applications[times[0]] = {"start_ms": times[0], "duration_ms": times[-1] - times[0]} | _summary(
            samples["Power1"], samples["DistalTemperature1"], samples["Impedance1"], _column(force, "ForceValue")
        )
    rows = list(applications.values())
    rows += list(_other_sessions(folder, rows, notes))
    return table(RF_COLUMNS, sorted(rows, key=lambda row: row["start_ms"]))


def _other_sessions(folder: Folder, known: list[dict[str, float]], notes: Notes) -> Iterator[dict[str, float]]:
    member = folder.find("VisiTagSessions.txt")
    sessions = _read(member, notes, "SessionId", "StartTs", "EndTs", text_columns=True)
    if not sessions:
        return
    notes.drop("preset names", "comments")
    starts = np.array([row["start_ms"] for row in known])
    ends = starts + [row["duration_ms"] for row in known]
    spans = zip(sessions["SessionId"], sessions["StartTs"], sessions["EndTs"], strict=True)
    others = [span for span in spans if span[2] >= span[1] and not ((starts < span[2]) & (ends > span[1])).any()]
    if not others:
        return
    samples = _read(folder.find("AblationData.txt"), notes, "TimeStamp", "Session")
    forces = _read(folder.find("ContactForceData.txt"), notes, "Time", "Session")
    sample_sessions, force_sessions = _column(samples, "Session"), _column(forces, "Session")
    measures = [_column(samples, name) for name in ("Power", "DistalTemperature", "Impedance")]
    # This table signs its forces for no known reason; their sizes agree with those of the RF files.
    force = np.abs(_column(forces, "Force"))
    for session, start, end in others:
        power, temperature, impedance = (measure[sample_sessions == session] for measure in measures)
        summary = _summary(power, temperature, impedance, force[force_sessions == session])
        yield {"start_ms": start, "duration_ms": end - start} | summary


def _summary(*measures: NDArray[np.float64]) -> dict[str, float]:
    power, temperature, impedance, force = (measure[measure >= 0] for measure in measures)  # -1 is "not set"
    impedance = impedance[impedance > 0]
    return {
        "mean_power_w": power.mean() if len(power) else np.nan,
        "max_temperature_c": temperature.max() if len(temperature) else np.nan,
        "impedance_drop_ohm": impedance[0] - impedance.min() if len(impedance) else np.nan,
        "mean_force_g": force.mean() if len(force) else np.nan,
    }


def _column(source: Table | None, name: str) -> NDArray[np.float64]:
    return source[name] if source else np.empty(0)


def _read(member: Member | None, notes: Notes, *required: str, text_columns: bool = False) -> Table | None:
    if member is None:
        return None
    try:
        found = read_table(member, *required, text_columns=text_columns)
    except ReadError as error:
        notes.skipped("ablation table", error)
        return None
    if found.bad_rows:
        notes.damaged("Damaged rows of an ablation table were skipped", member.alias, "files")
    return found
