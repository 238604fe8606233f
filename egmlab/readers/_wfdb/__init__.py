"""WFDB records, PhysioNet's format.

They are decoded here and not by the `wfdb` package, which needs files on disk and turns "µV" into "V", a gain of
"1E3" into 1 and several rates into one, all without a word. The tests compare the two on real records.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from egmlab.errors import ReadError
from egmlab.procedure import Procedure, System
from egmlab.readers import _facts
from egmlab.readers._export import Export, Member, Options
from egmlab.readers._wfdb import _annotations, _header, _record
from egmlab.readers._wfdb._header import Header

_DEFAULT_FS = 250.0
_UNCALIBRATED = re.compile(r"\b(un|not )calibrated\b", re.IGNORECASE)


def read(export: Export, options: Options) -> Iterator[Procedure | ReadError]:
    headers: dict[Member, Header | ReadError] = {}
    by_stem: dict[str, list[Member]] = defaultdict(list)
    for member in export.untaken():
        by_stem[_stem(member.path)].append(member)
        if _header.is_header(member):
            try:
                headers[member] = _header.parse(member)
            except ReadError as error:
                headers[member] = error
    parts: set[Member | None] = set()  # of a record, and so neither records nor annotations themselves
    for member, header in headers.items():
        if isinstance(header, Header):
            parts.update(export.find(member.folder, signal.file) for signal in header.signals)
            segments = (export.find(member.folder, f"{name}.hea") for name, _ in header.segments)
            parts.update(segment for segment in segments if _is_plain(headers.get(segment) if segment else None))
    export.take(*headers, *filter(None, parts))
    for member, header in headers.items():
        beside = [other for other in by_stem[_stem(member.path)] if other not in parts and other not in headers]
        annotations = [other for other in beside if _extension(other) in _annotations.SOURCES]
        export.take(*annotations, *(other for other in beside if _extension(other) in ("dat", "xws", "hea-")))
        if member in parts:
            continue
        try:
            yield header if isinstance(header, ReadError) else _procedure(export, header, headers, annotations, options)
        except ReadError as error:
            yield error


def _stem(path: str) -> str:
    return (path.rpartition(".")[0] or path).casefold()


def _extension(member: Member) -> str:
    return member.name.rpartition(".")[2].lower()


def _is_plain(header: Header | ReadError | None) -> bool:
    return isinstance(header, ReadError) or (header is not None and not header.segments)


def _procedure(
    export: Export,
    header: Header,
    headers: dict[Member, Header | ReadError],
    annotations: list[Member],
    options: Options,
) -> Procedure:
    fs = header.fs if header.fs is not None else options.fs or _DEFAULT_FS
    segments = _segments(export, header, headers) if header.segments else [_record.open_segment(export, header)]
    calibrated = not _UNCALIBRATED.search("\n".join(header.comments))
    recordings, warnings = _record.recordings(header, segments, fs, calibrated=calibrated)
    procedure = Procedure(
        system=System.WFDB,
        warnings=warnings,
        age_years=_facts.age_in(header.comments),
        sex=_facts.sex_in(header.comments),
        diagnosis=_facts.diagnosis_in(header.comments),
        dropped={"comments"} if header.comments else set(),
        name=header.member.name.rpartition(".")[0] or header.member.name,
        started_at=header.started_at,
    )
    if header.fs is None and options.fs is None:
        warnings.append("The header gives no sampling rate, so WFDB's default of 250 Hz was taken.")
    if header.bad_date:
        warnings.append("The start is not a time and a date as DD/MM/YYYY, and was left out.")
    if failed := sum(file.bad_checksums for segment in segments for file, _ in segment.files):
        warnings.append(f"The checksum fails for {failed} of the signals: the samples may be damaged or edited.")
    tables = _read_annotations(annotations, procedure)
    procedure.recordings = [
        replace(
            recording,
            annotations={
                source: _at_rate(table, recording.fs / (own or fs)) for source, (table, own) in tables.items()
            },
        )
        for recording in recordings
    ]
    return procedure


def _segments(export: Export, record: Header, headers: dict[Member, Header | ReadError]) -> list[_record.Segment]:
    segments, start = [], 0
    opened: dict[tuple[str, int], _record.Segment] = {}  # a record may repeat a segment
    for number, (name, frames) in enumerate(record.segments, 1):
        if not frames:  # the layout, which only lists the signals that other segments hold
            continue
        if name == "~":
            opened[name, frames] = _record.Segment(0, frames, [])
        elif (name, frames) not in opened:
            member = export.find(record.member.folder, f"{name}.hea")
            header = headers.get(member) if member else None
            if isinstance(header, ReadError):
                raise header
            if header is None:
                raise ReadError(f"the header of segment {number} is not in the export.", file=record.member)
            if header.segments or header.fs not in (None, record.fs) or header.frames not in (None, frames):
                raise ReadError(f"segment {number} does not have the length or rate stated here.", file=record.member)
            opened[name, frames] = _record.open_segment(export, header, frames)
        segments.append(replace(opened[name, frames], start=start))
        start += frames
    if record.frames not in (None, start):
        raise ReadError("the lengths of the segments do not add up to that of the record.", file=record.member)
    return segments


def _read_annotations(members: list[Member], procedure: Procedure) -> dict[str, tuple[pd.DataFrame, float | None]]:
    tables = {}
    for member in members:
        try:
            tables[_extension(member)] = _annotations.parse(member)
            procedure.dropped.add("annotation text")
        except ReadError as error:
            procedure.warnings.append(f"Annotations were left out: {error.anonymous}")
            procedure.incomplete = True
    return tables


def _at_rate(table: pd.DataFrame, ratio: float) -> pd.DataFrame:
    return table if ratio == 1 else table.assign(sample=np.rint(table["sample"] * ratio).astype(np.int64))
