"""The beat that a site's bipoles keep together, by which its cycles can be laid one upon another."""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from egmlab.markers._input import Floats

_MIN_CYCLES = 5
_IN_STEP = 0.8  # the length of the mean of a train's phases as unit vectors


class Clock(NamedTuple):
    ticks: np.ndarray
    turns: Floats  # the cycles since the first of `ticks`
    steady: set[int]  # the rows that keep in step with it

    @property
    def cycles(self) -> int:
        return int(self.turns[-1])

    def at(self, turns: Floats) -> Floats:
        return np.interp(turns, self.turns, self.ticks)

    def folded(self, pulses: Floats, phases: int) -> Floats:
        """One bipole's pulses, as cycles x phases."""
        grid = self.at(np.arange(self.cycles * phases) / phases)
        return np.interp(grid, np.arange(len(pulses)), pulses).reshape(-1, phases)

    def phase(self, train: Floats) -> complex:
        """When in the cycle a train fires, as a mean of unit vectors."""
        return _mean_phase(train, self.ticks, self.turns)


def clock_of(trains: list[Floats], cycle: float, n_ticks: int) -> Clock | None:
    """None unless two bipoles or more keep in step for long enough."""
    live = [row for row, train in enumerate(trains) if len(train) > 1]
    if len(live) < 2:
        return None
    phases = np.array([_phases(trains[row], cycle, n_ticks) for row in live])
    # The leading eigenvector turns each bipole's phase so that all add up to one clock.
    hand = np.linalg.eigh(phases @ phases.conj().T)[1][:, -1].conj() @ phases
    hand /= np.maximum(np.abs(hand), 1e-12)
    in_step = np.abs(phases @ hand.conj()) >= _IN_STEP * np.count_nonzero(phases, axis=1)
    steady = {row for row, keeps in zip(live, in_step, strict=True) if keeps}
    if len(steady) < 2:
        return None
    ticks = np.flatnonzero(hand)
    hand = hand[ticks]
    turns = np.maximum.accumulate(np.append(0, np.angle(hand[1:] * hand[:-1].conj()).cumsum())) / (2 * np.pi)
    return Clock(ticks, turns, steady) if turns[-1] >= _MIN_CYCLES else None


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
def _mean_phase(train: Floats, ticks: np.ndarray, turns: Floats) -> complex:
    total, count, i = 0j, 0, 0
    for time in train:
        if ticks[0] < time < ticks[-1]:
            while ticks[i + 1] < time:
                i += 1
            turn = turns[i] + (turns[i + 1] - turns[i]) * (time - ticks[i]) / (ticks[i + 1] - ticks[i])
            total, count = total + np.exp(2j * np.pi * turn), count + 1
    return total / max(1, count)
