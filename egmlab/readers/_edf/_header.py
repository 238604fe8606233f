"""The fixed-width header of an EDF file."""

import math
import re
from dataclasses import dataclass
from datetime import date, datetime

from egmlab.errors import ReadError
from egmlab.readers import _limits, _text
from egmlab.readers._export import Member

BLOCK = 256
_MAGIC = re.compile(rb"0 {7}.{176}[ \d]{8}", re.DOTALL)
_CUT_SHORT = re.compile(rb"0 {7}[^\r\n]*")
_SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "filter": 80,
    "samples a record": 8,
}
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_MAX_RECORD_SAMPLES = 1 << 27


@dataclass(frozen=True)
class Signal:
    label: str
    unit: str
    physical: tuple[float, float]
    digital: tuple[float, float]
    columns: slice  # of a data record's samples

    @property
    def per_record(self) -> int:
        return int(self.columns.stop - self.columns.start)

    @property
    def is_text(self) -> bool:
        return self.label == "EDF Annotations"


@dataclass(frozen=True, kw_only=True)
class Header:
    patient: str
    started_at: datetime | None
    is_plus: bool
    has_gaps: bool
    records: int
    record_s: float
    signals: list[Signal]

    @property
    def size(self) -> int:
        return BLOCK * (len(self.signals) + 1)

    @property
    def record_bytes(self) -> int:
        return 2 * int(self.signals[-1].columns.stop)


def is_edf(member: Member) -> bool:
    start = member.head(BLOCK)
    if len(start) < BLOCK:
        return bool(_CUT_SHORT.fullmatch(start))
    return bool(_MAGIC.match(start)) and b"\n" not in start


def parse(member: Member) -> Header:
    with member.open() as stream:
        fixed = stream.read(BLOCK)
        count = _whole(fixed[252:256], "number of signals", member) if len(fixed) == BLOCK else 1
        _limits.check(count, _limits.MAX_CHANNELS, "channels", file=member)
        per_signal = stream.read(BLOCK * count)
    if len(per_signal) < BLOCK * count:
        raise ReadError("the EDF file is truncated within its header.", file=member)
    if not count or _whole(fixed[184:192], "length of the header", member) != BLOCK * (count + 1):
        raise ReadError("the EDF header's length does not fit its number of signals.", file=member)
    signals = _signals(per_signal, count, member)
    _limits.check(signals[-1].columns.stop, _MAX_RECORD_SAMPLES, "samples in one data record", file=member)
    held = (member.size - BLOCK * (count + 1)) // (2 * signals[-1].columns.stop)
    records = _whole(fixed[236:244], "number of data records", member)
    records = held if records == -1 else records  # a recording that was never closed
    if records > held:
        raise ReadError(f"the EDF file is truncated: it holds {held:,} of {records:,} data records.", file=member)
    if records < 1:
        raise ReadError("the EDF file is empty: it holds no data record.", file=member)
    is_plus = fixed[192:196] == b"EDF+"
    return Header(
        patient=_words(fixed[8:88]),
        started_at=_start(_words(fixed[88:168]) if is_plus else "", fixed[168:184].decode("latin-1")),
        is_plus=is_plus,
        has_gaps=fixed[192:197] == b"EDF+D",
        records=records,
        record_s=_number(fixed[244:252], "duration of a data record", member),
        signals=signals,
    )


def long_date(text: str) -> date | None:
    """A date as EDF+ spells it: 02-MAY-1951."""
    try:
        day, month, year = text.upper().split("-")
        return date(int(year), _MONTHS.index(month) + 1, int(day)) if len(year) == 4 else None
    except (ValueError, OverflowError):
        return None


def _signals(data: bytes, count: int, member: Member) -> list[Signal]:
    signals, column = [], 0
    for index in range(count):
        fields, start = {}, 0
        for name, width in _SIGNAL_FIELDS.items():
            fields[name] = data[start + index * width : start + (index + 1) * width]
            start += count * width
        place = f"signal {index + 1}"
        per_record = _whole(fields["samples a record"], "number of samples", member, place)
        if per_record < 1:
            raise ReadError("it has no samples in a data record.", file=member, place=place)
        physical, digital = (
            [_number(fields[f"{scale} {end}"], f"{scale} {end}", member, place) for end in ("minimum", "maximum")]
            for scale in ("physical", "digital")
        )
        columns = slice(column, column := column + per_record)
        label, unit = _words(fields["label"]), _words(fields["unit"])
        signals.append(Signal(label, unit, (physical[0], physical[1]), (digital[0], digital[1]), columns))
    return signals


def _words(field: bytes) -> str:
    # The space keeps a last byte such as Latin-1's "é" from passing for the start of a UTF-8 character.
    return _text.decode(field.replace(b"\0", b" ") + b" ").strip()


def _number(field: bytes, what: str, member: Member, place: str = "") -> float:
    try:
        value = float(field.replace(b",", b".").replace(b"\0", b" "))
    except ValueError:
        value = math.nan
    if not (value == 0 or 1e-30 < abs(value) < 1e30):
        raise ReadError(f"the {what} in the EDF header is not a usable number.", file=member, place=place)
    return value


def _whole(field: bytes, what: str, member: Member, place: str = "") -> int:
    value = _number(field, what, member, place)
    if not value.is_integer():
        raise ReadError(f"the {what} in the EDF header is not a whole number.", file=member, place=place)
    return int(value)


def _start(recording: str, date_and_time: str) -> datetime | None:
    stated = recording.split()[1] if re.match(r"Startdate \S", recording) else ""
    if stated == "X":  # hidden; the short date is then a stand-in
        return None
    try:
        hour, minute, second = (int(date_and_time[at : at + 2]) for at in (8, 11, 14))
        if (day := long_date(stated)) is None:
            day_of_month, month, year = (int(date_and_time[at : at + 2]) for at in (0, 3, 6))
            day = date(year + (1900 if year >= 85 else 2000), month, day_of_month)
        return datetime(day.year, day.month, day.day, hour, minute, second)
    except ValueError:
        return None
