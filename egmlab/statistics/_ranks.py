"""Rank tests. They treat rows as independent, leave out those with a missing value, and give NaN where undefined."""

import math
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

_EXACT_UP_TO = 50  # values in a group


@dataclass(frozen=True)
class RankTest:
    statistic: float = math.nan
    p: float = math.nan
    df: float = math.nan


def mann_whitney(first: ArrayLike, second: ArrayLike, *, exact: bool = False) -> RankTest:
    """U of `first`, and the two-sided p of the normal approximation, corrected for ties and continuity.

    With `exact`, p is exact, ties or not, if neither group has more than 50 values.
    """
    from scipy.stats import mannwhitneyu

    a, b = known(first), known(second)
    if not len(a) or not len(b):
        return RankTest()
    if np.ptp(np.r_[a, b]) == 0:
        return RankTest(len(a) * len(b) / 2, 1.0)
    found = mannwhitneyu(a, b, method="asymptotic")
    small = max(len(a), len(b)) <= _EXACT_UP_TO
    return RankTest(float(found.statistic), _exact_p(a, b) if exact and small else float(found.pvalue))


def _exact_p(a: NDArray[np.float64], b: NDArray[np.float64]) -> float:
    """Twice the smaller tail of the rank sum, over every way to part the values. SciPy's ignores ties."""
    from scipy.stats import rankdata

    ranks = (2 * rankdata(np.r_[a, b])).astype(int)  # doubled, so that midranks are whole
    ways = np.zeros((len(a) + 1, ranks.sum() + 1))  # by how many are chosen, and their sum
    ways[0, 0] = 1
    for rank in ranks:
        ways[1:, rank:] += ways[:-1, :-rank].copy()
    seen = ranks[: len(a)].sum()
    return min(1.0, float(2 * min(ways[-1, : seen + 1].sum(), ways[-1, seen:].sum()) / ways[-1].sum()))


def kruskal_wallis(values: ArrayLike, groups: ArrayLike) -> RankTest:
    """H, corrected for ties."""
    from scipy.stats import chi2

    names, sizes, means, variance = _mean_ranks(values, groups)
    if len(names) < 2 or not variance:
        return RankTest()
    h = float(sizes @ (means - (sizes.sum() + 1) / 2) ** 2 / variance)
    return RankTest(h, float(chi2.sf(h, len(names) - 1)), len(names) - 1)


def dunn(values: ArrayLike, groups: ArrayLike) -> dict[tuple[Any, Any], RankTest]:
    """For each pair of groups, z on the pooled ranks, and the two-sided p times the number of pairs (Bonferroni)."""
    names, sizes, means, variance = _mean_ranks(values, groups)
    pairs, found = list(combinations(range(len(names)), 2)), {}
    for i, j in pairs:
        z = float(means[i] - means[j]) / math.sqrt(variance * (1 / sizes[i] + 1 / sizes[j])) if variance else math.nan
        found[names[i], names[j]] = RankTest(z, min(math.erfc(abs(z) / math.sqrt(2)) * len(pairs), 1.0))
    return found


def munzel_brunner(values: ArrayLike, groups: ArrayLike) -> RankTest:
    """The rank MANOVA of Munzel and Brunner (2000) on rows x variables: F and its degrees of freedom.

    A group of one row has no covariance, and is left out.
    """
    from scipy.linalg import block_diag
    from scipy.stats import chi2, rankdata

    table, codes, _, _ = grouped(values, groups)
    several = np.bincount(codes)[codes] > 1
    table, codes = table[several], codes[several]
    ranks, total = rankdata(table, axis=0), len(table)
    parts = [ranks[codes == code] for code in np.unique(codes)]
    if len(parts) < 2:
        return RankTest()
    effects = np.concatenate([(part.mean(axis=0) - 0.5) / total for part in parts])
    covariance = block_diag(*(np.cov(part, rowvar=False) / (total * len(part)) for part in parts))
    contrast = np.kron(np.eye(len(parts)) - 1 / len(parts), np.eye(table.shape[1]))
    product = contrast @ covariance
    if not np.trace(product) > 0:
        return RankTest()
    f = float(total * effects @ contrast @ effects / np.trace(product))
    df = float(np.trace(product) ** 2 / np.trace(product @ product))
    return RankTest(f, float(chi2.sf(df * f, df)), df)


def holm(p: ArrayLike) -> NDArray[np.float64]:
    """Each p, adjusted for the number of tests. NaN counts as no test."""
    given = np.asarray(p, dtype=np.float64)
    order = np.argsort(given)[: np.isfinite(given).sum()]
    adjusted = np.full(len(given), np.nan)
    adjusted[order] = np.maximum.accumulate(given[order] * np.arange(len(order), 0, -1)).clip(max=1)
    return adjusted


def known(values: ArrayLike) -> NDArray[np.float64]:
    array = np.asarray(values, dtype=np.float64)
    if array.ndim != 1:
        raise ValueError(f"Expected a flat sequence of numbers, but got an array of shape {array.shape}.")
    return array[np.isfinite(array)]


def grouped(
    values: ArrayLike, groups: ArrayLike
) -> tuple[NDArray[np.float64], NDArray[np.intp], list[Any], NDArray[np.bool_]]:
    """The complete rows x variables, each one's place among the sorted names of the groups, those names, and which
    of the given rows they are."""
    import pandas as pd

    table, names = np.asarray(values, dtype=np.float64), np.asarray(groups)
    if table.ndim not in (1, 2) or names.shape != table.shape[:1]:
        raise ValueError(
            f"Expected a group for each row, but the values are {table.shape} and the groups {names.shape}."
        )
    table = table[:, None] if table.ndim == 1 else table
    kept = np.isfinite(table).all(axis=1) & ~pd.isna(names)
    codes, distinct = pd.factorize(names[kept], sort=True)
    return table[kept], codes, distinct.tolist(), kept


def _mean_ranks(values: ArrayLike, groups: ArrayLike) -> tuple[list[Any], NDArray[np.intp], NDArray[Any], float]:
    """The groups, their sizes and mean ranks, and the variance of all ranks, which holds the correction for ties."""
    from scipy.stats import rankdata

    table, codes, names, _ = grouped(values, groups)
    if table.shape[1] != 1:
        raise ValueError("This test takes one variable.")
    ranks, sizes = rankdata(table[:, 0]), np.bincount(codes)
    return names, sizes, np.bincount(codes, ranks) / sizes, float(ranks.var(ddof=1)) if len(ranks) > 1 else 0.0
