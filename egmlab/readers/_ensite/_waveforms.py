"""Continuous signals: a file for each of the ECG, the bipoles and the unipoles, raw and filtered."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from egmlab.errors import ReadError
from egmlab.readers import _limits, _rows, _traces, channels
from egmlab.readers._ensite._file import File, unix_time
from egmlab.readers._ensite._points import Study, value
from egmlab.recording import ChannelKind, Recording

_BIPOLE = re.compile(r"(.*)\((.+)\)_c[0-9]+")


@dataclass
class _Part:
    family: ChannelKind
    stage: int  # 0 filtered, 1 raw, 2 computed: the lowest that there is gets analysed
    names: list[str]
    rows: _rows.Rows
    count: int
    fs: float
    start_s: float


def read_recordings(files: list[File], study: Study) -> list[tuple[float, Recording]]:
    """Each with its start in Unix time. The files of one segment make one recording."""
    segments: dict[object, dict[tuple[ChannelKind, int], _Part]] = defaultdict(dict)
    for file in files:
        try:
            part = _part(file, study)
        except ReadError as error:
            study.notes.skipped("waveform file", error)
            continue
        key = (part.start_s, part.count, part.fs) if math.isfinite(part.start_s) else file
        segments[key].setdefault((part.family, part.stage), part)  # each map's folder may repeat the files
    recordings = []
    for parts in segments.values():
        analysed: dict[ChannelKind, _Part] = {}
        for part in sorted(parts.values(), key=lambda part: part.stage):
            if analysed.setdefault(part.family, part) is not part:
                study.notes.warn("Where a signal was exported both filtered and raw, the raw one is only stored")
                recordings.append((part.start_s, _recording([replace(part, family=ChannelKind.OTHER)])))
        recordings.append((part.start_s, _recording(list(analysed.values()))))
    return recordings


def _part(file: File, study: Study) -> _Part:
    keys, element = file.keys, file.field("export data element").lower()
    signals = [at for at, key in enumerate(keys) if key and not key.startswith("t_") and key[-3:] not in ("_ds", "_ps")]
    if not signals:
        raise ReadError("there are no signals.", file=file.member)
    time = keys.index("t_ref")
    shape = _rows.Shape(file.separator, len(keys), (*signals, time))
    rows = _rows.Rows(file.lines, file.first_line, shape, keep=time, last="EOF")
    stated = _rows.number(file.field("number of samples (rows)"))
    count = len(rows) if rows.has_last else max(len(rows) - 1, 1)
    if not rows.has_last or stated > count:
        study.notes.damaged("A waveform file is cut off, and was read as far as it goes", file.member.alias, "files")
    rate = _rows.rate_of(rows.kept[:count])
    if rate is None and study.options.fs is None:
        cause = "the times are not evenly spaced. Give the sampling rate (fs) to ignore them."
        raise ReadError(cause, file=file.member, needs=("fs",))
    if rate is None:
        study.notes.warn("The times of a waveform are not evenly spaced, and were ignored", file.member.alias, "files")
    fs = rate[0] if rate else study.options.fs or 0
    _limits.check_recording(len(signals), count, fs, file=file.member)

    first = dict(zip(keys, _rows.cells(next(file.rows())[1], file.separator), strict=False))
    electrodes = _electrodes(file)
    family = ChannelKind.BIPOLE if "bipol" in element else ChannelKind.UNIPOLE
    return _Part(
        family=ChannelKind.SURFACE if element.startswith("ecg") else family,
        stage=0 if "filtered" in element else 1 if "raw" in element else 2,
        names=[electrodes.get(keys[at]) or _BIPOLE.sub(r"\1 \2", file.header[at][:200]) for at in signals],
        rows=rows,
        count=count,
        fs=fs,
        start_s=unix_time(value(first, "t_secs") + value(first, "t_usecs") / 1e6),
    )


def _electrodes(file: File) -> dict[str, str]:
    """The catheter and electrode of each column such as "c12"."""
    names, inside = {}, False
    for line in file.preamble:
        row = _rows.cells(line, file.separator)
        if inside and len(row) >= 3 and row[0].isdecimal():
            names[f"c{row[0]}"] = f"{row[1]} + {row[2]}"
        else:
            inside = [cell.lower() for cell in row[:2]] == ["channel", "catheter name"]
    return names


def _recording(parts: list[_Part]) -> Recording:
    names = [name for part in parts for name in part.names]
    kinds = [part.family for part in parts for _ in part.names]
    return Recording(
        channel_info=tuple(map(_traces.with_kind, channels.describe(names), kinds)),
        fs=parts[0].fs,
        n_samples=parts[0].count,
        load=lambda start, stop: np.concatenate([part.rows.read(start, stop)[:-1] for part in parts]),
    )
