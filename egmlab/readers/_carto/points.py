"""A map's points, put together from the study, the car file, each point's XML and its force file."""

import math
import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from egmlab.errors import ReadError
from egmlab.procedure import POINT_COLUMNS, table
from egmlab.readers._carto.car import Point
from egmlab.readers._carto.files import Folder
from egmlab.readers._carto.markup import ListedMap, PointFile, read_point
from egmlab.readers._carto.signals import Roles
from egmlab.readers._carto.tables import integer, number
from egmlab.readers._carto.windows import Windows
from egmlab.readers._export import Member
from egmlab.readers._notes import Notes
from egmlab.readers._text import decode

_SATURATED_MV = 196.6  # the whole range of 16 bits, at 0.003 mV a count
_NO_TAG_ID = 4
_MEAN_FORCE = re.compile(r"IntervalNonGraph\W+\d+[^\n]*\n\s*\d+([\s;,|])\s*(-?\d+(?:\.\d+|(?!\1),\d+)?)[\s;,|]", re.I)
_PACE_MAP = re.compile(r"pace[ _-]?map|paso", re.IGNORECASE)


@dataclass
class MapFiles:
    """What the export has of one map."""

    listed: ListedMap
    place: str  # such as "map 2"
    car: dict[int, Point] = field(default_factory=dict)
    point_files: dict[int, Member | None] = field(default_factory=dict)  # None if it is listed but absent
    mesh: Member | None = None


def read_points(files: MapFiles, folder: Folder, windows: Windows, notes: Notes) -> list[Point]:
    points = []
    for point_id in sorted({*files.car, *files.listed.points, *files.point_files}):
        point = files.car.get(point_id) or Point(point_id)
        if listed := files.listed.points.get(point_id):
            point.position = point.position if point_id in files.car else listed.position
            point.catheter_id = point.catheter_id or listed.catheter_id
            tag_ids = (tag_id for tag_id in map(integer, listed.tags.split()) if tag_id is not None)
            point.tag_ids = (*tag_ids, *point.tag_ids)
        details = None
        if member := files.point_files.get(point_id):
            try:
                details = read_point(member)
            except ReadError as error:
                notes.skipped("point file", error)
        if details:
            _add_details(point, details, folder, notes)
        _add_signals(point, details, files, folder, windows, notes)
        if details or point.window >= 0 or not math.isnan(point.position[0]):
            points.append(point)
    points = _merge_twins(points)
    _check_activation_times(points, files, notes)
    _report_gaps(points, files, notes)
    return points


def point_table(points: list[Point], tag_names: dict[int, str], recording_of: list[int], notes: Notes) -> pd.DataFrame:
    if not points:
        return table(POINT_COLUMNS)
    tags = {tag_ids: _tags(tag_ids, tag_names, notes) for tag_ids in dict.fromkeys(point.tag_ids for point in points)}
    fields = ("point_id", "bipolar_mv", "unipolar_mv", "lat_ms", "reference_ms", "impedance_ohm", "force_g")
    rows = pd.DataFrame({name: [getattr(point, name) for point in points] for name in (*fields, "location_only")})
    rows[["x", "y", "z"]] = np.array([point.position for point in points])
    rows[["woi_from_ms", "woi_to_ms"]] = np.array([point.woi_ms for point in points])
    rows["tags"] = [tags[point.tag_ids] for point in points]
    rows["recording"] = [recording_of[point.window] if point.window >= 0 else -1 for point in points]
    rows["channel"] = [point.roles.bipolar for point in points]
    rows["unipolar_channel"] = [point.roles.unipolar for point in points]
    rows["reference_channel"] = [point.roles.reference for point in points]
    rows["saturated"] = (rows["bipolar_mv"] >= _SATURATED_MV) | (rows["unipolar_mv"] >= _SATURATED_MV)
    return table(POINT_COLUMNS, rows)


def _add_details(point: Point, details: PointFile, folder: Folder, notes: Notes) -> None:
    if details.start_ms is not None:
        point.start_ms = details.start_ms
    for name in ("reference_ms", "lat_ms", "unipolar_mv", "bipolar_mv"):
        if math.isnan(getattr(point, name)):
            setattr(point, name, getattr(details, name))
    if not math.isnan(sum(details.woi_ms)):
        point.woi_ms = details.woi_ms
    if details.force_file and (member := folder.find(details.force_file)):
        try:
            point.force_g = _mean_force(member)
        except ReadError as error:
            notes.skipped("force file", error)


def _mean_force(member: Member) -> float:
    """CARTO's own mean over the last second, with which it colours the map."""
    head = decode(member.head(2048)).replace('"', "")
    if stated := _MEAN_FORCE.search(head):
        return number(stated[2])
    if "ForceValue" not in head:  # the names of the columns come after it
        raise ReadError("the force file is cut off or damaged.", file=member)
    return math.nan


def _add_signals(
    point: Point, details: PointFile | None, files: MapFiles, folder: Folder, windows: Windows, notes: Notes
) -> None:
    per_point = f"{files.listed.name}_P{point.point_id}_ECG_Export.txt"
    if details:
        member = folder.find(details.signal_file) if details.signal_file else None
    else:
        member = folder.find(per_point) or folder.find(f"{files.listed.name}_ECG_Export_{point.start_ms}.txt")
    if member is None:
        return
    point.window, in_header = windows.add(member, point.start_ms)
    if point.window < 0:
        return
    references = filter(None, map(folder.find, details.position_files if details else ()))
    windows.attach(point.window, references, point.catheter_id)
    roles = details.roles if details else Roles()
    if not roles.bipolar and not roles.unipolar:
        # The header of a file that several points share cannot speak for each of them.
        is_shared = member.name.rpartition(".")[0][-1:].isdigit()
        found = windows.roles_at(point.window, point.position) if is_shared or not in_header.bipolar else in_header
        roles = Roles(found.unipolar, found.bipolar, roles.reference or in_header.reference)
    names = windows.names(point.window)
    point.roles = Roles(*(_among(names, name) for name in (roles.unipolar, roles.bipolar, roles.reference)))


def _among(names: tuple[str, ...], name: str) -> str:
    """The channel of this whole name, which a point may write with the channel's number after it."""
    if name not in names:
        name = re.sub(r"\(\d+\)$", "", name.strip()).strip()
    return names[names.index(name)] if name in names else ""


def _merge_twins(points: list[Point]) -> list[Point]:
    """Tagging a point often makes a location-only copy of it. The tag goes to the original, and the copy goes."""
    originals = [point for point in reversed(points) if not point.location_only]
    by_time = {(point.position, point.start_ms): point for point in originals if point.start_ms is not None}
    # Old car files state no times. Where a point's XML is missing too, equal voltages show the same beat.
    by_voltage = {(point.position, point.bipolar_mv, point.unipolar_mv): point for point in originals}
    kept = []
    for point in points:
        original = None
        if point.location_only and not math.isnan(point.position[0]):
            alike = by_voltage.get((point.position, point.bipolar_mv, point.unipolar_mv))
            untimed = alike if alike and None in (alike.start_ms, point.start_ms) else None
            original = untimed if point.start_ms is None else by_time.get((point.position, point.start_ms), untimed)
        if original is None:
            kept.append(point)
            continue
        original.tag_ids += point.tag_ids
        if point.window >= 0 and not original.roles.bipolar and (point.roles.bipolar or original.window < 0):
            original.window, original.roles = point.window, point.roles
    return kept


def _check_activation_times(points: list[Point], files: MapFiles, notes: Notes) -> None:
    """A pace map keeps its match, in negated per cent, where the activation time should be."""
    timed = [point for point in points if not math.isnan(point.lat_ms)]
    if not timed or not all(-100 <= point.lat_ms <= 0 for point in timed):
        return
    outside = sum(point.lat_ms < point.woi_ms[0] or point.lat_ms > point.woi_ms[1] for point in timed)
    if 2 * outside > len(timed) or _PACE_MAP.search(files.listed.name):
        notes.warn("Activation times were left out, since they look like a pace map's scores", files.place, "maps")
        for point in timed:
            point.lat_ms = math.nan
    elif len(timed) >= 10:
        statement = "All activation times lie between -100 and 0 ms; if this is a pace map, they are match scores"
        notes.warn(statement, files.place, "maps")


def _report_gaps(points: list[Point], files: MapFiles, notes: Notes) -> None:
    for point in points:
        if point.window < 0 and not point.location_only:
            statement = "The export has no readable signals for a point"
        elif point.window >= 0 and not point.roles.bipolar:
            statement = "A point's bipole is undefined or not among its window's channels, so it has no bipolar signal"
        else:
            continue
        notes.warn(statement, f"point {point.point_id} of {files.place}", "points")


def _tags(tag_ids: tuple[int, ...], names: dict[int, str], notes: Notes) -> tuple[str, ...]:
    tags = []
    for tag_id in tag_ids:
        name = names.get(tag_id, "None" if tag_id == _NO_TAG_ID else "")
        if tag_id < 0 or name == "None":
            continue
        if not name:
            notes.warn("The export does not name a tag, so it is called by its number", f"tag {tag_id}", "tags")
        tags.append(name or f"Unknown tag {tag_id}")
    return tuple(dict.fromkeys(tags))
