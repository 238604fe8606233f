"""Whether an electrogram can be trusted."""

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy import fft

from egmlab.markers._filters import peaks
from egmlab.markers._input import MIN_RATE_HZ, Floats, Samples, present, quantile
from egmlab.markers._settings import Settings
from egmlab.markers._spectrum import hann
from egmlab.markers._ventricle import QRS_HALF_S, during

Limits = tuple[float, float] | None

MIN_DURATION_S = 1.0
_MAX_GAP_S = 0.01
_MAX_MISSING = 0.01
_MAX_STILL_S = 1.2  # longer than the pause between two beats of a noiseless, simulated sinus rhythm
_CLIPPED_S = 0.005
_MIN_RAIL_MV = 0.1
_HUM_MV = 0.03  # with noise on top, hum of this amplitude reaches the voltage window of ICL
_HUM_SHARE = 0.3
_MIN_CONTRAST = 4  # between the peaks and the floor of the envelope; noise alone gives about 2
_MIN_SIGNAL_SHARE = 0.05  # of the energy that white noise with the same steps would have
_FAR_FIELD_RATIO = 2
_BLUNT_HZ = 25
_MAX_VENTRICULAR_HZ = 2.5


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
    x: Floats, clean: Floats, pulses: Floats, fs: float, limits: Limits, qrs: Samples, settings: Settings
) -> str:
    """The quality of a measurable channel, given its denoised trace, its envelope and the surface QRS complexes."""
    if _at_limits(x, fs, limits) or _flat_topped(x, fs):
        return "saturated"
    if _hums(x, fs):
        return "mains_noise"
    if clean.max() - clean.min() < settings.weak_mv:
        return "too_weak"
    if len(qrs) and _follows_qrs(clean, pulses, qrs, fs):
        return "far_field"
    if _lost_in_noise(x, clean, pulses, settings):
        return "too_weak"
    return "far_field" if not len(qrs) and _blunt_and_slow(clean, fs) else "ok"


def _lost_in_noise(x: Floats, clean: Floats, pulses: Floats, settings: Settings) -> bool:
    """Denoising leaves little, in mV or beside what it took away, and no activation stands out."""
    steps = x[1:] - x[:-1]
    little = clean @ clean < max(len(x) * settings.weak_mv**2, _MIN_SIGNAL_SHARE * float(steps @ steps) / 2)
    return bool(little) and quantile(pulses, 0.98) < _MIN_CONTRAST * quantile(pulses, 0.2)


def _follows_qrs(clean: Floats, pulses: Floats, qrs: Samples, fs: float) -> bool:
    """In most QRS complexes the signal towers over what lies between them; the atrium would do so by chance only."""
    half = round(QRS_HALF_S * fs)
    between = ~during(qrs, len(clean), fs)
    for size in (np.abs(clean), pulses):
        within = np.array([size[max(0, centre - half) : centre + half + 1].max() for centre in qrs.tolist()])
        if quantile(within, 0.4) > _FAR_FIELD_RATIO * quantile(size[between], 0.995):
            return True
    return False


def _blunt_and_slow(clean: Floats, fs: float) -> bool:
    """Without an ECG: broad deflections at a ventricular rate, and nothing sharp."""
    slopes = clean[1:] - clean[:-1]
    if slopes @ slopes > (2 * np.pi * _BLUNT_HZ / fs) ** 2 * (clean @ clean):
        return False
    size = np.abs(clean)
    return len(peaks(size, 0.4 * size.max(), 0.15 * fs)) <= _MAX_VENTRICULAR_HZ * len(clean) / fs


def _at_limits(x: Floats, fs: float, limits: Limits) -> bool:
    if limits is None:
        return False
    low, high = limits
    slack = 1e-6 * (high - low) if np.isfinite(high - low) else 0.0
    return bool(np.count_nonzero((x <= low + slack) | (x >= high - slack)) >= _CLIPPED_S * fs)


def _flat_topped(x: Floats, fs: float) -> bool:
    """Clipping at a level that nobody declared: the signal rests on its own extreme."""
    resting = x[1:][x[1:] == x[:-1]]
    rails = [rail for rail in (x.min(), x.max()) if abs(rail) >= _MIN_RAIL_MV]
    return sum(int(np.count_nonzero(resting == rail)) for rail in rails) >= max(5, _CLIPPED_S * fs, len(x) / 500)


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
