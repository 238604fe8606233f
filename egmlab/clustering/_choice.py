"""How many clusters: the elbow, the mean silhouette, and the gap statistic."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from egmlab.clustering._features import check_whole, nearest

Floats = NDArray[np.float64]

SEARCH_ROWS = 4_000  # restarts look at this many; the best three are then refined on all
SILHOUETTE_ROWS = 10_000  # the silhouette is quadratic
REFERENCE_ROWS = 50_000
_FINALISTS = 3


@dataclass(frozen=True)
class Choice:
    """Each curve has a value for each of `ks`."""

    ks: list[int]
    inertia: list[float]  # the within-cluster sum of squares
    silhouette: list[float]
    gap: list[float]
    gap_error: list[float]
    by_elbow: int | None  # farthest below the chord
    by_silhouette: int  # the highest
    silhouette_peaks: list[int]  # every local maximum
    by_gap: int | None  # the first within one error of the next
    suggested: int
    sampled: bool  # there were more distinct points than the restarts looked at


def choose_k(
    points: ArrayLike,
    *,
    largest: int = 15,
    restarts: int = 50,
    references: int = 50,
    seed: int = 0,
    report: Callable[[float], None] = lambda share: None,
) -> Choice:
    """Try k-means on rows x variables, already scaled, for each k from 2. The order of the rows does not matter.

    The suggestion is a k on which two rules agree; else the silhouette's peak within one of the elbow; else the elbow.
    """
    check_whole(largest=(largest, 2, 100), restarts=(restarts, 1, 1000), references=(references, 2, 1000))
    table = np.asarray(points, dtype=np.float64)
    if table.ndim != 2 or not table.shape[1] or not np.isfinite(table).all():
        raise ValueError("The points must be rows x variables, with no value missing.")
    distinct, counts = np.unique(table, axis=0, return_counts=True)
    ks = list(range(2, min(largest, len(distinct) - 1) + 1))
    if not ks:
        raise ValueError(f"Choosing the number of clusters needs 3 points that differ; found {len(distinct)}.")
    rng, weights = np.random.default_rng(seed), counts.astype(np.float64)
    whole, searched = _by_variable(distinct, weights), _by_variable(*_sample(distinct, counts, SEARCH_ROWS, rng))
    fits = []
    for k in ks:
        finalists = sorted(_restarted(*searched, k, restarts, rng), key=lambda fit: fit[0])[:_FINALISTS]
        fits.append(_best(_refined(*whole, centres, 1e-6) for _, centres in finalists))
        report(0.4 * len(fits) / len(ks))
    inertia = np.array([total for total, _ in fits])
    silhouette = _silhouettes(*_sample(distinct, counts, SILHOUETTE_ROWS, rng), [centres for _, centres in fits])
    logs = _reference_logs(np.ptp(distinct, axis=0), len(table), ks, references, rng, report)
    gap, error = logs.mean(axis=0) - np.log(inertia), logs.std(axis=0) * np.sqrt(1 + 1 / references)

    by_elbow, by_silhouette = _elbow(ks, inertia), ks[int(silhouette.argmax())]
    around = np.r_[-np.inf, silhouette, -np.inf]
    peaks = [k for i, k in enumerate(ks) if around[i] < around[i + 1] >= around[i + 2]]
    by_gap = next((k for i, k in enumerate(ks[:-1]) if gap[i] >= gap[i + 1] - error[i + 1]), None)
    suggested = _suggested(by_elbow, by_silhouette, by_gap, sorted(peaks, key=lambda k: -silhouette[k - 2]))
    curves = (inertia.tolist(), silhouette.tolist(), gap.tolist(), error.tolist())
    return Choice(ks, *curves, by_elbow, by_silhouette, peaks, by_gap, suggested, len(distinct) > SEARCH_ROWS)


def _suggested(by_elbow: int | None, by_silhouette: int, by_gap: int | None, peaks: list[int]) -> int:
    [(commonest, votes)] = Counter(k for k in (by_silhouette, by_elbow, by_gap) if k).most_common(1)
    if votes > 1 or by_elbow is None:
        return commonest
    return next((k for k in peaks if abs(k - by_elbow) <= 1), by_elbow)


def _elbow(ks: list[int], inertia: Floats) -> int | None:
    below = np.linspace(inertia[0], inertia[-1], len(ks)) - inertia
    return ks[int(below.argmax())] if len(ks) > 2 and below[1:-1].max() > 0 else None


def _sample(distinct: Floats, counts: NDArray[np.intp], size: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """All the points with their weights or, if more than `size` are distinct, that many of the rows."""
    if len(distinct) > size:
        rows = rng.choice(counts.sum(), size, replace=False)
        counts = np.bincount(np.searchsorted(counts.cumsum(), rows, side="right"), minlength=len(counts))
    return distinct[counts > 0], counts[counts > 0].astype(np.float64)


def _by_variable(points: Floats, weights: Floats) -> tuple[Floats, Floats]:
    return np.ascontiguousarray(points.T), weights


def _refined(points: Floats, weights: Floats, centres: Floats, tolerance: float) -> tuple[float, Floats]:
    from egmlab.clustering._lloyd import refine

    moved = centres.copy()
    return refine(points, weights, moved, tolerance), moved


def _restarted(
    points: Floats, weights: Floats, k: int, restarts: int, rng: np.random.Generator
) -> list[tuple[float, Floats]]:
    from egmlab.clustering._lloyd import seeded

    return [_refined(points, weights, seeded(points, weights, draws), 1e-4) for draws in rng.random((restarts, k))]


def _best(fits: Iterable[tuple[float, Floats]]) -> tuple[float, Floats]:
    return min(fits, key=lambda fit: fit[0])


def _silhouettes(points: Floats, weights: Floats, fits: list[Floats]) -> Floats:
    """The mean silhouette of each fit. Each distance is taken once, and serves them all."""
    from scipy.spatial.distance import cdist

    labels = [np.unique(nearest(points, centres), return_inverse=True)[1] for centres in fits]
    members = [np.eye(own.max() + 1)[own] * weights[:, None] for own in labels]
    joined = np.hstack(members)
    sums = np.vstack([cdist(points[first : first + 200], points) @ joined for first in range(0, len(points), 200)])
    parts = np.split(sums, np.cumsum([each.shape[1] for each in members])[:-1], axis=1)
    means, rows = [], np.arange(len(points))
    for own, member, part in zip(labels, members, parts, strict=True):
        sizes = member.sum(axis=0)
        within, others = part[rows, own] / np.maximum(sizes[own] - 1, 1), part / sizes
        others[rows, own] = np.inf
        between = others.min(axis=1)
        defined = (sizes[own] > 1) & np.isfinite(between)
        values = np.divide(between - within, np.maximum(within, between), out=np.zeros(len(rows)), where=defined)
        means.append(np.average(values, weights=weights))
    return np.array(means)


def _reference_logs(
    extent: Floats, rows: int, ks: list[int], references: int, rng: np.random.Generator, report: Callable[[float], None]
) -> Floats:
    """References x ks: the logarithm of the sum of squares of `rows` points that are uniform in the data's box.

    Large uniform sets all have nearly the same best centres, so these are sought once, and each set starts from them.
    Small sets differ, and get restarts of their own too.
    """
    size = min(rows, REFERENCE_ROWS)
    weights, own_restarts = np.ones(size), min(10, 2_000 // size)

    def uniform(count: int) -> Floats:
        return rng.random((len(extent), count)) * extent[:, None]

    pilot, first = uniform(min(size, SEARCH_ROWS)), uniform(size)
    starts = []
    for k in ks:
        finalists = sorted(_restarted(pilot, weights[: pilot.shape[1]], k, 20, rng), key=lambda fit: fit[0])
        starts.append(_best(_refined(first, weights, centres, 1e-5) for _, centres in finalists[:_FINALISTS])[1])
    logs = np.empty((references, len(ks)))
    for number in range(references):
        points = uniform(size)
        for index, start in enumerate(starts):
            fits = [_refined(points, weights, start, 2e-4), *_restarted(points, weights, len(start), own_restarts, rng)]
            logs[number, index] = np.log(_best(fits)[0] * rows / size)
        report(0.5 + 0.5 * (number + 1) / references)
    return logs
