"""Timing the bipoles that are too faint or too fractionated to follow beat by beat.

Those in the middle of a dispersed run often are. Laid cycle upon cycle, they still show when they usually fire.
"""

import math

import numpy as np
from numba import njit

from egmlab.dispersion._rhythm import ranked, summit
from egmlab.markers._input import Floats

_PHASES = 40
_MIN_CYCLES = 6
_IN_STEP = 0.8  # the length of the mean of a train's phases as unit vectors
_USUAL = 0.4  # a quantile over the cycles, low enough to miss a far field that comes with every second one
_MIN_RISE = 2.4  # over the floor, times the root of the number of cycles


def completed(trains: list[Floats], pulses: Floats, floors: Floats, cycle: float) -> list[Floats]:
    """The trains, with one on the site's own beat for each bipole that had none in step and shows a usual time."""
    live = [row for row, train in enumerate(trains) if len(train) > 1]
    if len(live) < 2:
        return trains
    phases = np.array([_phases(trains[row], cycle, pulses.shape[1]) for row in live])
    # The leading eigenvector turns each bipole's phase so that all add up to one clock.
    clock = np.linalg.eigh(phases @ phases.conj().T)[1][:, -1].conj() @ phases
    clock /= np.maximum(np.abs(clock), 1e-12)
    sums = phases @ clock.conj()
    in_step = np.abs(sums) >= _IN_STEP * np.count_nonzero(phases, axis=1)
    steady = {row for row, keeps in zip(live, in_step, strict=True) if keeps}
    if not 2 <= len(steady) < len(trains):
        return trains

    ticks = np.flatnonzero(clock)
    turns = np.maximum.accumulate(np.unwrap(np.angle(clock[ticks] * clock[ticks[0]].conj()))) / (2 * np.pi)
    cycles = int(turns[-1])
    if cycles < _MIN_CYCLES:
        return trains
    grid = np.interp(np.arange(cycles * _PHASES) / _PHASES, turns, ticks)
    result = list(trains)
    for row in set(range(len(trains))) - steady:
        folded = np.interp(grid, np.arange(pulses.shape[1]), pulses[row]).reshape(cycles, _PHASES)
        phase, rise = _usual_time(folded.T.copy())
        if rise * math.sqrt(cycles) >= _MIN_RISE * floors[row]:
            result[row] = np.interp(np.arange(phase, turns[-1]), turns, ticks)
    return result


@njit(cache=True, nogil=True)
def _phases(train: Floats, cycle: float, n_ticks: int) -> np.ndarray:
    """A unit vector that turns once from each activation to the next; zero before the first and after the last."""
    phases = np.zeros(n_ticks, np.complex128)
    for k in range(len(train) - 1):
        start, length = train[k], train[k + 1] - train[k]
        speed = 2 * np.pi * max(1, round(length / cycle)) / length
        first = max(0, math.ceil(start))
        phase, step = np.exp(1j * speed * (first - start)), np.exp(1j * speed)
        for tick in range(first, min(n_ticks, math.ceil(train[k + 1]))):
            phases[tick] = phase
            phase *= step
    return phases


@njit(cache=True, nogil=True)
def _usual_time(folded: Floats) -> tuple[float, float]:
    """From phases x cycles: the share of the cycle at which the pulses usually peak, and how far they rise there."""
    n = len(folded)
    usual, smooth = np.empty(n), np.zeros(n)
    for i in range(n):
        usual[i] = ranked(folded[i], _USUAL)
    for i in range(n):
        for k in range(-3, 4):
            smooth[i] += usual[(i + k) % n] * (4 - abs(k)) / 16
    top = np.argmax(smooth)
    return (top + summit(smooth[top - 1], smooth[top], smooth[(top + 1) % n])) / n % 1, smooth[top] - smooth.min()
