"""The text of a .hea file. Whatever does not fit the specification is an error, never a default."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime

from egmlab.errors import ReadError
from egmlab.readers import _limits, _text
from egmlab.readers._export import Member

_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?"
_INTEGER = r"[-+]?\d{1,18}"
_RECORD = re.compile(
    rf"(?P<name>[^\s/]+)(?:/(?P<segments>\d{{1,18}}))?\s+(?P<signals>\d{{1,18}})"
    rf"(?:\s+(?P<fs>{_NUMBER})(?:/\S+)?(?:\s+(?P<frames>\d{{1,18}})(?:\s+(?P<time>\S+)(?:\s+(?P<date>\S+))?)?)?)?"
)
_FORMAT = re.compile(r"(\d{1,3})(?:x(\d{1,9}))?(?::(\d{1,9}))?(?:\+(\d{1,18}))?")
_GAIN = re.compile(rf"({_NUMBER})(?:\(({_INTEGER})\))?(?:/(\S*))?")
_MAX_LINE = 2000


@dataclass(frozen=True, kw_only=True)
class Signal:
    file: str
    format: int
    per_frame: int
    skew: int
    offset: int
    gain: float  # counts a unit; 0 if uncalibrated
    baseline: int
    unit: str | None
    bits: int
    zero: int
    first: int
    checksum: int | None
    name: str


@dataclass(kw_only=True)
class Header:
    member: Member
    fs: float | None
    frames: int | None
    started_at: datetime | None
    bad_date: bool
    comments: list[str]
    signals: list[Signal] = field(default_factory=list)
    segments: list[tuple[str, int]] = field(default_factory=list)  # name and frames


def is_header(member: Member) -> bool:
    if member.name.lower().endswith(".hea"):
        return True
    # Under another extension, only a record line followed by a signal line that names a file is proof enough.
    lines = [line for _, line in _lines(_text.decode(member.head())) if not line.startswith("#")]
    if len(lines) < 2 or not _RECORD.fullmatch(lines[0][:_MAX_LINE]):
        return False
    return bool(re.match(r"\S+\.(dat|mat)\s+\d{1,3}\b", lines[1][:_MAX_LINE], re.IGNORECASE))


def parse(member: Member) -> Header:
    _limits.check(member.size, _limits.MAX_HEADER_BYTES, "bytes of header", file=member)
    text = _text.decode(member.read_bytes())
    everything = _lines(text)
    lines = [(number, line) for number, line in everything if not line.startswith("#")]
    if not lines:
        raise ReadError("the WFDB header is empty.", file=member)
    if not (record := _RECORD.fullmatch(lines[0][1][:_MAX_LINE])):
        raise ReadError("this is not the first line of a WFDB header.", file=member, place=f"line {lines[0][0]}")
    if record["fs"] and re.fullmatch(r"\d{1,3},\d{3}", record["fs"]):
        cause = "the comma in the sampling rate could mark decimals or thousands: write it with a point, or with none."
        raise ReadError(cause, file=member, place=f"line {lines[0][0]}")
    _limits.check(int(record["signals"]), _limits.MAX_CHANNELS, "channels", file=member)
    started_at = _start(record["time"], record["date"])
    header = Header(
        member=member,
        fs=_float(record["fs"]) if record["fs"] else None,
        frames=int(record["frames"] or 0) or None,
        started_at=started_at,
        bad_date=bool(record["date"]) and started_at is None,
        comments=[line.lstrip("#") for _, line in everything if line.startswith("#")],
    )
    count, kind = (int(record["segments"]), "segment") if record["segments"] else (int(record["signals"]), "signal")
    if len(lines) - 1 != count:
        fault = "is truncated: it" if len(lines) - 1 < count else "is damaged: it"
        raise ReadError(f"the header {fault} announces {count} {kind}s and describes {len(lines) - 1}.", file=member)
    # Later fields are optional, so a line that was cut within its gain would be valid, and wrong.
    fields = [len(line.split(maxsplit=8)) for _, line in lines[1:]]
    if fields and not text.endswith("\n") and lines[-1] == everything[-1] and fields[-1] < min(fields[0], 8):
        raise ReadError("the header is truncated within its last line.", file=member)
    for number, line in lines[1:]:
        try:
            if record["segments"]:
                name, frames = line.split()
                header.segments.append((name, int(_match(r"\d{1,18}", frames)[0])))
            else:
                header.signals.append(_signal(line[:_MAX_LINE]))
        except ValueError:
            raise ReadError(f"this is not a valid {kind} line.", file=member, place=f"line {number}") from None
    return header


def _lines(text: str) -> list[tuple[int, str]]:
    return [(number, line.strip()) for number, line in enumerate(text.split("\n"), 1) if line.strip()]


def _float(text: str) -> float:
    return float(text.replace(",", "."))


def _match(pattern: str | re.Pattern[str], text: str) -> re.Match[str]:
    if not (match := re.fullmatch(pattern, text)):
        raise ValueError
    return match


def _signal(line: str) -> Signal:
    file, storage, *rest = line.split(maxsplit=8)
    code, per_frame, skew, offset = _match(_FORMAT, storage).groups()
    gain, baseline, unit = _match(_GAIN, rest[0] if rest else "0").groups()
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", gain):  # decimals or thousands
        raise ValueError
    numbers = [int(_match(_INTEGER, text)[0]) for text in rest[1:6]]
    bits, zero = [*numbers, 0, 0][:2]
    if _float(gain) and not -30 < math.log10(abs(_float(gain))) < 30:
        raise ValueError
    return Signal(
        file=file,
        format=int(code),
        per_frame=int(per_frame or 1) or 1,
        skew=int(skew or 0),
        offset=int(offset or 0),
        gain=_float(gain),
        baseline=zero if baseline is None else int(baseline),
        unit=unit or None,
        bits=bits,
        zero=zero,
        first=numbers[2] if len(numbers) > 2 else zero,
        checksum=numbers[3] if len(numbers) > 3 else None,
        name=rest[6] if len(rest) > 6 else "",
    )


def _start(time: str | None, date: str | None) -> datetime | None:
    if not time or not date:
        return None
    clock = ":".join(["0", "0", *time.split(":")][-3:])  # "MM:SS" and "SS" are allowed
    for layout in ("%d/%m/%Y", "%Y-%m-%d"):
        with suppress(ValueError):
            return datetime.strptime(f"{date} {clock}", f"{layout} %H:%M:%S{'.%f' if '.' in clock else ''}")
    return None
