"""Local activation waves (Faes et al., 2002): cycle length, peak-to-peak voltage and wave similarity."""

import math

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from egmlab.markers._filters import envelope, peaks
from egmlab.markers._input import MIN_RATE_HZ, Floats, Samples, as_channel, as_rate, bridged, present, quantile
from egmlab.markers._settings import Settings, or_defaults

_HALF_WAVE_S = 0.045
_MIN_WAVES = 5
_SIMILAR = math.cos(math.pi / 3)


def activations(signal: ArrayLike, fs: float, *, settings: Settings | None = None) -> Samples:
    """The sample numbers of one electrogram's activations: those behind `cl_ms`, `pp_mv` and `ws`."""
    x, fs, settings = as_channel(signal), as_rate(fs), or_defaults(settings)
    whole = bridged(x)
    if fs < MIN_RATE_HZ or not len(x) or whole.min() == whole.max():
        return np.empty(0, np.int64)
    found = activations_in(whole - quantile(whole, 0.5), envelope(whole, fs), fs, settings)
    return found[present(x[found])]


def activations_in(centred: Floats, pulses: Floats, fs: float, settings: Settings) -> Samples:
    height = settings.activation_threshold * quantile(pulses, 0.98)
    tops = peaks(pulses, height, settings.activation_refractory_ms * fs / 1000)
    return _barycentres(centred, tops, round(_HALF_WAVE_S * fs))


def wave_markers(centred: Floats, found: Samples, fs: float) -> tuple[float, float, float]:
    """PP, CL and WS."""
    if not len(found):
        return math.nan, math.nan, math.nan
    half = round(_HALF_WAVE_S * fs)
    waves = centred[found[:, None] + np.arange(-half, half + 1)]
    pp_mv = quantile(waves.max(axis=1) - waves.min(axis=1), 0.5)
    cl_ms = 1000 * quantile(found[1:] - found[:-1], 0.5) / fs if len(found) > 1 else math.nan
    return pp_mv, cl_ms, _similarity(waves) if len(found) >= _MIN_WAVES else math.nan


@njit(cache=True, nogil=True)
def _barycentres(x: Floats, tops: Samples, half: int) -> Samples:
    """Each peak moved to the sample that halves the area around it. Waves cut by an edge are dropped."""
    found = np.empty(len(tops), np.int64)
    count = 0
    for top in tops:
        if top < half or top + half >= len(x):
            continue
        total = 0.0
        for i in range(top - half, top + half + 1):
            total += abs(x[i])
        centre, area = top - half, abs(x[top - half])
        while area < total / 2 and centre < top + half:
            centre += 1
            area += abs(x[centre])
        if total > 0 and half <= centre < len(x) - half and (count == 0 or centre > found[count - 1]):
            found[count] = centre
            count += 1
    return found[:count].copy()


@njit(cache=True, nogil=True, fastmath=True)
def _similarity(waves: Floats) -> float:
    count, length = waves.shape
    norms = np.sqrt((waves * waves).sum(axis=1))
    similar = 0
    for i in range(count):
        for j in range(i):
            product = 0.0
            for k in range(length):
                product += waves[i, k] * waves[j, k]
            similar += product > _SIMILAR * norms[i] * norms[j]
    return similar / (count * (count - 1) / 2)
