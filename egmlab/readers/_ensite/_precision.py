"""The maps of Velocity and Precision: DxL files, in which each point is a column."""

import functools
import math
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from egmlab.errors import ReadError
from egmlab.procedure import Map
from egmlab.readers import _limits, _rows, _traces
from egmlab.readers._ensite._file import File, key_of, unix_time
from egmlab.readers._ensite._points import Point, Study, map_of, position, trace_name, value
from egmlab.readers._rows import Floats
from egmlab.readers._traces import Trace
from egmlab.recording import ChannelKind

_PART = re.compile(r"([0-9]{1,5}) of ([0-9]{1,5}) for map[ ,;:]*(.*)", re.IGNORECASE)
_BLOCK = re.compile(r"(rov|ref|spare[0-9]) trace")


@dataclass
class _Contents:
    fields: dict[str, list[str]]  # the point table and the settings under it, by key
    names: dict[str, list[str]]  # by block, such as "rov"
    samples: dict[str, Floats]  # by block, points x samples
    is_cut: bool


def read_maps(files: list[File], study: Study) -> list[tuple[str, Map]]:
    """Each map with its folder."""
    parts: dict[tuple[str, str], list[tuple[int, int, File]]] = defaultdict(list)
    for file in files:
        part = _PART.match(file.field("this is file"))
        index, count, name = (int(part[1]), int(part[2]), part[3]) if part else (1, 1, "")
        parts[file.member.folder, name].append((index, count, file))
    # Windows are loaded in order, and one can span two files.
    contents = functools.lru_cache(maxsize=2)(_parse)
    maps = []
    for number, ((folder, name), found) in enumerate(parts.items(), 1):
        place = f"map {number}"
        if len({index for index, _, _ in found}) < max(count for _, count, _ in found):
            study.notes.damaged("Some of a map's DxL files are missing", place, "maps")
        points = []
        for _, _, file in sorted(found, key=lambda part: part[0]):
            try:
                points += _points(file, contents, study, place)
            except ReadError as error:
                study.notes.skipped("DxL file", error)
        if points:
            maps.append((folder, map_of(name, points, study.notes, place)))
    return maps


def _parse(file: File) -> _Contents:
    _limits.check(file.member.size, _limits.MAX_WHOLE_FILE_BYTES, "bytes", file=file.member)
    count = len(file.header) - 1
    if not count:
        raise ReadError("there are no points.", file=file.member)
    fields, names = {"pt number": list(file.header[1:])}, {}
    blocks: dict[str, list[tuple[int, str]]] = {}
    block, past_points = None, False
    for number, line in file.rows():
        if line.lstrip(' "').startswith(file.separator):
            if block is not None:
                block.append((number, line))
            continue
        first, *row = _rows.cells(line, file.separator)
        key, block = key_of(first), None
        # "rov trace" heads a row of the point table, and later a block of samples.
        past_points |= key in ("seg data len", "exported seconds", "sample rate")
        if past_points and (role := _BLOCK.fullmatch(key)) and role[1] not in blocks:
            names[role[1]] = row + [""] * (count - len(row))
            block = blocks[role[1]] = []
        else:
            fields.setdefault(key, row)
    if not past_points:
        raise ReadError("the table of points is cut off.", file=file.member)
    if not file.is_complete and block is not None:
        blocks.popitem()  # the one in which the file ends
    shape = _rows.Shape(file.separator, count + 1, tuple(range(1, count + 1)))
    samples = {
        role: shape.parse([line for _, line in rows], [number for number, _ in rows], file.member).T
        for role, rows in blocks.items()
    }
    return _Contents(fields, names, samples, not file.is_complete)


def _points(file: File, contents: Callable[[File], _Contents], study: Study, place: str) -> list[Point]:
    parsed = contents(file)
    settings = {key: row[0] for key, row in parsed.fields.items() if row}
    fs = file.rate(settings.get("sample rate", ""), study.options)
    if parsed.is_cut:
        study.notes.damaged("A DxL file is cut off, and was read as far as it goes", file.member.alias, "files")

    def samples(role: str, index: int) -> Floats:
        return contents(file).samples[role][index]

    points = []
    for index in range(len(file.header) - 1):
        record = {key: row[index] for key, row in parsed.fields.items() if index < len(row)}
        rov_name = trace_name(record.get("rov trace", ""))
        is_unipolar = "+" in rov_name
        traces: dict[str, Trace | None] = {}
        for role in parsed.samples:
            kind = None if role != "rov" else ChannelKind.UNIPOLE if is_unipolar else ChannelKind.BIPOLE
            name = trace_name(parsed.names[role][index]) or ("Roving" if kind else "Reference")
            traces[role] = _traces.trace(name, kind, samples(role, index), functools.partial(samples, role, index))
        at = position(record, "roving {}", "surfpt {}")
        if rov := traces.get("rov"):
            rov = traces["rov"] = replace(rov, position=at)

        length_s = value(settings, "exported seconds")
        start_s = value(record, "end time") - (rov.length / fs if rov and math.isnan(length_s) else length_s)
        key = (place, start_s) if math.isfinite(start_s) else object()
        window = study.windows.add(key, list(traces.values()), fs, unix_time(start_s)) if rov else -1
        voltage = value(record, "peak2peak") if rov or rov_name else np.nan
        reference_s = value(record, "ref lat")
        points.append(
            {
                "point_id": int(np.nan_to_num(value(record, "pt number"))),
                **dict(zip("xyz", at, strict=True)),
                "unipolar_mv" if is_unipolar else "bipolar_mv": voltage,
                "lat_ms": round(1000 * (value(record, "rov lat") - reference_s), 3) if rov or rov_name else np.nan,
                "recording": window,
                "unipolar_channel" if is_unipolar else "channel": study.windows.name_in(window, rov),
                "reference_channel": study.windows.name_in(window, traces.get("ref")),
                "reference_ms": round(1000 * (reference_s - start_s), 3) if rov else np.nan,
                "location_only": not rov and not rov_name,
                "utilized": value(record, "utilized"),
            }
        )
    return points
