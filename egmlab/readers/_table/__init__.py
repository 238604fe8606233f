"""Plain tables of samples: a row for each instant and a column for each channel, in text or a workbook."""

import io
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from egmlab.errors import ReadError
from egmlab.procedure import Procedure, System
from egmlab.readers import _facts, _limits, _lines, _rows, channels
from egmlab.readers._export import Export, Member, Options
from egmlab.readers._table._outline import ARBITRARY, SECONDS, Outline, outline
from egmlab.recording import Channel, ChannelKind, Recording
from egmlab.tables import MAX_BYTES, TableError, _xlsx
from egmlab.tables._cells import fold

_HEAD_BYTES = 1 << 18
_NAMELESS = re.compile(r"(?i)(channel|chan|ch|signal|sig|col|column)?[ _]?[0-9]*")
_LONG_ROW_OF_NUMBERS = re.compile(r"(?m)^(?:[^\n,;\t]{1,40}[,;\t])?(?:[-+.0-9eE]{1,30}[,;\t ] ?){500}")


def read(export: Export, options: Options) -> Iterator[Procedure | ReadError]:
    members = list(export.untaken())
    # Other systems' exports hold tables of all kinds, so beside them a table must say that it is of samples.
    beside_others = len(members) < len(export.members)
    for member in members:
        try:
            is_workbook = _lines.head(member, 4).startswith("PK\x03\x04")
            warnings: list[str] = []
            text = _as_text(member, warnings) if is_workbook else member
            start = _lines.head(text, _HEAD_BYTES)
            if "\0" in start[:200]:  # not text
                continue
            lines = start.split("\n")[: -1 if text.size > _HEAD_BYTES else None]
            if _LONG_ROW_OF_NUMBERS.search(start) and len(lines) < 200 and not beside_others:
                raise ReadError("the samples run along the rows. Save it with a column for each channel.", file=member)
            found = outline(lines)
            if found is None or (beside_others and not found.says_so):
                continue
            export.take(member)
            yield _procedure(text, found, options, warnings, hold=is_workbook)
        except TableError as error:
            if member.name.lower().endswith(".xlsx") and not beside_others:
                export.take(member)
                yield ReadError(error.cause[:1].lower() + error.cause[1:], file=member, place=error.place.lower())
        except ReadError as error:
            export.take(member)
            yield error


def _as_text(member: Member, warnings: list[str]) -> Member:
    """A workbook's sheet, as tab-separated lines of the same numbers."""
    if member.size > MAX_BYTES:
        raise TableError(f"The workbook is larger than {MAX_BYTES // 1_000_000} MB. Save it as CSV.")
    _, rows = _xlsx.read_sheet(member.read_bytes(), None, warnings)
    text, line, width = io.StringIO(), 0, max((row.extent for row in rows), default=0)
    for row in rows:
        cells = [" ".join(cell.replace('"', " ").split()) for cell in row.cells[:width]]
        text.write("\n" * (row.number - line - 1) + "\t".join(cells + [""] * (width - len(cells))) + "\n")
        line = row.number
    data = text.getvalue().encode(errors="replace")
    return replace(member, size=len(data), open=lambda: io.BytesIO(data), read_bytes=lambda: data)


def _procedure(member: Member, found: Outline, options: Options, warnings: list[str], *, hold: bool) -> Procedure:
    _limits.check(len(found.signals), _limits.MAX_CHANNELS, "channels", file=member)
    time = found.time.index if found.time else None
    # The counters are read too, so that a row of totals or a row out of step is noticed.
    columns = [*found.counters, *found.signals, *filter(None, [found.time])]
    units = {column.index: column.typed_unit for column in columns}
    shape = _rows.Shape(found.separator, found.width, tuple(column.index for column in columns), time, units)
    may_be_signal = time is None and bool(found.counters) and not found.counters[0].name
    rows = _rows.Rows(_lines.Lines(member), found.first_line, shape, keep=0 if may_be_signal else time)
    if may_be_signal and (np.diff(rows.kept) < 0).any():  # it only began with an even rise
        found.signals.insert(0, found.counters.pop(0))

    fs = _rate(found, rows, options, warnings, member)
    info = _channels(found, options, warnings)
    if fs is None or info is None:
        asked = {"fs": "the sampling rate (fs, in Hz)", "unit": "the unit of the signals (unit: mV, µV, V or a.u.)"}
        needs = tuple(name for name, known in (("fs", fs), ("unit", info)) if known is None)
        wanted = " and ".join(asked[name] for name in needs)
        raise ReadError(f"this table of samples does not make clear {wanted}.", file=member, needs=needs)
    _limits.check_recording(len(info), len(rows), fs, file=member)
    if rows.is_cut:
        warnings.append("The last row is cut off or damaged, and was left out.")
    if rows.gaps and not found.time:
        warnings.append(f"Empty rows among the samples were skipped: {rows.gaps:,}.")
    if left_out := sorted(column.index + 1 for column in (*found.texts, *found.counters)):
        warnings.append(f"Columns of text or of row numbers were left out: {', '.join(map(str, left_out))}.")

    picks = [shape.columns.index(column.index) for column in found.signals]
    recording = Recording(channel_info=info, fs=fs, n_samples=len(rows), load=lambda *span: rows.read(*span)[picks])
    if hold:  # so that the workbook's text can go
        samples = recording.counts()
        recording = replace(recording, load=lambda start, stop: samples[:, start:stop])
    return Procedure(
        system=System.TABLE,
        recordings=[recording],
        warnings=warnings,
        incomplete=rows.is_cut,
        age_years=_facts.age_in(found.titles),
        sex=_facts.sex_in(found.titles),
        dropped={"comments"} if len(found.titles) > 1 or found.texts else set(),
        name=member.name.rpartition(".")[0] or member.name,
    )


def _rate(found: Outline, rows: _rows.Rows, options: Options, warnings: list[str], member: Member) -> float | None:
    fs = found.fs
    if found.time:
        scale = 1.0 if found.time.is_clock else SECONDS.get(fold(found.time.unit))
        measured = _rows.rate_of(rows.kept * (scale or 1.0))
        if measured is None and options.fs is None:
            cause = "the times are not evenly spaced. Mend the gaps, or give the sampling rate (fs) to ignore them."
            raise ReadError(cause, file=member, place=f"column {found.time.index + 1}", needs=("fs",))
        if measured is None:
            warnings.append("The times are not evenly spaced, and were ignored.")
        elif scale:
            if measured[1]:
                warnings.append("The times are coarsely rounded, or a row is missing.")
            if fs is not None and abs(measured[0] / fs - 1) > 0.01:
                raise ReadError("the times do not agree with the sampling rate stated above them.", file=member)
            fs = fs or measured[0]
    if fs is not None and options.fs not in (None, fs):
        warnings.append(f"The file's own sampling rate, {fs:g} Hz, was used and not the one given.")
    return options.fs if fs is None else fs


def _channels(found: Outline, options: Options, warnings: list[str]) -> tuple[Channel, ...] | None:
    """None if a unit is missing."""
    given = options.unit or ""
    if not all(column.unit for column in found.signals):
        if channels.unit_of(given)[0] != "mV" and fold(given.strip()) not in ARBITRARY:
            return None
    elif given and channels.unit_of(given) not in {channels.unit_of(column.unit) for column in found.signals}:
        warnings.append("The file's own unit was used and not the one given.")
    names = [column.name or f"Channel {number}" for number, column in enumerate(found.signals, 1)]
    info = []
    for channel, column in zip(channels.describe(names), found.signals, strict=True):
        unit, gain = channels.unit_of(column.unit or given)
        kind = channel.kind if unit in ("mV", "a.u.") else ChannelKind.OTHER
        info.append(replace(channel, unit=unit, gain=gain, calibrated=unit != "a.u.", kind=kind))
    if all(channel.kind is ChannelKind.OTHER for channel in info):
        info = [replace(channel, kind=ChannelKind.BIPOLE) if _may_be_bipole(channel) else channel for channel in info]
        if any(channel.kind is ChannelKind.BIPOLE for channel in info):
            warnings.append("No column has a channel's usual name, so the signals were taken as bipolar electrograms.")
    return tuple(info)


def _may_be_bipole(channel: Channel) -> bool:
    says_nothing = _NAMELESS.fullmatch(channel.name) or not channels.is_usual(channel.name)
    return channel.unit in ("mV", "a.u.") and bool(says_nothing)
