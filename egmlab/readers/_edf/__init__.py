"""EDF and EDF+. Each sampling rate, and each stretch between gaps, is a recording of its own."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from egmlab.errors import ReadError
from egmlab.procedure import Procedure, Sex, System
from egmlab.readers import _facts, _limits, channels
from egmlab.readers._edf import _header, _records
from egmlab.readers._edf._header import Header, Signal
from egmlab.readers._export import Export, Member, Options
from egmlab.recording import Channel, Recording

_MAX_RECORDINGS = 100_000


def read(export: Export, options: Options) -> Iterator[Procedure | ReadError]:
    for member in export.untaken():
        if _header.is_edf(member):
            export.take(member)
            try:
                yield _procedure(member, options)
            except ReadError as error:
                yield error


def _procedure(member: Member, options: Options) -> Procedure:
    header = _header.parse(member)
    signals = [signal for signal in header.signals if not signal.is_text]
    if not signals:
        raise ReadError("the EDF+ file holds annotations but no signals.", file=member)
    if header.record_s <= 0:
        raise ReadError("the duration of a data record must be above 0.", file=member)
    described = channels.describe(signal.label or f"Channel {number}" for number, signal in enumerate(signals, 1))
    scaled = [_scaled(channel, signal, options) for channel, signal in zip(described, signals, strict=True)]
    timeline = _records.scan(member, header)
    procedure = Procedure(
        system=System.EDF,
        recordings=_recordings(member, header, list(zip(signals, scaled, strict=True)), timeline),
        warnings=_warnings(member, header, scaled, len(timeline.runs)),
        dropped={"patient details", "recording details"} | ({"annotation text"} if timeline.symbols else set()),
        name=member.name.rpartition(".")[0] or member.name,
        started_at=header.started_at,
    )
    if header.is_plus:
        _add_patient(procedure, header.patient)
    return procedure


def _scaled(channel: Channel, signal: Signal, options: Options) -> Channel:
    unit, factor = channels.unit_of(signal.unit or options.unit or "")
    (low, high), (lowest, highest) = signal.physical, signal.digital
    if unit != "mV":
        channel = Channel(name=channel.name)
    if low == high or lowest == highest:
        return replace(channel, unit=unit, calibrated=False)
    step = (high - low) / (highest - lowest)
    limits = min(low, high) * factor, max(low, high) * factor
    return replace(channel, gain=step * factor, baseline=lowest - low / step, unit=unit, limits=limits)


def _recordings(
    member: Member, header: Header, signals: list[tuple[Signal, Channel]], timeline: _records.Timeline
) -> list[Recording]:
    order = np.argsort(timeline.onsets_s, kind="stable")
    onsets_s, symbols = np.array(timeline.onsets_s)[order], np.array(timeline.symbols, str)[order]
    rates = sorted({signal.per_record for signal, _ in signals}, reverse=True)
    _limits.check(len(rates) * len(timeline.runs), _MAX_RECORDINGS, "stretches between gaps", file=member)
    recordings = []
    for per_record in rates:
        same_rate = [signal for signal, _ in signals if signal.per_record == per_record]
        info = tuple(channel for signal, channel in signals if signal.per_record == per_record)
        fs = per_record / header.record_s
        _limits.check_recording(len(info), header.records * per_record, fs, file=member)
        for run in timeline.runs:
            end_s = run.start_s + run.records * header.record_s
            within = slice(np.searchsorted(onsets_s, run.start_s), np.searchsorted(onsets_s, end_s, "right"))
            samples = np.rint((onsets_s[within] - run.start_s) * fs).astype(np.int64)
            marks = {"edf": pd.DataFrame({"sample": samples, "symbol": symbols[within]})} if len(samples) else {}
            recordings.append(
                Recording(
                    channel_info=info,
                    fs=fs,
                    n_samples=run.records * per_record,
                    load=partial(_records.load, member, header, same_rate, run.first),
                    start_ms=1000 * run.start_s,
                    annotations=marks,
                )
            )
    return recordings


def _warnings(member: Member, header: Header, scaled: list[Channel], runs: int) -> list[str]:
    warnings = []
    if count := sum(channel.unit == "a.u." for channel in scaled):
        warnings.append(f"The unit of {count} of the channels is blank or unknown, so they are not taken as voltages.")
    if count := sum(not channel.calibrated for channel in scaled):
        warnings.append(f"No range is given for {count} of the channels, so their values are nominal.")
    if runs > 1:
        warnings.append(f"The recording has gaps, and was read as {runs} stretches.")
    if member.size > header.size + header.records * header.record_bytes:
        warnings.append("The file goes on after its last whole data record; the rest was left out.")
    return warnings


def _add_patient(procedure: Procedure, patient: str) -> None:
    """From EDF+'s "code sex birthdate name", where X stands for unknown."""
    code, sex, birthdate, *_ = [*patient.split(), "", "", ""]
    born = _header.long_date(birthdate)
    if sex.upper() not in ("F", "M", "X") or not (born or birthdate.upper() == "X"):
        return  # free text, whose first word may be a surname that many patients share
    procedure.patient_id = "" if code.upper() == "X" else code
    procedure.sex = None if sex.upper() == "X" else Sex(sex.upper())
    if born and (day := procedure.started_at):
        age = day.year - born.year - ((day.month, day.day) < (born.month, born.day))
        procedure.age_years = _facts.possible_age(age)
