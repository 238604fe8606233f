"""How far raters agree beyond chance, on nominal labels.

Each coefficient is a function of sums over items, so a bootstrap resample is one weighted sum.
"""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from egmlab.statistics._labels import Labels, encode

Floats = NDArray[np.float64]
Ratings: TypeAlias = pd.DataFrame | Iterable[Labels]


@dataclass(frozen=True)
class Agreement:
    """A coefficient and its percentile bootstrap interval. What is undefined is NaN.

    The coefficient is undefined when no item has two ratings, or all ratings are of one class. Such resamples are
    left out of the interval; it is undefined when they are the majority, or there is only one item or group.
    """

    value: float
    low: float
    high: float
    n_items: int  # those with two ratings or more


def cohen_kappa(
    first: Labels,
    second: Labels,
    *,
    groups: Iterable[Hashable] | None = None,
    confidence: float = 0.95,
    resamples: int = 2000,
    seed: int = 0,
) -> Agreement:
    """Cohen's (1960) kappa of two raters, over the items that both rated (None or NaN is no rating).

    With `groups`, such as each item's patient, the interval resamples whole groups.
    """
    codes, classes = encode([first, second])
    one, other = (_counts(rater[:, None], len(classes)) for rater in codes)
    used = (codes[0] >= 0) & (codes[1] >= 0)
    terms = np.column_stack([np.ones(len(used)), codes[0] == codes[1], one, other])

    def kappa(sums: Floats) -> Floats:
        means = sums[:, 1:] / sums[:, :1]
        shares, other_shares = np.hsplit(means[:, 1:], 2)
        return _beyond_chance(means[:, 0], (shares * other_shares).sum(axis=1))

    return _estimate(kappa, terms, used, groups, confidence, resamples, seed)


def fleiss_kappa(
    ratings: Ratings,
    *,
    groups: Iterable[Hashable] | None = None,
    confidence: float = 0.95,
    resamples: int = 2000,
    seed: int = 0,
) -> Agreement:
    """Fleiss' (1971) kappa. `ratings` has a row of labels for each item; None or NaN is no rating.

    Items may have different numbers of raters. Those with fewer than two are left out, and the others weigh the
    same: observed agreement is the mean of their shares of agreeing pairs, and chance comes from the mean of their
    shares of each class. With equal numbers, that is Fleiss' own formula.
    """
    counts = _item_counts(ratings)
    raters = counts.sum(axis=1)
    agreeing = (counts * (counts - 1)).sum(axis=1) / np.maximum(raters * (raters - 1), 1)
    terms = np.column_stack([np.ones(len(counts)), agreeing, counts / np.maximum(raters, 1)[:, None]])

    def kappa(sums: Floats) -> Floats:
        means = sums[:, 1:] / sums[:, :1]
        return _beyond_chance(means[:, 0], (means[:, 1:] ** 2).sum(axis=1))

    return _estimate(kappa, terms, raters >= 2, groups, confidence, resamples, seed)


def krippendorff_alpha(
    ratings: Ratings,
    *,
    groups: Iterable[Hashable] | None = None,
    confidence: float = 0.95,
    resamples: int = 2000,
    seed: int = 0,
) -> Agreement:
    """Krippendorff's nominal alpha. `ratings` has a row of labels for each item; None or NaN is no rating."""
    counts = _item_counts(ratings)
    raters = counts.sum(axis=1)
    terms = np.column_stack([raters, (counts * (counts - 1)).sum(axis=1) / np.maximum(raters - 1, 1), counts])

    def alpha(sums: Floats) -> Floats:
        total, coinciding, by_class = sums[:, 0], sums[:, 1], sums[:, 2:]
        return _beyond_chance(coinciding / total, (by_class * (by_class - 1)).sum(axis=1) / (total * (total - 1)))

    return _estimate(alpha, terms, raters >= 2, groups, confidence, resamples, seed)


def _item_counts(ratings: Ratings) -> Floats:
    rows = ratings.to_numpy(dtype=object) if isinstance(ratings, pd.DataFrame) else ratings
    codes, classes = encode(rows, ragged=True)
    return _counts(codes, len(classes))


def _counts(codes: NDArray[np.intp], n_classes: int) -> Floats:
    """Items x classes, from items x raters."""
    counts = np.zeros((len(codes), n_classes))
    items, raters = np.nonzero(codes >= 0)
    np.add.at(counts, (items, codes[items, raters]), 1)
    return counts


def _beyond_chance(observed: Floats, chance: Floats) -> Floats:
    return np.where(chance < 1, (observed - chance) / (1 - chance), np.nan)


def _estimate(
    coefficient: Callable[[Floats], Floats],
    terms: Floats,
    used: NDArray[np.bool_],
    groups: Iterable[Hashable] | None,
    confidence: float,
    resamples: int,
    seed: int,
) -> Agreement:
    if not 0 < confidence < 1 or resamples < 0:
        raise ValueError("confidence must lie between 0 and 1, and resamples cannot be negative.")
    units = terms[used]
    if groups is not None:
        (members,), _ = encode([groups])
        if len(members) != len(terms) or (members < 0).any():
            raise ValueError("groups must give one group for each item.")
        units = pd.DataFrame(units).groupby(members[used]).sum().to_numpy()
    low = high = np.nan
    with np.errstate(divide="ignore", invalid="ignore"):
        value = coefficient(units.sum(axis=0, keepdims=True))[0]
        if len(units) > 1 and resamples:
            # Units that are alike are drawn together: the cost hardly grows with their number, and order is moot.
            kinds, frequency = np.unique(units.round(12), axis=0, return_counts=True)
            random = np.random.default_rng(seed)
            sums = [random.multinomial(len(units), frequency / len(units)) @ kinds for _ in range(resamples)]
            drawn = coefficient(np.array(sums))
            if np.isfinite(drawn).mean() >= 0.5:
                low, high = np.nanquantile(drawn, [(1 - confidence) / 2, (1 + confidence) / 2])
    return Agreement(float(value), float(low), float(high), int(used.sum()))
