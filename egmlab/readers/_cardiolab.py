"""The export of CardioLab (Prucka, GE): an .inf header beside a .txt or .bin of samples."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from egmlab.errors import ReadError
from egmlab.procedure import Procedure, System
from egmlab.readers import _limits, _lines, _rows, _text, channels
from egmlab.readers._export import Export, Member, Options
from egmlab.recording import Channel, ChannelKind, Recording
from egmlab.tables import _dates

_SIGNATURE = re.compile(r"(?im)^\s*number of channels?\s*=")
_CHANNEL_LIST = re.compile(r"(?im)^[ \t]*channel number\s+channel label.*$")
_PRESSURE = re.compile(r"(?i)(p ?[1-4]|(press\w*|a?bp|art|ao|lap|rap|lvp|rvp|pap?|pcwp?|cvp) ?\d?)|.*\b(press\w*|mmhg)")
_CLIPS_AT_MV = (-2.047, 2.048)  # twelve bits of 1 µV


def read(export: Export, options: Options) -> Iterator[Procedure | ReadError]:
    for member in export.untaken():
        start = _lines.head(member)
        if _SIGNATURE.search(start) and (_CHANNEL_LIST.search(start) or "data sampling rate" in start.lower()):
            stem = member.name.rpartition(".")[0] or member.name
            beside = (export.find(member.folder, f"{stem}.{extension}") for extension in ("txt", "bin", "csv"))
            samples = [other for other in beside if other and other is not member]
            export.take(member, *samples)
            try:
                if not samples:
                    raise ReadError("the samples are missing: give the .txt or .bin of the same name too.", file=member)
                yield replace(_procedure(member, samples[0], options), name=stem)
            except ReadError as error:
                yield error


def _procedure(header: Member, samples: Member, options: Options) -> Procedure:
    fields, names = _header(header)
    rate = re.match(r"[0-9]+(?:[.,][0-9]+)?(?![0-9.,])", fields.get("data sampling rate", ""))
    fs = _rows.number(rate[0]) if rate else options.fs
    if fs is None:
        raise ReadError("the header gives no sampling rate. Give it in Hz.", file=header, needs=("fs",))
    points = _rows.number(fields.get("points for each channel", ""))
    stated = int(points) if points >= 0 else None
    _limits.check_recording(len(names), stated or 0, fs, file=header)

    info = [
        replace(channel, unit="mmHg", kind=ChannelKind.OTHER) if _PRESSURE.fullmatch(channel.name) else channel
        for channel in channels.describe(names)
    ]
    procedure = Procedure(system=System.CARDIOLAB, dropped={"patient fields", "comments"})
    load = _from_binary if samples.name.lower().endswith(".bin") else _from_text
    recording, mismatch = load(samples, info, fs, stated)
    procedure.recordings, procedure.incomplete = [recording], bool(mismatch)
    procedure.warnings += [mismatch] if mismatch else []
    if any(channel.unit == "mmHg" for channel in info):
        procedure.warnings.append("Channels whose label names a pressure were taken to be in mmHg.")
    procedure.started_at = _start(fields, procedure.warnings)
    return procedure


def _header(member: Member) -> tuple[dict[str, str], list[str]]:
    _limits.check(member.size, _limits.MAX_HEADER_BYTES, "bytes of header", file=member)
    top, *rest = _CHANNEL_LIST.split(_text.decode(member.read_bytes()), maxsplit=1)
    pairs = (line.partition("=") for line in top.split("\n"))
    fields = {" ".join(key.lower().split()): value.strip() for key, _, value in pairs}
    listed = re.findall(r"(?m)^[ \t]*([0-9]+)\b(.*)", "".join(rest))
    names = [label.strip(" \t\0") or f"Channel {number}" for number, label in listed]
    if not names or _rows.number(fields.get("number of channel", fields.get("number of channels", ""))) != len(names):
        raise ReadError("the header does not list as many channels as it counts.", file=member)
    return fields, names


def _from_text(member: Member, info: list[Channel], fs: float, stated: int | None) -> tuple[Recording, str]:
    lines = _lines.Lines(member)
    first = next((line for _, line in lines if not _rows.is_blank(line)), "")
    fitting = (mark for mark in ";," if len(_rows.cells(first.rstrip(" ;,"), mark)) == len(info) > 1)
    separator = _rows.BLANKS if len(first.split()) == len(info) and ";" not in first else next(fitting, _rows.BLANKS)
    if separator == _rows.BLANKS and ", " in first:
        separator = ","
    rows = _rows.Rows(lines, 1, _rows.Shape(separator, len(info), tuple(range(len(info)))))
    count, mismatch = rows.against(stated)
    kind = _rows.integer_type(1000 * rows.low.min(), 1000 * rows.high.max()) if rows.thousandths else None

    def load(start: int, stop: int) -> NDArray[Any]:
        values = rows.read(start, stop)
        return np.rint(1000 * values).astype(kind) if kind else values

    # The header does not say where the amplifier clips; a signal that stops at exactly that level does.
    floor, ceiling = _CLIPS_AT_MV
    clipped = (rows.low >= floor) & (rows.high <= ceiling) & ((rows.low == floor) | (rows.high == ceiling))
    scaled = tuple(
        replace(channel, gain=0.001 if kind else 1.0, limits=_CLIPS_AT_MV if clips else None)
        for channel, clips in zip(info, clipped, strict=True)
    )
    return Recording(channel_info=scaled, fs=fs, n_samples=count, load=load), mismatch


def _from_binary(member: Member, info: list[Channel], fs: float, stated: int | None) -> tuple[Recording, str]:
    row_bytes = 8 * len(info)
    # With no header of its own, its size is the only sign that the file is laid out as expected.
    if not stated or member.size != stated * row_bytes:
        raise ReadError("the size is not 8 bytes for each sample that the header states.", file=member)

    def load(start: int, stop: int) -> NDArray[Any]:
        with member.open() as stream:
            stream.seek(start * row_bytes)
            values = np.frombuffer(stream.read((stop - start) * row_bytes), "<f8").reshape(-1, len(info)).T
        return np.where(np.isfinite(values), values, np.nan)

    sizes = np.abs(load(0, min(stated, 1000)))
    if ((sizes > 1e9) | ((sizes > 0) & (sizes < 1e-100))).any():
        raise ReadError("the samples are not little-endian 64-bit floats.", file=member)
    return Recording(channel_info=tuple(info), fs=fs, n_samples=stated, load=load), ""


def _start(fields: dict[str, str], warnings: list[str]) -> datetime | None:
    text = fields.get("start time", "")
    start = _dates.readings(text)
    others = [found for key in ("stop time", "date") if (found := _dates.readings(fields.get(key, "")))]
    possible = {start[order] for order in _dates.ORDERS[:2] if all(order in each for each in (start, *others))}
    if len(possible) == 1:
        return possible.pop()
    if possible and "/" in text and text.upper().endswith(("AM", "PM")):
        warnings.append("The start date could be read in two orders; CardioLab's usual one, month first, was taken.")
        return start["mdy"]
    if text:
        warnings.append("The start date was left out, since it is not clear. Write it as YYYY-MM-DD to keep it.")
    return None
