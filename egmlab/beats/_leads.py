"""Surface leads, read a piece at a time and brought to the one rate at which beats are found and measured."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]

RATE = 128  # Hz: that of the slowest recorders, so that every rate gives the same answer
MIN_RATE_HZ, MAX_RATE_HZ = 100, 100_000
MAX_LEADS = 64
PIECE_S = 1810  # a half-hour record, as in the training data, is one piece

_MARGIN_S = 60
_READ_VALUES = 4_000_000
_LARGEST = 1e12  # no voltage: a stand-in for "missing"
_FLAT_S = 2.0  # unchanged for so long, a lead is off
_CUTOFF_HZ, _REACH_S, _PHASES = 38.0, 0.07, 64


@dataclass(frozen=True)
class Leads:
    """Leads that need not be in memory. `read(start, stop)` gives leads x samples, NaN where missing."""

    read: Callable[[int, int], Array]
    n_samples: int
    fs: float

    def __post_init__(self) -> None:
        fs = self.fs
        if isinstance(fs, bool) or not isinstance(fs, Real) or not MIN_RATE_HZ <= fs <= MAX_RATE_HZ:
            raise ValueError(f"fs must be a sampling rate from {MIN_RATE_HZ} to {MAX_RATE_HZ:,} Hz, not {fs!r:.40}.")


@dataclass(frozen=True, eq=False)
class Piece:
    """A span of the recording with a margin on each side, at `RATE`, its gaps bridged."""

    x: Array  # leads x ticks
    present: Array  # likewise; false in a gap
    first_tick: int
    fs: float
    start: int  # the samples of the recording for which this piece answers
    stop: int

    def samples(self, ticks: Array) -> Array:
        return np.rint((ticks + self.first_tick) * (self.fs / RATE)).astype(np.int64)

    def ticks(self, samples: Array) -> Array:
        return samples * (RATE / self.fs) - self.first_tick

    def owns(self, samples: Array) -> Array:
        return (samples >= self.start) & (samples < self.stop)


def as_leads(signals: ArrayLike | Leads, fs: float) -> Leads:
    if isinstance(signals, Leads):
        if fs != signals.fs:
            raise ValueError(f"fs is {fs!r:.40}, but the leads were sampled at {signals.fs:g} Hz.")
        return signals
    try:
        array = np.ma.filled(signals.astype(float), np.nan) if isinstance(signals, np.ma.MaskedArray) else signals
        array = np.asarray(array)
        if array.dtype.kind not in "iuf":
            array = array.astype(float, casting="unsafe" if array.dtype.kind == "O" else "no")
    except (TypeError, ValueError) as error:
        raise ValueError("signals must hold real numbers, in rows of equal length.") from error
    if array.ndim not in (1, 2):
        raise ValueError(f"signals must be one lead or leads x samples, not an array of shape {array.shape}.")
    rows = np.atleast_2d(array)
    if not 1 <= len(rows) <= MAX_LEADS:
        raise ValueError(f"signals has {len(rows):,} leads, and may have 1 to {MAX_LEADS}. Is it leads x samples?")
    return Leads(lambda start, stop: rows[:, start:stop], rows.shape[1], fs)


def pieces(leads: Leads, holding: Array | None = None) -> Iterator[Piece]:
    """Equal pieces of at most `PIECE_S`: all, or those `holding` any of these samples."""
    fs, n = float(leads.fs), int(leads.n_samples)
    count = math.ceil(n / (PIECE_S * fs))
    for number in range(count):
        start, stop = n * number // count, n * (number + 1) // count
        if holding is not None and not ((holding >= start) & (holding < stop)).any():
            continue
        first = max(0, math.floor((start / fs - _MARGIN_S) * RATE))
        last = min(math.floor((n - 1) / fs * RATE), math.ceil((stop / fs + _MARGIN_S) * RATE))
        x = _resampled(leads, first, last + 1)
        present = ~np.isnan(x)
        for lead, here in zip(x, present, strict=True):
            if not here.all():
                lead[~here] = np.interp(np.flatnonzero(~here), np.flatnonzero(here), lead[here]) if here.any() else 0
        yield Piece(x, present, first, fs, start, stop)


def _resampled(leads: Leads, first: int, stop: int) -> Array:
    fs, step = float(leads.fs), leads.fs / RATE
    margin, kernels = math.ceil(_FLAT_S * fs) + 1, _low_pass(fs)
    x = np.empty((len(leads.read(0, 1)), stop - first))
    block = max(8 * RATE, int(_READ_VALUES / len(x) / step))
    for tick in range(first, stop, block):
        until = min(stop, tick + block)
        begin = max(0, int(tick * step) - margin)
        raw = leads.read(begin, min(leads.n_samples, int(until * step) + margin))
        for lead, out in zip(raw, x[:, tick - first : until - first], strict=True):
            lead = np.array(lead, np.float64)
            missing = _bridge(lead, round(_FLAT_S * fs))
            _resample(lead, missing, kernels, tick * step - begin, step, out)
    return x


@lru_cache(maxsize=16)
def _low_pass(fs: float) -> Array:
    """A windowed sinc for each fraction of a sample. It stops mains hum."""
    reach = math.ceil(_REACH_S * fs)
    time_s = (np.arange(-reach, reach + 1) - np.linspace(0, 1, _PHASES + 1)[:, None]) / fs
    kernels = np.sinc(2 * _CUTOFF_HZ * time_s) * np.cos(np.pi / 2 * np.clip(time_s / _REACH_S, -1, 1)) ** 2
    return kernels / kernels.sum(axis=1, keepdims=True)


@njit(cache=True, nogil=True)
def _bridge(x: Array, flat: int) -> Array:
    """Draw a line through what is missing or flat, so that its edges look like no beat. Returns where that is."""
    n = len(x)
    missing = np.empty(n, np.bool_)
    since = 0
    for i in range(n):
        missing[i] = not abs(x[i]) < _LARGEST
        if i + 1 == n or x[i + 1] != x[i]:
            if i + 1 - since >= min(flat, n):
                missing[since : i + 1] = True
            since = i + 1
    before = -1
    for i in range(n + 1):
        if i == n or not missing[i]:
            if i - before > 1:
                left = x[before] if before >= 0 else x[i] if i < n else 0.0
                right = x[i] if i < n else left
                for k in range(before + 1, i):
                    x[k] = left + (right - left) * (k - before) / (i - before)
            before = i
    return missing


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def _resample(x: Array, missing: Array, kernels: Array, first: float, step: float, out: Array) -> None:
    n, reach = len(x), kernels.shape[1] // 2
    near = reach // 5  # a gap of under 30 ms is mended by its bridge
    for k in range(len(out)):
        place = max(0.0, first + k * step)
        i = min(int(place), n - 1)
        kernel = kernels[min(_PHASES, round((place - i) * _PHASES))]
        total = 0.0
        if missing[i] and missing[max(0, i - near) : i + near + 1].all():
            total = np.nan
        elif reach <= i < n - reach:
            for j in range(len(kernel)):
                total += kernel[j] * x[np.uint64(i - reach + j)]  # unsigned, or each index is checked for a minus
        else:
            for j in range(len(kernel)):
                total += kernel[j] * x[min(max(i - reach + j, 0), n - 1)]
        out[k] = total
