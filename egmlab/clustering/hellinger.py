"""Agglomerative clustering of histograms by Hellinger distance, with average linkage (Ghrissi et al., 2020).

    edges = common_edges(histograms)                    # of every class, so that their plots can be compared
    found = cluster([histogram.shares(edges) for histogram in of_one_class], clusters=6)
    found.labels, found.sizes, found.mean_histograms, found.dendrogram()

The tree is exact at any size, and no matrix of distances is kept: memory grows only in step with the histograms.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike, NDArray

from egmlab.dispersion.vavp import Histogram

__all__ = ["Clustering", "Dendrogram", "cluster", "common_edges", "distance"]

_POOLED_AT_ONCE = 500  # histograms


@dataclass(frozen=True)
class Dendrogram:
    """The top of the tree, in plain lists that JSON can hold. Draw a line through each pair of rows of `x` and `y`."""

    x: list[list[float]]  # four corners for each link; leaf i stands at x = i
    y: list[list[float]]  # Hellinger distances
    link_clusters: list[int]  # the cluster that each link lies in, or -1 above the cut
    leaf_sizes: list[int]  # how many histograms each leaf stands for
    leaf_clusters: list[int]  # -1 for a leaf that holds several clusters
    cut: float | None  # the height that parts the clusters; None if there is only one


@dataclass(frozen=True, eq=False)
class Clustering:
    labels: NDArray[np.intp]  # of each histogram: 0 is the largest cluster, and -1 marks one with no samples
    sizes: NDArray[np.intp]
    mean_histograms: NDArray[np.float64]  # clusters x bins; each row sums to 1
    linkage: NDArray[np.float64]  # as SciPy's, over the histograms that have samples

    def dendrogram(self, leaves: int = 40) -> Dendrogram:
        """The last merges, down to at most this many leaves."""
        _check_count("leaves", leaves)
        labels = self.labels[self.labels >= 0].tolist()
        count = len(labels)
        children = self.linkage[:, :2].astype(int).tolist()
        for left, right in children:
            labels.append(labels[left] if labels[left] == labels[right] else -1)
        sizes = [1] * count + self.linkage[:, 3].astype(int).tolist()
        first_link = max(count, 2 * count - leaves)

        shown, waiting = [], [2 * count - 2] if count else []
        while waiting:
            node = waiting.pop()
            if node < first_link:
                shown.append(node)
            else:
                waiting += reversed(children[node - count])
        tops = {node: (float(place), 0.0) for place, node in enumerate(shown)}
        x, y = [], []
        for node in range(first_link, 2 * count - 1):
            (left_x, left_y), (right_x, right_y) = (tops[child] for child in children[node - count])
            height = float(self.linkage[node - count, 2])
            tops[node] = (left_x + right_x) / 2, height
            x.append([left_x, left_x, right_x, right_x])
            y.append([left_y, height, height, right_y])

        heights, made = np.r_[0, self.linkage[:, 2]], count - len(self.sizes)
        cut = float(heights[made : made + 2].mean()) if len(self.sizes) > 1 else None
        return Dendrogram(x, y, labels[first_link:], [sizes[n] for n in shown], [labels[n] for n in shown], cut)


def common_edges(histograms: Iterable[Histogram], *, bins: int = 100, percentile: float = 99.5) -> NDArray[np.float64]:
    """Equal bins, in mV, from 0 to this percentile of all the histograms' samples. They are read once, in turn."""
    _check_count("bins", bins)
    if not 0 < percentile <= 100:
        raise ValueError(f"`percentile` must be above 0 and at most 100, but is {percentile!r}.")
    pool: list[tuple[NDArray[np.float32], NDArray[np.float64]]] = [(np.empty(0, np.float32), np.empty(0))]
    for histogram in histograms:
        pool.append((histogram.values_mv, histogram.counts.astype(np.float64)))
        if len(pool) > _POOLED_AT_ONCE:
            pool = [_pooled(pool)]
    values, counts = _pooled(pool)
    if not len(values) or values[-1] <= 0:
        return np.linspace(0, 1, bins + 1)  # nothing but flat signals: any edges will do
    top = values[min(np.searchsorted(counts.cumsum(), percentile / 100 * counts.sum()), len(values) - 1)]
    return np.linspace(0, float(top or values[-1]), bins + 1)


def _pooled(
    pool: list[tuple[NDArray[np.float32], NDArray[np.float64]]],
) -> tuple[NDArray[np.float32], NDArray[np.float64]]:
    values, counts = (np.concatenate(part) for part in zip(*pool, strict=True))
    # Dropping the last 10 bits moves a value by under 0.013%, and keeps the pool small when no two values are equal.
    distinct, places = np.unique(values.astype(np.float32).view(np.uint32) & 0xFFFFFC00, return_inverse=True)
    return distinct.view(np.float32), np.bincount(places, counts).astype(np.float64)


def distance(p: ArrayLike, q: ArrayLike) -> float:
    """The Hellinger distance between two histograms on the same bins: 0 if they are equal, 1 if they share no bin."""
    first, second = np.sqrt(_shares([p, q]))
    return float(np.linalg.norm(first - second) / np.sqrt(2))


def cluster(histograms: ArrayLike, clusters: int = 6) -> Clustering:
    """Part histograms x bins, as counts or shares, into `clusters` groups, or into fewer if fewer are distinct."""
    from egmlab.clustering._linkage import average_linkage

    _check_count("clusters", clusters)
    shares = _shares(histograms)
    has_samples = np.isfinite(shares).all(axis=1)
    shares = shares[has_samples]
    count = len(shares)
    linkage = average_linkage(np.sqrt(shares / 2))

    tops = np.arange(count + len(linkage))
    merges = max(count - clusters, int((linkage[:, 2] == 0).sum()))
    for row in reversed(range(merges)):
        tops[linkage[row, :2].astype(int)] = tops[count + row]
    _, first, groups, sizes = np.unique(tops[:count], return_index=True, return_inverse=True, return_counts=True)
    order = np.lexsort((first, -sizes))
    groups = np.argsort(order)[groups]
    labels = np.full(has_samples.size, -1)
    labels[has_samples] = groups
    sums = np.zeros((len(sizes), shares.shape[1]))
    np.add.at(sums, groups, shares)
    return Clustering(labels, sizes[order], sums / sizes[order, None], linkage)


def _shares(histograms: ArrayLike | list[ArrayLike]) -> NDArray[np.float64]:
    """Each row scaled to sum to 1; NaN for one with no samples."""
    try:
        counts = np.asarray(histograms, dtype=np.float64)
    except ValueError as error:
        raise ValueError("The histograms must be numbers, all on the same bins.") from error
    if counts.shape == (0,):
        return np.empty((0, 0))
    if counts.ndim != 2 or not counts.shape[1]:
        raise ValueError(f"Expected histograms x bins, but got an array of shape {counts.shape}.")
    if (counts < 0).any() or np.isinf(counts).any():
        raise ValueError("A histogram cannot hold a negative or infinite count.")
    with np.errstate(invalid="ignore"):
        return counts / counts.sum(axis=1, keepdims=True)


def _check_count(name: str, value: int) -> None:
    if not isinstance(value, Integral) or value < 1:
        raise ValueError(f"`{name}` must be a whole number, 1 or more, but is {value!r}.")
