"""The maps of EnSite X: a file of points for each measure, and a file of signals for each kind of trace."""

import functools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from egmlab.errors import ReadError
from egmlab.procedure import Map
from egmlab.readers import _rows, _traces
from egmlab.readers._ensite._file import File, Kind, unix_time
from egmlab.readers._ensite._points import Point, Study, map_of, position, trace_name, value
from egmlab.readers._lines import Block
from egmlab.readers._rows import Floats
from egmlab.readers._traces import Trace
from egmlab.recording import ChannelKind

# The first of these that a point has is its own bipole or unipole.
_BIPOLES = ("bi_along", "rov", "bi_across")
_UNIPOLES = ("uni_corner", "uni_distal", "uni_along", "uni_proximal", "uni_across", "rov")


@dataclass
class _Waves:
    fs: float = math.nan
    by_point: dict[float, dict[str, Trace]] = field(default_factory=lambda: defaultdict(dict))
    by_group: dict[float, list[Trace]] = field(default_factory=lambda: defaultdict(list))
    start_s: dict[float, float] = field(default_factory=dict)  # by point


def read_maps(files: list[File], study: Study) -> list[tuple[str, Map]]:
    """Each map with its folder."""
    groups: dict[tuple[str, str], list[File]] = defaultdict(list)
    for file in files:
        groups[file.member.folder, file.field("map name")].append(file)
    # A window takes a few neighbouring rows from each file of waves.
    lines_of = functools.lru_cache(maxsize=16)(lambda file, block: file.lines.read(block))
    maps = []
    for number, ((folder, name), group) in enumerate(groups.items(), 1):
        place, records, waves = f"map {number}", dict[float, dict[str, str]](), _Waves()
        for file in group:
            try:
                if file.kind is Kind.POINT_ROWS:
                    _add_records(file, records)
                else:
                    _add_waves(file, waves, lines_of, study)
                if not file.is_complete:
                    statement = "A file of points or waves is cut off, and was read as far as it goes"
                    study.notes.damaged(statement, file.member.alias, "files")
            except ReadError as error:
                study.notes.skipped("file of points or waves", error)
        if waves.by_point.keys() - records.keys():
            study.notes.damaged("Signals whose points are in no Map file were left out", place, "maps")
        if records and not waves.by_point:
            study.notes.warn("A map was exported without its signals", place, "maps")
        if records:
            points = [_point(point_id, record, waves, study, place) for point_id, record in records.items()]
            maps.append((folder, map_of(name, points, study.notes, place)))
    return maps


def _add_records(file: File, records: dict[float, dict[str, str]]) -> None:
    is_unipolar = file.field("map type").lower().endswith(("uni", "unipolar"))
    for record in file.records():
        if math.isnan(point_id := value(record, "(point #)")):
            continue
        if is_unipolar:  # the columns of a unipolar map have the same names
            for key in record.keys() & {"p-p", "p-p valid", "lat", "lat valid"}:
                record[f"unipolar {key}"] = record.pop(key)
        records[point_id] = record | records.get(point_id, {})


def _add_waves(file: File, waves: _Waves, lines_of: Callable[[File, Block], list[str]], study: Study) -> None:
    keys = file.keys
    first = next((at for at, key in enumerate(keys) if _rows.number(key) == 0), len(keys))
    stated = _rows.number(file.field("waveform samples exported").partition(file.separator)[0])
    length = sum(map(str.isdecimal, keys[first:])) if math.isnan(stated) else int(stated)
    if length <= 0:
        file.is_complete = True
        return
    fs = file.rate(file.field("sample rate"), study.options)
    if fs != waves.fs and not math.isnan(waves.fs):
        raise ReadError("the sampling rate differs from that of the map's other waves.", file=file.member)
    if length > file.member.size:
        raise ReadError("the file is too short for the samples that it states.", file=file.member)
    waves.fs = fs
    role = file.field("wave name").lower() or file.member.name.lower().removeprefix("wave_").removesuffix(".csv")
    shape = _rows.Shape(file.separator, first + length, tuple(range(first, first + length)))
    columns = slice(first, first + length)

    def parse(line: str, number: int) -> Floats:
        row = line.split(file.separator)
        if '"' not in line and len(row) >= columns.stop and not "".join(row[columns.stop :]).strip():
            try:
                return np.array(row[columns], dtype=np.float64)
            except ValueError:
                pass
        return shape.parse([line], [number], file.member)[0]

    def load(block: Block, number: int) -> Floats:
        return parse(lines_of(file, block)[number - block.first_line], number)

    for block, number, line in _lines_in_blocks(file):
        record = dict(zip(keys[:first], _rows.cells(line[:2000], file.separator), strict=False))
        name = trace_name(record.get("trace", ""))
        try:
            samples = parse(line, number)
        except ReadError as error:
            if name:  # a row with no trace may have no samples either
                study.notes.skipped("wave", error)
            continue
        kind = None if role == "refs" else ChannelKind.BIPOLE
        kind = ChannelKind.UNIPOLE if role.startswith("uni") or "+" in name else kind
        name = name or ("Reference" if kind is None else kind.capitalize())
        if trace := _traces.trace(name, kind, samples, functools.partial(load, block, number)):
            if role == "refs":
                waves.by_group[value(record, "freeze grp #")].append(trace)
            else:
                waves.by_point[value(record, "(point #)")][role] = trace
                waves.start_s[value(record, "(point #)")] = unix_time(value(record, "starttime (abs)"))


def _lines_in_blocks(file: File) -> Iterator[tuple[Block, int, str]]:
    for block, lines in file.lines.blocks():
        for number, line in enumerate(lines, block.first_line):
            if line.strip(' \t,;"') == "EOF":
                file.is_complete = True
                return
            is_last = block.offset + block.size == file.member.size and number == block.first_line + len(lines) - 1
            if number >= file.first_line and not is_last and not _rows.is_blank(line):
                yield block, number, line


def _point(point_id: float, record: dict[str, str], waves: _Waves, study: Study, place: str) -> Point:
    own, group = waves.by_point.get(point_id, {}), value(record, "freeze grp #")
    at = position(record, "roving {}", "surface {}")
    bipole, unipole = (
        next((replace(own[role], position=at) for role in roles if role in own and own[role].kind is kind), None)
        for roles, kind in ((_BIPOLES, ChannelKind.BIPOLE), (_UNIPOLES, ChannelKind.UNIPOLE))
    )
    references = waves.by_group.get(group, []) if own else []
    key = object() if math.isnan(group) else (place, group)
    start_s = waves.start_s.get(point_id, math.nan)
    window = study.windows.add(key, [bipole, unipole, *own.values(), *references], waves.fs, start_s)
    named = trace_name(record.get("ref trace", ""))
    reference = next((trace for trace in references if trace.name == named or not named), None)

    tick_ms = 1000 / waves.fs
    # The ticks include the operator's shift, and the waves do not. A shift of 10000 stands for none.
    shift_ms = shift if abs(shift := value(record, "adjtime (ms)")) < 9000 else 0.0
    reference_ms = value(record, "ref tick") * tick_ms - shift_ms
    if math.isnan(reference_ms):
        reference_ms = round(1000 * (unix_time(value(record, "reftime (abs)")) - start_s), 3)
    has_lat = "lat" in record or "unipolar lat" in record
    ticks_apart = value(record, "rov tick 1") - value(record, "ref tick")
    force, tag = value(record, "force (g)"), trace_name(record.get("annot", ""))
    return {
        "point_id": int(point_id),
        **dict(zip("xyz", at, strict=True)),
        "bipolar_mv": value(record, "p-p", "pp_valong"),
        "unipolar_mv": value(record, "unipolar p-p", "unipolemaxpp"),
        "lat_ms": value(record, "lat", "unipolar lat") if has_lat else ticks_apart * tick_ms,
        "tags": (tag,) if tag else (),
        "recording": window,
        "channel": study.windows.name_in(window, bipole),
        "unipolar_channel": study.windows.name_in(window, unipole),
        "reference_channel": study.windows.name_in(window, reference),
        "reference_ms": reference_ms,
        "woi_from_ms": value(record, "left curtain (ms)"),
        "woi_to_ms": value(record, "right curtain (ms)"),
        "force_g": force if force >= 0 else math.nan,
        "utilized": value(record, "utilized"),
    }
