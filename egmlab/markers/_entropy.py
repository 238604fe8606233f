"""Sample entropy (Richman and Moorman, 2000)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from egmlab.markers._input import Floats, Samples, as_channel, as_count, as_positive, present
from egmlab.markers._neighbours import matches


def sample_entropy(x: ArrayLike, m: int = 2, r: float = 0.2) -> float:
    """Sample entropy for templates of m samples and a tolerance of r standard deviations.

    It is NaN if x is flat or has missing samples, or if no templates match.
    """
    signal, m, r = as_channel(x, "x"), as_count(m, "m", 100), as_positive(r, "r")
    if len(signal) <= m or not present(signal).all() or signal.min() == signal.max():
        return math.nan
    return entropy_of_sorted(signal, np.argsort(signal), m, r)


def entropy_of_sorted(x: Floats, order: Samples, m: int, r: float) -> float:
    shorter, longer = matches(x, order, m, r * float(x.std()))
    return math.log(shorter / longer) if longer else math.nan
