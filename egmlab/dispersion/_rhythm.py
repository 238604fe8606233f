"""A site's cycle length, and each bipole's activations: one a cycle. Times are in ticks of the pulses' clock."""

import math

import numpy as np
from numba import njit
from scipy import fft

from egmlab.dispersion._pulses import RATE_HZ
from egmlab.markers._filters import peaks
from egmlab.markers._input import Floats, quantile

_SHORTEST_CYCLE_S = 0.1
_LONGEST_CYCLE_S = 1.5
_MIN_CONTRAST = 2.2  # of an activation over the floor; the bumps of noise reach about 1.6
_MIN_FILL = 0.6  # of the cycles; ventricular far field fills at most half
_APART_S = 0.03
_MIN_ACTIVATIONS = 3


def floor_of(pulses: Floats) -> float:
    """The level between activations. A noiseless signal gets one too, above the ripples of the filters."""
    return max(quantile(np.abs(pulses), 0.25), 0.01 * quantile(pulses, 0.98), 1e-9 * pulses.max(), 1e-30)


def cycle_length(pulses: Floats, floors: Floats) -> float:
    """The first strong peak of the bipoles' pooled autocorrelation; NaN if there is none."""
    n = pulses.shape[1]
    # On a log scale, a few large deflections weigh little against many small ones.
    levels = np.log(np.maximum(pulses / (1.5 * floors[:, None]), 1))
    levels -= levels.mean(axis=1, keepdims=True)
    spread = levels.std(axis=1, keepdims=True)
    length = fft.next_fast_len(2 * n, real=True)
    spectra = fft.rfft(levels / (spread + 0.2), length)
    correlation = fft.irfft((spectra.real**2 + spectra.imag**2).sum(axis=0), length)[:n]
    longest = min(_LONGEST_CYCLE_S * RATE_HZ, n / 2)
    return _first_peak(correlation, round(_SHORTEST_CYCLE_S * RATE_HZ), int(longest))


@njit(cache=True, nogil=True)
def _first_peak(correlation: Floats, shortest: int, longest: int) -> float:
    if not correlation[0] > 0 or shortest < 2 or longest <= shortest or longest + 12 > len(correlation):
        return math.nan
    # An irregular rhythm has a low, wide peak and a double potential a high, narrow one, so compare areas.
    areas = np.zeros(longest + 2)
    for lag in range(shortest - 1, longest + 2):
        half = min(0.2 * lag, 10.0)
        for k in range(-int(half), int(half) + 1):
            areas[lag] += correlation[lag + k] * (1 - abs(k) / half)
    best = areas[shortest : longest + 1].max()
    for lag in range(shortest, longest + 1):
        if areas[lag - 1] < areas[lag] >= areas[lag + 1] and areas[lag] >= 0.55 * best > 0:
            curve = areas[lag - 1] - 2 * areas[lag] + areas[lag + 1]
            return lag + 0.5 * (areas[lag - 1] - areas[lag + 1]) / curve
    return math.nan


def activations(pulses: Floats, floor: float, cycle: float) -> Floats:
    """The times at which a bipole fires; none if it does not follow the rhythm."""
    tops = peaks(pulses, 1.5 * floor, _APART_S * RATE_HZ)
    cycles = len(pulses) / cycle
    needed = max(_MIN_ACTIVATIONS, math.ceil(_MIN_FILL * cycles))
    if len(tops) < needed:
        return np.empty(0)
    heights = pulses[tops] - floor
    typical = np.sort(heights)[-needed]
    if typical < (_MIN_CONTRAST - 1) * floor:
        return np.empty(0)
    before, here, after = pulses[tops - 1], pulses[tops], pulses[tops + 1]
    times = tops + 0.5 * (before - after) / (before - 2 * here + after)
    chosen = _track(times, np.minimum(heights / typical, 1 + 0.1 * np.log(heights / typical + 1)), cycle)
    if np.count_nonzero(heights[chosen] > 0.25 * typical) < needed:
        return np.empty(0)
    return _first_components(times, heights, chosen, cycle)


@njit(cache=True, nogil=True)
def _track(times: Floats, gains: Floats, cycle: float) -> np.ndarray:
    """The deflections that best make a train: each one gains, and each interval unlike the cycle costs."""
    n = min(len(times), len(gains))
    totals, previous = np.zeros(n), np.full(n, -1)
    for i in range(n):
        best = 0.0
        for j in range(i - 1, -1, -1):
            cycles = (times[i] - times[j]) / cycle
            if cycles < 0.6:
                continue
            cost = min(4 * math.log(cycles) ** 2, 0.9 if cycles < 1.5 else 0.3 + abs(cycles - round(cycles)))
            if totals[j] - cost > best:
                best, previous[i] = totals[j] - cost, j
            if cycles > 6:
                break
        totals[i] = best + gains[i] - 0.1
    chosen = np.zeros(n, np.bool_)
    i = np.argmax(totals) if n else -1
    while i >= 0:
        chosen[i] = True
        i = previous[i]
    return np.flatnonzero(chosen)


@njit(cache=True, nogil=True)
def _first_components(times: Floats, heights: Floats, chosen: np.ndarray, cycle: float) -> Floats:
    """Time a double potential by its first part, so that neighbours are not timed by different parts."""
    gaps, earlier = np.zeros(len(chosen)), chosen.copy()
    for k, i in enumerate(chosen):
        tallest = 0.4 * heights[i]
        for j in range(i - 1, -1, -1):
            if times[i] - times[j] > 0.5 * cycle:
                break
            if heights[j] > tallest:
                tallest, gaps[k], earlier[k] = heights[j], times[i] - times[j], j
    doubles = gaps[gaps > 0]
    if not len(doubles):
        return times[chosen]
    gap = np.median(doubles)
    alike = (gaps > 0) & (np.abs(gaps - gap) <= 0.06 * cycle)
    if alike.sum() < 0.6 * len(chosen):
        return times[chosen]
    first = np.where(alike, times[earlier], times[chosen] - gap)
    return first[first >= 0]
