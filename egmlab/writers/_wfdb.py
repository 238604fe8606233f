"""A WFDB record: a header, and one file of interleaved samples, written a block at a time."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from egmlab.recording import Channel, Recording
from egmlab.writers._text import ascii_line

_VALUES_A_BLOCK = 2_000_000
_MAX_16, _MAX_32 = 2**15 - 1, 2**31 - 1  # the count below the negative of each means "no sample"
_UNCALIBRATED_GAIN = 200  # what a reader takes a gain of 0 for


@dataclass(frozen=True)
class _Coding:
    """A stored count is round((recorded count - shift) * factor)."""

    shift: float
    factor: float
    gain: float  # stored counts per unit
    baseline: int
    largest: float


def write_wfdb(path: str | os.PathLike[str], recording: Recording, *, comments: Iterable[str] = ()) -> None:
    """Write `path`.hea and `path`.dat. Integers are kept as recorded; other samples are rounded to 32 bits."""
    record, channels = Path(path), recording.channel_info
    if not re.fullmatch(r"[\w-]+", record.name, re.ASCII):
        raise ValueError("A record's name may hold only letters, digits, hyphens and underscores.")
    if not channels or not recording.n_samples:
        raise ValueError("The recording has no samples.")
    codings = _codings(recording)
    bits = 16 if max(coding.largest for coding in codings) <= _MAX_16 else 32
    shifts, factors = np.array([(coding.shift, coding.factor) for coding in codings]).T[..., None]
    firsts, sums = None, np.zeros(len(channels), np.int64)
    with record.with_name(f"{record.name}.dat").open("wb") as file:
        for counts in _blocks(recording):
            stored = np.nan_to_num(np.rint((counts - shifts) * factors), nan=-(2 ** (bits - 1))).astype(
                f"<i{bits // 8}"
            )
            firsts = stored[:, 0] if firsts is None else firsts
            sums = (sums + stored.sum(axis=1, dtype=np.int64)) % 2**16
            file.write(stored.T.tobytes())
    assert firsts is not None
    lines = [f"{record.name} {len(channels)} {_number(recording.fs)} {recording.n_samples}"]
    for channel, coding, first, checksum in zip(channels, codings, firsts, sums.astype(np.int16), strict=True):
        gain = 0 if not channel.calibrated and coding.gain == _UNCALIBRATED_GAIN else coding.gain
        scale = f"{_number(gain)}({coding.baseline})/{_unit(channel)}"
        lines.append(f"{record.name}.dat {bits} {scale} {bits} 0 {first} {checksum} 0 {ascii_line(channel.name)}")
    if uncalibrated := [str(row) for row, channel in enumerate(channels) if not channel.calibrated]:
        comments = [*comments, f"Uncalibrated signals, counted from 0: {' '.join(uncalibrated)}"]
    lines += [f"# {ascii_line(comment)}" for comment in comments]
    record.with_name(f"{record.name}.hea").write_bytes("".join(f"{line.rstrip()}\n" for line in lines).encode())


def _blocks(recording: Recording) -> Iterator[NDArray[np.float64]]:
    """The recorded counts, with NaN for a missing one."""
    missing = np.array([[np.nan if each.missing is None else each.missing] for each in recording.channel_info])
    step = max(1, _VALUES_A_BLOCK // len(missing))
    for start in range(0, recording.n_samples, step):
        counts = recording.counts(start, start + step).astype(np.float64)
        counts[(counts == missing) | np.isinf(counts)] = np.nan
        yield counts


def _codings(recording: Recording) -> list[_Coding]:
    largest: Any = 0
    fractional: Any = False
    for counts in _blocks(recording):
        largest = np.fmax(largest, np.fmax.reduce(np.abs(counts), axis=1))
        fractional |= (np.abs(counts - np.rint(counts)) > 0).any(axis=1)
    return list(map(_coding, recording.channel_info, largest.tolist(), fractional.tolist()))


def _coding(channel: Channel, largest: float, fractional: bool) -> _Coding:
    if not fractional and channel.baseline % 1 == 0 and max(largest, abs(channel.baseline)) <= _MAX_32:
        return _Coding(0, 1, 1 / channel.gain, int(channel.baseline), largest)
    # A power of ten per unit keeps what was read from decimal text as it was written.
    gain = 10.0 ** np.floor(np.log10(_MAX_32 / ((largest + abs(channel.baseline)) * abs(channel.gain))))
    return _Coding(channel.baseline, channel.gain * gain, gain, 0, _MAX_32)


def _number(value: float) -> str:
    """Without an exponent, which some readers misread."""
    return np.format_float_positional(float(value), trim="-")


def _unit(channel: Channel) -> str:
    """Never empty, which would mean mV."""
    return re.sub(r"[^\w%/^-]", "", ascii_line(channel.unit.replace("°", "deg").replace("µ", "u"))) or "NU"
