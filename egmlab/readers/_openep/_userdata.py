"""A map's points, signals and lesions, from the fields of `userdata`."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from egmlab.errors import ReadError
from egmlab.procedure import LESION_COLUMNS, POINT_COLUMNS, table
from egmlab.readers import _limits, _traces
from egmlab.readers._export import Member
from egmlab.readers._notes import Notes
from egmlab.readers._openep._mat import Fields
from egmlab.readers._rows import Floats
from egmlab.readers._traces import Trace, Windows
from egmlab.recording import ChannelKind

# Each field of signals, with the field of their names, their kind, and the name to fall back on.
_SIGNALS = {
    "electric.egm": ("electric.electrodenames_bip", ChannelKind.BIPOLE, "Bipole"),
    "electric.egmuni": ("electric.electrodenames_uni", ChannelKind.UNIPOLE, "Unipole"),
    "electric.egmref": ("electric.egmrefnames", None, "Reference"),
    "electric.ecg": ("electric.ecgnames", None, "ECG"),
}
_LESIONS = {
    "force_g": "rfindex.tag.avgforce",
    "max_power_w": "rfindex.tag.maxpower",
    "max_temperature_c": "rfindex.tag.maxtemp",
    "impedance_ohm": "rfindex.tag.impedance.baseimp",
    "impedance_drop_ohm": "rfindex.tag.impedance.impdrop",
    "fti_gs": "rfindex.tag.fti",
    "ablation_index": "rfindex.tag.index.value",
}
WANTED = (
    *_SIGNALS,
    *(names for names, _, _ in _SIGNALS.values()),
    *_LESIONS.values(),
    *(f"electric.{name}" for name in ("egmx", "egmsurfx", "names", "tags", "include", "samplefrequency")),
    *(f"electric.annotations.{name}" for name in ("referenceannot", "mapannot", "woi")),
    *("electric.voltages.bipolar", "electric.voltages.unipolar", "rfindex.tag.x", "rfindex.tag.time"),
    *("surface.trirep.x", "surface.trirep.triangulation"),
)
_NO_TIME = -10000  # CARTO's, which OpenEP passes on
_MAX_POINTS = 1_000_000


@dataclass
class Userdata:
    member: Member
    fields: Callable[[], Fields]  # loads them again if they were let go
    notes: Notes

    def has_numbers(self, path: str) -> bool:
        return path in self.fields() and self.fields()[path].dtype.kind in "iuf"

    def count(self, *paths: str) -> int:
        count = next((len(self.fields()[path]) for path in paths if self.has_numbers(path)), 0)
        _limits.check(count, _MAX_POINTS, "points", file=self.member)
        return count

    def numbers(self, path: str, count: int, width: int = 1) -> Floats:
        """Count x width; NaN if the field is absent or does not fit."""
        if self.has_numbers(path):
            values = self.fields()[path]
            if values.size == count * width and (width == 1 or values.shape[0] == count):
                with np.errstate(invalid="ignore"):
                    return np.where(np.abs(values) < 1e15, values, np.nan).astype(np.float64).reshape(count, width)
            self.misfit(path)
        return np.full((count, width), np.nan)

    def texts(self, path: str, count: int, width: int = 1) -> list[list[str]]:
        """Count x width. One row of names serves every point."""
        values = self.fields().get(path, np.empty(0))
        if values.dtype.kind == "U" and values.size == count * width:
            return values.reshape(count, width).tolist()
        return [values.ravel().tolist() if values.dtype.kind == "U" and values.size == width else [""] * width] * count

    def samples(self, path: str, point: int, channel: int) -> Floats:
        with np.errstate(invalid="ignore"):
            return np.atleast_3d(self.fields()[path])[point, :, channel].astype(np.float64)

    def misfit(self, path: str) -> None:
        self.notes.damaged("A field does not fit the number of points, and was left out", path, "fields")


def read_points(userdata: Userdata, fs: float, windows: Windows) -> pd.DataFrame:
    count = userdata.count("electric.egmx", "electric.egmsurfx", "electric.egm")
    if not count:
        return table(POINT_COLUMNS)
    places = userdata.numbers("electric.egmx", count, 3)
    places = np.where(np.isnan(places), userdata.numbers("electric.egmsurfx", count, 3), places)
    reference = userdata.numbers("electric.annotations.referenceannot", count)[:, 0]
    local = userdata.numbers("electric.annotations.mapannot", count)[:, 0]
    no_time = (local == _NO_TIME) | (local - reference == _NO_TIME)
    points = pd.DataFrame(_signals(userdata, count, places, fs, windows))
    points["point_id"] = _ids([name for (name,) in userdata.texts("electric.names", count)])
    points[["x", "y", "z"]] = places
    points["bipolar_mv"] = userdata.numbers("electric.voltages.bipolar", count)[:, 0]
    points["unipolar_mv"] = userdata.numbers("electric.voltages.unipolar", count)[:, 0]
    points["lat_ms"] = np.where(no_time, np.nan, (local - reference) * 1000 / fs)
    points["reference_ms"] = reference * 1000 / fs
    points[["woi_from_ms", "woi_to_ms"]] = userdata.numbers("electric.annotations.woi", count, 2) * 1000 / fs
    points["tags"] = [tuple(filter(None, tags.split("\n"))) for (tags,) in userdata.texts("electric.tags", count)]
    points["location_only"] = (points["recording"] < 0) & userdata.has_numbers("electric.egm")
    _traces.without_measures(points, points["location_only"].tolist())
    unused = (userdata.numbers("electric.include", count)[:, 0] == 0) & ~points["location_only"]
    if unused.any():
        _traces.without_measures(points, unused.tolist())
        userdata.notes.warn(_traces.UNUSED_POINTS)
    return table(POINT_COLUMNS, points)


def read_lesions(userdata: Userdata) -> pd.DataFrame:
    count = userdata.count("rfindex.tag.x")
    lesions = pd.DataFrame(userdata.numbers("rfindex.tag.x", count, 3), columns=["x", "y", "z"])
    if count:
        lesions["duration_ms"] = 1000 * userdata.numbers("rfindex.tag.time", count)[:, 0]
        for column, path in _LESIONS.items():
            lesions[column] = userdata.numbers(path, count)[:, 0]
    return table(LESION_COLUMNS, lesions)


def _ids(names: list[str]) -> list[int]:
    """The system's own numbers, from names such as "P12"; else the places in the file."""
    digits = [name.removeprefix("P") for name in names]
    if all(each.isdecimal() and len(each) < 7 for each in digits) and len(set(map(int, digits))) == len(digits):
        return list(map(int, digits))
    return list(range(1, len(names) + 1))


def _signals(userdata: Userdata, count: int, places: Floats, fs: float, windows: Windows) -> list[dict[str, object]]:
    names = {}
    for path, (path_of_names, _, _) in _SIGNALS.items():
        if userdata.has_numbers(path):
            shape = np.atleast_3d(userdata.fields()[path]).shape
            if len(shape) != 3 or shape[0] != count:
                userdata.misfit(path)
            elif shape[2] > _limits.MAX_CHANNELS // len(_SIGNALS):
                raise ReadError("a point has too many channels.", file=userdata.member)
            else:
                names[path] = userdata.texts(path_of_names, count, shape[2])

    def traces(path: str, point: int) -> list[Trace]:
        _, kind, nameless = _SIGNALS[path]
        given = names[path][point] if path in names else []
        found = []
        for channel, name in enumerate(given):
            name = name.rstrip("( ") or (f"{nameless} {channel + 1}" if len(given) > 1 else nameless)
            load = functools.partial(userdata.samples, path, point, channel)
            found.append(_traces.trace(name, kind, load(), load))
        return [trace for trace in found if trace]

    rows: list[dict[str, object]] = []
    for point in range(count):
        bipoles, unipoles, references, leads = (traces(path, point) for path in _SIGNALS)
        bipoles = [replace(trace, position=places[point]) for trace in bipoles]
        # One importer fills the reference with a copy of the point's own signal.
        own = {trace.fingerprint for trace in bipoles}
        references = [trace for trace in references if trace.fingerprint not in own]
        # Points were taken together if their reference and ECG are the same, sample for sample.
        key = tuple(trace.fingerprint for trace in references + leads) or point
        window = windows.add(key, bipoles + unipoles + references + leads, fs) if bipoles or unipoles else -1
        roles = {"channel": bipoles, "unipolar_channel": unipoles, "reference_channel": references}
        named = {role: windows.name_in(window, next(iter(found), None)) for role, found in roles.items()}
        rows.append({"recording": window, **named})
    return rows
