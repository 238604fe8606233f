"""The data records of an EDF file: their samples, and the times and annotations that EDF+ keeps among them."""

import re
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from egmlab.errors import ReadError
from egmlab.readers import _limits
from egmlab.readers._edf._header import Header, Signal
from egmlab.readers._export import Member

_BLOCK_BYTES = 1 << 21
_MAX_RUNS = 100_000
_TIMED_LIST = re.compile(rb"([-+]\d{1,10}(?:\.\d*)?)(?:\x15[\d.]*)?\x14(.*)\x14", re.DOTALL)
_BEAT_SYMBOLS = {symbol.encode(): symbol for symbol in "NLRaVFJASEj/Qenf"}
_COMMENT = '"'  # WFDB's symbol for a note


@dataclass
class Run:
    """Data records that follow each other without a gap."""

    first: int
    start_s: float
    records: int = 0


@dataclass
class Timeline:
    runs: list[Run] = field(default_factory=list)
    onsets_s: list[float] = field(default_factory=list)
    symbols: list[str] = field(default_factory=list)


def load(member: Member, header: Header, signals: list[Signal], first: int, start: int, stop: int) -> NDArray[np.int16]:
    """Samples of signals that share a rate, counted from data record `first`."""
    per_record = signals[0].per_record
    low, high = start // per_record, -(-stop // per_record)
    samples = np.empty((len(signals), high - low, per_record), np.int16)
    block = max(1, _BLOCK_BYTES // header.record_bytes)
    with member.open() as stream:
        stream.seek(header.size + (first + low) * header.record_bytes)
        for done in range(0, high - low, block):
            count = min(block, high - low - done)
            records = _as_records(stream.read(count * header.record_bytes), count, header, member)
            for row, signal in zip(samples, signals, strict=True):
                row[done : done + count] = records[:, signal.columns]
    return samples.reshape(len(signals), -1)[:, start - low * per_record : stop - low * per_record]


def scan(member: Member, header: Header) -> Timeline:
    """Go through the file once, which finds damage to its archive too."""
    texts = [signal.columns for signal in header.signals if signal.is_text]
    if header.has_gaps and not texts:
        raise ReadError("the EDF+ file has gaps, but no annotation signal that says where.", file=member)
    timeline = Timeline()
    block = max(1, _BLOCK_BYTES // header.record_bytes)
    with member.open() as stream:
        stream.seek(header.size)
        for done in range(0, header.records, block):
            count = min(block, header.records - done)
            records = _as_records(stream.read(count * header.record_bytes), count, header, member)
            for number, record in enumerate(records if texts else (), done):
                start_s = _annotate(timeline, b"\0".join(record[columns].tobytes() for columns in texts))
                _place(timeline.runs, number, start_s, header, member)
            _limits.check(len(timeline.symbols), _limits.MAX_ANNOTATIONS, "annotations", file=member)
    timeline.runs = timeline.runs or [Run(0, 0.0, header.records)]
    return timeline


def _as_records(data: bytes, count: int, header: Header, member: Member) -> NDArray[np.int16]:
    if len(data) < count * header.record_bytes:
        raise ReadError("the EDF file is truncated.", file=member)
    return np.frombuffer(data, "<i2").reshape(count, -1)


def _annotate(timeline: Timeline, data: bytes) -> float | None:
    """Note a record's annotations. Returns the record's own start, which its first, empty, annotation gives."""
    start_s = None
    for index, part in enumerate(re.findall(rb"[^\0]+", data)):
        if match := _TIMED_LIST.fullmatch(part):
            texts = match[2].split(b"\x14")
            if index == 0 and not texts[0]:
                start_s = float(match[1])
            for text in filter(None, texts):
                timeline.onsets_s.append(float(match[1]))
                timeline.symbols.append(_BEAT_SYMBOLS.get(text, _COMMENT))
    return start_s


def _place(runs: list[Run], number: int, start_s: float | None, header: Header, member: Member) -> None:
    if not header.has_gaps:
        if not runs:
            runs.append(Run(0, start_s or 0.0, header.records))
        return
    half_sample_s = header.record_s / max(signal.per_record for signal in header.signals if not signal.is_text) / 2
    gap_s = None if start_s is None or not runs else start_s - runs[-1].start_s - runs[-1].records * header.record_s
    if start_s is None or (gap_s is not None and gap_s < -half_sample_s):
        raise ReadError("its start time is missing or out of order.", file=member, place=f"data record {number + 1}")
    if gap_s is None or gap_s > half_sample_s:
        _limits.check(len(runs), _MAX_RUNS, "gaps", file=member)
        runs.append(Run(number, start_s))
    runs[-1].records += 1
