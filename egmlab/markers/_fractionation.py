"""Fractionation as the mapping systems measure it: CARTO's ICL, ACI and SCI, and NavX's CFE-mean."""

import math
from dataclasses import dataclass

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from egmlab.markers._denoise import denoised
from egmlab.markers._input import Floats, Samples, as_channel, as_rate, bridged, present
from egmlab.markers._settings import Settings, or_defaults

_ICL_WINDOW_S = 5
_SLACK = 1e-9  # keeps a value that lies on a limit inside it, however it was rounded


@dataclass(frozen=True, eq=False)
class Deflections:
    """What ICL counted, as sample numbers."""

    samples: Samples  # the peaks and troughs inside the voltage window
    intervals: Samples  # a row for each counted interval: its first and last sample


def deflections(signal: ArrayLike, fs: float, *, settings: Settings | None = None) -> Deflections:
    """The deflections of one electrogram, given as recorded, in mV. They lie on the trace that `denoise` gives."""
    x, fs, settings = as_channel(signal), as_rate(fs), or_defaults(settings)
    if not present(x).any():
        return Deflections(np.empty(0, np.int64), np.empty((0, 2), np.int64))
    marks, counted = _marks(denoised(bridged(x), fs) if settings.denoise else bridged(x), fs, settings)
    return Deflections(marks, np.column_stack([marks[:-1], marks[1:]])[counted])


def complex_intervals(x: Floats, fs: float, settings: Settings) -> tuple[float, float, float]:
    """ICL per 5 s, ACI and SCI."""
    marks, counted = _marks(x, fs, settings)
    lengths = (marks[1:] - marks[:-1])[counted]
    if not len(lengths):
        return 0.0, math.nan, math.nan
    icl = len(lengths) * _ICL_WINDOW_S * fs / len(x)
    return icl, 1000 * int(lengths.sum()) / (len(lengths) * fs), 1000 * int(lengths.min()) / fs


def cfe(x: Floats, fs: float, settings: Settings) -> tuple[float, float]:
    """The mean and the standard deviation of the times between downstrokes."""
    width, refractory = settings.cfe_width_ms * fs / 1000, settings.cfe_refractory_ms * fs / 1000
    strokes = _downstrokes(x, settings.cfe_min_mv - _SLACK, width + _SLACK, refractory + _SLACK)
    if len(strokes) < 2:
        return math.nan, math.nan
    count = len(strokes) - 1
    mean = int(strokes[-1] - strokes[0]) / count
    deviations = strokes[1:] - strokes[:-1] - mean
    sd = math.sqrt(deviations @ deviations / (count - 1)) if count > 1 else math.nan
    return 1000 * mean / fs, 1000 * sd / fs


def _marks(x: Floats, fs: float, settings: Settings) -> tuple[Samples, np.ndarray]:
    """The deflections, and whether the interval after each one counts."""
    marks = _extrema(x, settings.icl_min_mv - _SLACK, settings.icl_max_mv + _SLACK)
    lengths = marks[1:] - marks[:-1]
    shortest, longest = settings.icl_min_ms * fs / 1000, settings.icl_max_ms * fs / 1000
    return marks, (lengths >= shortest - _SLACK) & (lengths <= longest + _SLACK)


@njit(cache=True, nogil=True)
def _extrema(x: Floats, low: float, high: float) -> Samples:
    """Positive peaks and negative troughs of a size from low to high. A plateau counts once, at its middle."""
    found = np.empty(len(x), np.int64)
    count = 0
    for i in range(1, len(x) - 1):
        if low <= abs(x[i]) <= high and (x[i] - x[i - 1]) * x[i] > 0:
            end = i
            while end < len(x) - 1 and x[end + 1] == x[i]:
                end += 1
            if end < len(x) - 1 and (x[i] - x[end + 1]) * x[i] > 0:
                found[count] = (i + end) // 2
                count += 1
    return found[:count].copy()


@njit(cache=True, nogil=True)
def _downstrokes(x: Floats, fall: float, width: float, refractory: float) -> Samples:
    """The steepest sample of each fall, from a maximum to the next minimum, that is deep and quick enough."""
    found = np.empty(len(x), np.int64)
    count = 0
    top = bottom = steepest = -1
    for i in range(1, len(x)):
        if x[i] < x[i - 1]:
            if top < 0:
                top, steepest = i - 1, i
            elif x[i - 1] - x[i] > x[steepest - 1] - x[steepest] + _SLACK:
                steepest = i
            bottom = i
        if top >= 0 and (x[i] > x[i - 1] or i == len(x) - 1):
            whole = top > 0 and bottom < len(x) - 1
            rested = count == 0 or steepest - found[count - 1] > refractory
            if whole and rested and x[top] - x[bottom] >= fall and bottom - top <= width:
                found[count] = steepest
                count += 1
            top = -1
    return found[:count].copy()
