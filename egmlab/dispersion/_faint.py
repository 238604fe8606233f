"""Timing the bipoles that are too faint or too fractionated to follow beat by beat.

Those in the middle of a dispersed run often are. Laid cycle upon cycle, they still show when they usually fire.
"""

import math

import numpy as np
from numba import njit

from egmlab.dispersion._clock import Clock
from egmlab.dispersion._rhythm import ranked, summit
from egmlab.markers._input import Floats

_PHASES = 40
_MIN_CYCLES = 6
_USUAL = 0.4  # a quantile over the cycles, low enough to miss a far field that comes with every second one
_MIN_RISE = 2.4  # over the floor, times the root of the number of cycles


def completed(trains: list[Floats], pulses: Floats, floors: Floats, clock: Clock) -> list[Floats]:
    """The trains, with one on the site's own beat for each bipole that had none in step and shows a usual time."""
    result = list(trains)
    for row in set(range(len(trains))) - clock.steady if clock.cycles >= _MIN_CYCLES else ():
        phase, rise = _usual_time(clock.folded(pulses[row], _PHASES).T.copy())
        if rise * math.sqrt(clock.cycles) >= _MIN_RISE * floors[row]:
            result[row] = clock.at(np.arange(phase, clock.turns[-1]))
    return result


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
