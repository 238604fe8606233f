"""Effect sizes with 95% intervals that respect patients.

The signals of one patient resemble each other, so the intervals come from a jackknife that leaves out one patient at a
time, with Student's t on one degree of freedom fewer than there are patients.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from egmlab.statistics._ranks import grouped, known

_MIN_PATIENTS = 3
_MAX_BLOCKS = 50  # more patients than this are left out several at a time
_EXACT_UP_TO = 50

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Effect:
    """`low` and `high` are NaN where the patients are too few to give an interval."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan


def cliffs_delta(values: ArrayLike, groups: ArrayLike, patients: ArrayLike) -> dict[tuple[Any, Any], Effect]:
    """For each pair of groups, from -1 to 1: how much more often the first one's value is above the second's than
    below it."""
    table, codes, names, blocks = _prepared(values, groups, patients)
    if table.shape[1] != 1:
        raise ValueError("Cliff's delta takes one variable.")
    if len(names) < 2:
        return {}
    deltas = np.array([_deltas(counts) for counts in _counts(table[:, 0], codes, blocks)])
    return {
        (names[i], names[j]): _jackknifed(deltas[:, i, j], _fisher_interval)
        for i, j in combinations(range(len(names)), 2)
    }


def epsilon_squared(values: ArrayLike, groups: ArrayLike, patients: ArrayLike) -> Effect:
    """From 0 to 1: the share of the ranks' variance that lies between the groups. Of rows x variables, its mean."""
    table, codes, names, blocks = _prepared(values, groups, patients)
    if len(names) < 2:
        return Effect()
    shares = np.mean([[_between(counts) for counts in _counts(column, codes, blocks)] for column in table.T], axis=0)
    return _jackknifed(shares, _root_interval)


def hodges_lehmann(first: ArrayLike, second: ArrayLike) -> Effect:
    """For one value a patient: the median difference between the groups, with the interval that inverts
    Mann-Whitney's test."""
    a, b = known(first), known(second)
    if not len(a) or not len(b):
        return Effect()
    differences = np.sort(np.subtract.outer(a, b), axis=None)
    outside = _critical_u(len(a), len(b))
    ends = (float(differences[outside]), float(differences[-1 - outside])) if outside >= 0 else ()
    return Effect(float(np.median(differences)), *ends)


def _critical_u(m: int, n: int) -> int:
    """The largest U that has at most 2.5% at or below it; -1 if none has."""
    if max(m, n) > _EXACT_UP_TO:
        return math.floor(m * n / 2 - 1.959964 * math.sqrt(m * n * (m + n + 1) / 12) - 0.5)
    ways = [1] + [0] * (m * n)  # the coefficients of the Gaussian binomial
    for step in range(1, m + 1):
        for u in range(m * n, n + step - 1, -1):
            ways[u] -= ways[u - n - step]
        for u in range(step, m * n + 1):
            ways[u] += ways[u - step]
    return int((np.cumsum(np.array(ways, dtype=float)) <= 0.025 * math.comb(m + n, m)).sum()) - 1


def _prepared(
    values: ArrayLike, groups: ArrayLike, patients: ArrayLike
) -> tuple[Floats, NDArray[np.intp], list[Any], NDArray[np.intp]]:
    import pandas as pd

    table, codes, names, kept = grouped(values, groups)
    whose = np.asarray(patients)
    if whose.shape != kept.shape or pd.isna(whose).any():
        raise ValueError("Expected a patient for each row.")
    return table, codes, names, pd.factorize(whose[kept], sort=True)[0] % _MAX_BLOCKS


def _counts(values: Floats, codes: NDArray[np.intp], blocks: NDArray[np.intp]) -> Iterator[Floats]:
    """Groups x distinct values: of all rows, and then without each block in turn."""
    distinct, places = np.unique(values, return_inverse=True)
    shape = (int(codes.max()) + 1, len(distinct))
    cells = codes * len(distinct) + places
    whole = np.bincount(cells, minlength=math.prod(shape)).astype(np.float64)
    yield whole.reshape(shape)
    for block in range(blocks.max() + 1):
        yield (whole - np.bincount(cells[blocks == block], minlength=len(whole))).reshape(shape)


def _deltas(counts: Floats) -> Floats:
    sizes = counts.sum(axis=1)
    below_less_above = 2 * counts.cumsum(axis=1) - counts - sizes[:, None]
    with np.errstate(invalid="ignore"):
        return counts @ below_less_above.T / np.outer(sizes, sizes)


def _between(counts: Floats) -> float:
    pooled, sizes = counts.sum(axis=0), counts.sum(axis=1)
    centred_ranks = pooled.cumsum() - (pooled + pooled.sum()) / 2
    total = pooled @ centred_ranks**2
    if not total or np.count_nonzero(sizes) < 2:
        return math.nan
    return float(((counts @ centred_ranks)[sizes > 0] ** 2 / sizes[sizes > 0]).sum() / total)


def _jackknifed(estimates: Floats, interval: Callable[[float, float], tuple[float, float]]) -> Effect:
    """`estimates` is that of all rows, then those with a block left out."""
    from scipy.stats import t

    value, others = float(estimates[0]), estimates[1:]
    # With no spread, as when two groups do not overlap, the jackknife would claim certainty.
    if len(others) < _MIN_PATIENTS or not np.isfinite(estimates).all() or np.ptp(others) < 1e-12:
        return Effect(value)
    reach = t.ppf(0.975, len(others) - 1) * math.sqrt((len(others) - 1) * others.var())
    return Effect(value, *interval(value, reach))


def _fisher_interval(value: float, reach: float) -> tuple[float, float]:
    centre, half = math.atanh(value), reach / (1 - value**2)
    return math.tanh(centre - half), math.tanh(centre + half)


def _root_interval(value: float, reach: float) -> tuple[float, float]:
    """The root is like a correlation, and is treated as one."""
    if not 0 < value < 1:
        return math.nan, math.nan
    low, high = _fisher_interval(math.sqrt(value), reach / (2 * math.sqrt(value)))
    return max(low, 0) ** 2, high**2
