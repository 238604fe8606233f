"""Recurrence quantification, under the maximum norm."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from egmlab.markers._input import Floats, Samples, as_channel, as_count, as_positive, present
from egmlab.markers._neighbours import recurrent_points

_MAX_REACH = 5000  # the kernel's memory grows with the square of it


@dataclass(frozen=True)
class Recurrence:
    """The measures of a recurrence plot; NaN where one is undefined."""

    rr: float  # the share of the plot that is recurrent, main diagonal included
    det: float  # the share of the recurrent points off the main diagonal that lie on diagonal lines
    lam: float  # the share of all recurrent points that lie on vertical lines


_UNDEFINED = Recurrence(math.nan, math.nan, math.nan)


def recurrence(x: ArrayLike, dimension: int, delay: int, threshold: float, *, min_line: int = 2) -> Recurrence:
    """RR, DET and LAM. `delay` and `min_line` are in samples, `threshold` in the units of x.

    All are NaN if x has missing samples or is too short to embed.
    """
    signal, threshold = as_channel(x, "x"), as_positive(threshold, "threshold")
    dimension, delay = as_count(dimension, "dimension", 100), as_count(delay, "delay", _MAX_REACH)
    if as_count(min_line, "min_line", 1000) < 2:
        raise ValueError("min_line must be at least 2.")
    if not present(signal).all():
        return _UNDEFINED
    return recurrence_of_sorted(signal, np.argsort(signal), dimension, delay, threshold, int(min_line))


def recurrence_of_sorted(
    x: Floats, order: Samples, dimension: int, delay: int, threshold: float, min_line: int
) -> Recurrence:
    reach = (dimension - 1) * delay
    if reach > _MAX_REACH:
        raise ValueError(f"The embedding, (dimension - 1) x delay, spans {reach} samples; the limit is {_MAX_REACH}.")
    vectors = len(x) - reach
    points, diagonal, vertical = recurrent_points(x, order, dimension, delay, threshold, min_line)
    if not points:
        return _UNDEFINED
    if vectors >= min_line:
        diagonal -= vectors
    det = diagonal / (points - vectors) if points > vectors else math.nan
    return Recurrence(points / vectors**2, det, vertical / points)
