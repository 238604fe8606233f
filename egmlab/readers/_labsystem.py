"""The text export of LabSystem Pro (Bard, Boston Scientific)."""

import re
from collections.abc import Iterator
from dataclasses import replace

from egmlab.errors import ReadError
from egmlab.procedure import Procedure, System
from egmlab.readers import _limits, _lines, _rows, channels
from egmlab.readers._export import Export, Member, Options
from egmlab.recording import Channel, ChannelKind, Recording

_SIGNATURE = re.compile(r'(?ims)^\W*\[header\].*^"?channels exported')
_QUANTITY = re.compile(r"([0-9]*[.,]?[0-9]+)\s*(\S*)")
_COUNT = re.compile(r"([0-9]{1,12}?)(?:\s*[ 0-9][0-9]:[0-9]{2}:[0-9]{2}.*)?")  # some versions glue a time to it
_FULL_SCALE = 32768
_MAX_HEADER_LINES = 20 * _limits.MAX_CHANNELS

Fields = dict[str, str]


def read(export: Export, options: Options) -> Iterator[Procedure | ReadError]:
    for member in export.untaken():
        if _SIGNATURE.search(_lines.head(member, 1024)):
            export.take(member)
            try:
                yield _procedure(member, options)
            except ReadError as error:
                yield error


def _procedure(member: Member, options: Options) -> Procedure:
    lines = _lines.Lines(member)
    header, described, first_line, first_row = _header(lines)
    if header.get("mux format", "0") != "0" or header.get("data format", "1") != "1":
        raise ReadError("only Mux format 0 with Data Format 1 can be read. Export it again as text.", file=member)
    if not described or _rows.number(header.get("channels exported", "")) != len(described):
        raise ReadError("the header does not describe as many channels as it counts.", file=member)
    fs = _rate([header, *described], options, member)
    _limits.check_recording(len(described), 0, fs, file=member)

    separator = next((mark for mark in ",;\t" if mark in first_row), _rows.BLANKS)
    rows = _rows.Rows(lines, first_line, _rows.Shape(separator, len(described), tuple(range(len(described)))))
    kind = _rows.integer_type(rows.low.min(), rows.high.max())
    if not rows.whole or kind is None:
        raise ReadError("some samples are missing or are not whole numbers, so the file was altered.", file=member)
    stated = _COUNT.fullmatch(header.get("samples per channel", ""))
    count, mismatch = rows.against(int(stated[1]) if stated else None)

    names = [fields.get("label") or f"Channel {number}" for number, fields in enumerate(described, 1)]
    info = tuple(map(_scaled, channels.describe(names), described))
    warnings = [mismatch] if mismatch else []
    if not all(channel.calibrated for channel in info):
        warnings.append("Channels whose range is not a voltage are uncalibrated.")
    recording = Recording(
        channel_info=info, fs=fs, n_samples=count, load=lambda start, stop: rows.read(start, stop).astype(kind)
    )
    return Procedure(
        system=System.LABSYSTEM,
        recordings=[recording],
        warnings=warnings,
        incomplete=bool(mismatch),
        dropped={"times of day"},
        name=member.name.rpartition(".")[0] or member.name,
    )


def _header(lines: _lines.Lines) -> tuple[Fields, list[Fields], int, str]:
    """The recording's fields, each channel's, and the number and text of the first row of samples."""
    sections: list[Fields] = [{}]
    in_data = False
    for number, line in lines:
        if in_data and not _rows.is_blank(line):
            return sections[0], sections[1:], number, line
        _limits.check(number, _MAX_HEADER_LINES, "lines of header", file=lines.member)
        line = re.sub(r"(?i)^data format\b:?", "data format:", line.strip(' \t,;"'))
        key, _, value = line.partition(":")
        key = " ".join(key.lower().split())
        in_data |= key == "[data]"
        if key == "channel #":
            sections.append({})
        sections[-1][key] = value.strip(" \t\0")
    raise ReadError("the file ends before its samples.", file=lines.member)


def _rate(sections: list[Fields], options: Options, member: Member) -> float:
    stated = (_QUANTITY.fullmatch(fields.get("sample rate", "")) for fields in sections)
    scales = {"": 1, "hz": 1, "khz": 1000}
    rates = {_rows.number(rate[1]) * scales[rate[2].lower()] for rate in stated if rate and rate[2].lower() in scales}
    if len(rates) > 1:
        raise ReadError("the channels have different sampling rates. Export each rate by itself.", file=member)
    if rates:
        return rates.pop()
    if options.fs is None:
        raise ReadError("the header gives no sampling rate. Give it in Hz.", file=member, needs=("fs",))
    return options.fs


def _scaled(channel: Channel, fields: Fields) -> Channel:
    stated = _QUANTITY.fullmatch(fields.get("range", ""))
    if not stated or not _rows.number(stated[1]) > 0:
        return replace(channel, unit="a.u.", calibrated=False)
    unit, factor = channels.unit_of(stated[2])
    gain = _rows.number(stated[1]) * factor / _FULL_SCALE
    limits = (-_FULL_SCALE * gain, (_FULL_SCALE - 1) * gain)
    kind = channel.kind if unit == "mV" else ChannelKind.OTHER
    return replace(channel, gain=gain, unit=unit, calibrated=unit == "mV", limits=limits, kind=kind)
