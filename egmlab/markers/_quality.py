"""Whether an electrogram can be trusted."""

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy import fft

from egmlab.markers._input import MIN_RATE_HZ, Floats, Samples, present
from egmlab.markers._settings import Settings
from egmlab.markers._spectrum import hann

Limits = tuple[float, float] | None

MIN_DURATION_S = 1.0
_MAX_GAP_S = 0.01
_MAX_MISSING = 0.01
_MAX_STILL_S = 1.2  # longer than the pause between two beats of a noiseless, simulated sinus rhythm
_CLIPPED_S = 0.005
_MIN_RAIL_MV = 0.1
_HUM_MV = 0.03  # with noise on top, hum of this amplitude reaches the voltage window of ICL
_HUM_SHARE = 0.3
_FAR_FIELD_SHARE = 0.75


def unmeasurable(x: Floats, fs: float, limits: Limits) -> str:
    """Why a channel can have no markers at all; empty if it can."""
    if fs < MIN_RATE_HZ:
        return "low_rate"
    if len(x) < round(MIN_DURATION_S * fs):
        return "too_short"
    known = present(x)
    if not known.all():
        if np.count_nonzero(~known) > _MAX_MISSING * len(x) or _longest_run(~known) > _MAX_GAP_S * fs:
            return "gaps"
        x = x[known]
    if _longest_run(x[1:] == x[:-1]) >= min(_MAX_STILL_S * fs, len(x) - 1):
        return "saturated" if _at_limits(x, fs, limits) else "flat"
    return ""


def verdict(
    x: Floats, fs: float, limits: Limits, found: Samples, in_qrs: NDArray[np.bool_] | None, settings: Settings
) -> str:
    """The quality of a measurable channel, given its activations."""
    low, high = float(x.min()), float(x.max())
    if _at_limits(x, fs, limits) or _flat_topped(x, fs, low, high):
        return "saturated"
    if _hums(x, fs):
        return "mains_noise"
    if high - low < settings.weak_mv:
        return "too_weak"
    if in_qrs is not None and len(found) and np.count_nonzero(in_qrs[found]) >= _FAR_FIELD_SHARE * len(found):
        return "far_field"
    return "ok"


def _at_limits(x: Floats, fs: float, limits: Limits) -> bool:
    if limits is None:
        return False
    low, high = limits
    slack = 1e-6 * (high - low) if np.isfinite(high - low) else 0.0
    return bool(np.count_nonzero((x <= low + slack) | (x >= high - slack)) >= _CLIPPED_S * fs)


def _flat_topped(x: Floats, fs: float, low: float, high: float) -> bool:
    """Clipping at a level that nobody declared: the signal rests on its own extreme."""
    resting = x[1:][x[1:] == x[:-1]]
    rails = [rail for rail in (low, high) if abs(rail) >= _MIN_RAIL_MV]
    return sum(np.count_nonzero(resting == rail) for rail in rails) >= max(5, _CLIPPED_S * fs, len(x) / 500)


def _hums(x: Floats, fs: float) -> bool:
    """A line at 50 or 60 Hz that stands alone, unlike the harmonics of a regular rhythm, and is strong."""
    n = len(x)
    centred = x - x.sum() / n
    length = fft.next_fast_len(n, real=True)
    amplitudes = np.abs(fft.rfft(centred * hann(n), length)[: round(80 * length / fs)]) * (4 / n)
    return _has_line(amplitudes, length / fs, min(_HUM_MV, float(np.sqrt(2 * _HUM_SHARE * (centred @ centred) / n))))


@njit(cache=True, nogil=True)
def _has_line(amplitudes: Floats, bins_per_hz: float, strong: float) -> bool:
    for mains_hz in (50, 60):
        line = beside = 0.0
        for k in range(len(amplitudes)):
            away_hz = abs(k / bins_per_hz - mains_hz)
            if away_hz <= 0.75:
                line = max(line, amplitudes[k])
            elif 2.5 <= away_hz <= 7.5:
                beside = max(beside, amplitudes[k])
        if line >= strong and line > 2.5 * beside:
            return True
    return False


@njit(cache=True, nogil=True)
def _longest_run(flags: NDArray[np.bool_]) -> int:
    longest = run = 0
    for flag in flags:
        run = run + 1 if flag else 0
        longest = max(longest, run)
    return longest
