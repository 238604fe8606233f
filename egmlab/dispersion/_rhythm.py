"""A site's cycle length, and each bipole's activations: one a cycle. Times are in ticks of the pulses' clock."""

import math

import numpy as np
from numba import njit
from scipy import fft

from egmlab.dispersion._pulses import RATE_HZ
from egmlab.markers._filters import peaks
from egmlab.markers._input import Floats

_SHORTEST_CYCLE_S = 0.1
_LONGEST_CYCLE_S = 1.5
_LEAST = 1.5  # times the floor: a lower bump is no deflection
_MIN_CONTRAST = 2.4  # of an activation over the floor; the bumps of noise reach about 1.6
_MIN_FILL = 0.6  # of the cycles; ventricular far field fills at most half
_DISTINCT_S = 0.05
_CLEAR = 6  # times the level from which a deflection counts
_STRONG = 0.6  # a double potential gives half the peak that the cycle gives
_PART_SHARE = 0.5  # of the tracked deflection: a smaller one before it is no part of a double potential
_APART_S = 0.03
_CENTRE_S = 0.015
_MIN_ACTIVATIONS = 3


def floors_of(pulses: Floats) -> Floats:
    """Each bipole's level between activations. A noiseless one gets one too, above the ripples of the filters."""
    ordered, last = np.sort(np.abs(pulses), axis=1), pulses.shape[1] - 1
    levels = ordered[:, [round(0.25 * last), round(0.98 * last), last]] * (1, 0.01, 1e-9)
    return np.maximum(levels.max(axis=1), 1e-30)


def cycle_length(pulses: Floats, floors: Floats) -> float:
    """The first strong peak of the bipoles' pooled autocorrelation; NaN if there is none."""
    n = pulses.shape[1]
    marks = np.empty_like(pulses)
    for row, floor in enumerate(floors):
        marks[row] = _marks(pulses[row], peaks(pulses[row], _LEAST * floor, _DISTINCT_S * RATE_HZ), floor)
    length = fft.next_fast_len(2 * n, real=True)
    spectra = fft.rfft(marks - marks.mean(axis=1, keepdims=True), length)
    correlation = fft.irfft((spectra.real**2 + spectra.imag**2).sum(axis=0), length)[:n]
    longest = min(_LONGEST_CYCLE_S * RATE_HZ, n / 2)
    return _first_peak(correlation, round(_SHORTEST_CYCLE_S * RATE_HZ), int(longest))


@njit(cache=True, nogil=True)
def _marks(pulses: Floats, tops: np.ndarray, floor: float) -> Floats:
    """A mark of one width for each deflection, and of one height for all that stand well clear of the floor.

    So the ventricles' few large deflections weigh little against the atrium's many small ones.
    """
    marks = np.zeros(len(pulses))
    for top in tops:
        if 0 < top < len(pulses) - 1:
            height = min(1.0, math.log(pulses[top] / (_LEAST * floor)) / math.log(_CLEAR))
            marks[top - 1 : top + 2] = height / 2
            marks[top] = height
    return marks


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
        if areas[lag - 1] < areas[lag] >= areas[lag + 1] and areas[lag] >= _STRONG * best > 0:
            return lag + summit(areas[lag - 1], areas[lag], areas[lag + 1])
    return math.nan


def activations(pulses: Floats, floor: float, cycle: float) -> Floats:
    """The times at which a bipole fires; none if it does not follow the rhythm."""
    tops = peaks(pulses, _LEAST * floor, _APART_S * RATE_HZ)
    cycles = len(pulses) / cycle
    needed = max(_MIN_ACTIVATIONS, math.ceil(_MIN_FILL * cycles))
    if len(tops) < needed:
        return np.empty(0)
    heights = pulses[tops] - floor
    typical = np.sort(heights)[-needed]
    if typical < (_MIN_CONTRAST - 1) * floor:
        return np.empty(0)
    times, gains = _candidates(pulses, tops, heights / typical, cycle)
    chosen = _track(times, gains, cycle)
    if np.count_nonzero(heights[chosen] > 0.25 * typical) < needed:
        return np.empty(0)
    return _centres(pulses, floor, _first_parts(pulses, floor, times[chosen], cycle), _CENTRE_S * RATE_HZ)


@njit(cache=True, nogil=True)
def _candidates(pulses: Floats, tops: np.ndarray, sizes: Floats, cycle: float) -> tuple[Floats, Floats]:
    """Each deflection's time between the ticks, and what a train gains by taking it."""
    times, gains = np.empty(len(tops)), np.empty(len(tops))
    for i, top in enumerate(tops):
        times[i] = top + summit(pulses[top - 1], pulses[top], pulses[top + 1])
        shadow = 0.0  # how far it looks like the second part of a double potential
        for j in range(i - 1, -1, -1):
            if times[i] - times[j] > 0.45 * cycle:
                break
            shadow = max(shadow, min(1.0, sizes[j] / sizes[i]))
        # Size counts up to the typical one and hardly beyond, so that a large far field does not draw the train away.
        gains[i] = min(sizes[i], 1 + 0.1 * math.log1p(sizes[i])) - 0.2 * shadow
    return times, gains


@njit(cache=True, nogil=True)
def summit(before: float, here: float, after: float) -> float:
    """How far the top of the parabola through three values lies from the middle one, which is the highest."""
    curve = before - 2 * here + after
    return 0.5 * (before - after) / curve if curve < 0 else 0.0


@njit(cache=True, nogil=True)
def ranked(values: Floats, share: float) -> float:
    """A quantile of a few values, which it sorts in place. NumPy's takes seconds to compile."""
    for i in range(1, len(values)):
        value, j = values[i], i
        while j and values[j - 1] > value:
            values[j] = values[j - 1]
            j -= 1
        values[j] = value
    place = share * (len(values) - 1)
    below, above = values[int(place)], values[math.ceil(place)]
    return below + (place - int(place)) * (above - below)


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
    i = int(np.argmax(totals)) if n else -1
    while i >= 0:
        chosen[i] = True
        i = previous[i]
    return np.flatnonzero(chosen)


@njit(cache=True, nogil=True)
def _first_parts(pulses: Floats, floor: float, times: Floats, cycle: float) -> Floats:
    """Time a double potential by its first part, so that neighbours are not timed by different parts."""
    reach = int(0.7 * cycle)
    around = np.zeros((2 * reach + 1, len(times)))
    for k, time in enumerate(times):
        tick = min(max(round(time), 0), len(pulses) - 1)
        for offset in range(max(-reach, -tick), min(reach + 1, len(pulses) - tick)):
            around[reach + offset, k] = (pulses[tick + offset] - floor) / max(pulses[tick] - floor, 1e-30)
    usual = np.array([ranked(column, 0.5) for column in around])
    parts = [i for i in range(1, 2 * reach) if usual[i] >= _PART_SHARE and usual[i - 1] < usual[i] >= usual[i + 1]]
    # The first part is the one after the longest silence.
    first, longest = reach, 0.0
    for part in parts:
        if reach - 0.5 * cycle <= part <= reach + 1:
            silence = cycle
            for other in parts:
                if abs(other - reach) <= 0.5 * cycle and other != part:
                    silence = min(silence, (part - other) % cycle)
            if silence > longest:
                first, longest = part, silence
    if first >= reach - 1:
        return times
    moved = times + (first - reach + summit(usual[first - 1], usual[first], usual[first + 1]))
    return moved[moved >= 0]


@njit(cache=True, nogil=True)
def _centres(pulses: Floats, floor: float, times: Floats, width: float) -> Floats:
    """Each time moved to the centre of the activity round it, which strays less than a fractionated wave's peak."""
    centres = times.copy()
    for k in range(len(centres)):
        for _ in range(3):
            total = moment = 0.0
            for tick in range(max(0, int(centres[k] - 2 * width)), min(len(pulses), int(centres[k] + 2 * width) + 2)):
                weight = max(0.0, pulses[tick] - floor) * max(0.0, 1 - ((tick - centres[k]) / (2 * width)) ** 2)
                total += weight
                moment += weight * tick
            if total > 0:
                centres[k] = moment / total
    return centres
