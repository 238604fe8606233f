"""k-means without a library's overhead, for the thousands of small fits that choosing k takes.

Points are variables x rows, so that the inner loops run along memory.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_BLOCK = 256
_MAX_STEPS = 300


@njit(cache=True, nogil=True)
def refine(points: Floats, weights: Floats, centres: Floats, tolerance: float) -> float:
    """Move `centres` until a step gains less than this share of the sum of squares, which is returned."""
    variables, count = points.shape
    distance, least, nearest = np.empty(_BLOCK), np.empty(_BLOCK), np.empty(_BLOCK, np.int64)
    before = total = np.inf
    for _ in range(_MAX_STEPS):
        sums, sizes, total = np.zeros(centres.shape), np.zeros(len(centres)), 0.0
        for first in range(0, count, _BLOCK):
            size = min(_BLOCK, count - first)
            least.fill(np.inf)
            for cluster in range(len(centres)):
                distance.fill(0.0)
                for variable in range(variables):
                    values, centre = points[variable, first : first + size], centres[cluster, variable]
                    for row in range(size):
                        distance[row] += (values[row] - centre) * (values[row] - centre)
                for row in range(size):
                    nearest[row] = cluster if distance[row] < least[row] else nearest[row]
                    least[row] = min(distance[row], least[row])
            for row in range(size):
                weight = weights[first + row]
                total += weight * least[row]
                sizes[nearest[row]] += weight
                for variable in range(variables):
                    sums[nearest[row], variable] += weight * points[variable, first + row]
        if before - total <= tolerance * total:
            break
        before = total
        for cluster in range(len(centres)):
            for variable in range(variables):
                if sizes[cluster]:
                    centres[cluster, variable] = sums[cluster, variable] / sizes[cluster]
    return total


@njit(cache=True, nogil=True)
def seeded(points: Floats, weights: Floats, draws: Floats) -> Floats:
    """k-means++: a centre for each of `draws`, which are uniform from 0 to 1."""
    variables, count = points.shape
    centres, odds = np.empty((len(draws), variables)), weights.copy()
    for cluster in range(len(draws)):
        chosen, left = 0, draws[cluster] * odds.sum()
        while chosen < count - 1 and left >= odds[chosen]:
            left -= odds[chosen]
            chosen += 1
        for variable in range(variables):
            centres[cluster, variable] = points[variable, chosen]
        for row in range(count):
            distance = 0.0
            for variable in range(variables):
                distance += (points[variable, row] - centres[cluster, variable]) ** 2
            odds[row] = min(odds[row], weights[row] * distance) if cluster else weights[row] * distance
    return centres
