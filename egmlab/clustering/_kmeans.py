"""Clustering a cohort afresh."""

from dataclasses import dataclass
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike, NDArray

from egmlab.clustering._published import as_points, distances


@dataclass(frozen=True, eq=False)
class Clusters:
    """A fit. Clusters are numbered from 0, in the order of their published classes."""

    labels: NDArray[np.int64]  # each electrogram's cluster: an index into `centres` and `matched`
    centres: NDArray[np.float64]  # k x 3: ICL, ACI in ms, SCI in ms
    inertia: float  # the within-cluster sum of squares, with each variable scaled to 0..1
    scale_min: NDArray[np.float64]  # the ICL, ACI and SCI that were scaled to 0
    scale_max: NDArray[np.float64]  # and to 1
    no_interval: NDArray[np.bool_]  # the electrograms with ICL 0, which were clustered as (1, 110, 110)
    matched: NDArray[np.int64]  # each cluster's published class: one to one, and beyond five clusters the nearest


def kmeans(
    icl: ArrayLike, aci_ms: ArrayLike, sci_ms: ArrayLike, *, k: int = 5, restarts: int = 50, seed: int = 0
) -> Clusters:
    """The best of `restarts` runs of k-means++ on the min-max scaled values. The order of the rows does not matter."""
    from scipy.optimize import linear_sum_assignment
    from sklearn.cluster import KMeans

    for name, value, low, high in (("k", k, 1, 100), ("restarts", restarts, 1, 1000), ("seed", seed, 0, 2**32 - 1)):
        if isinstance(value, bool) or not isinstance(value, Integral) or not low <= value <= high:
            raise ValueError(f"{name} must be a whole number from {low} to {high}, not {value!r}.")
    points, no_interval = as_points(icl, aci_ms, sci_ms)
    if points.ndim != 2:
        raise ValueError("icl, aci_ms and sci_ms must each be a flat sequence, with a value for each electrogram.")
    if unmeasured := np.count_nonzero(~np.isfinite(points).all(axis=1)):
        raise ValueError(f"{unmeasured} of the electrograms have no ICL, ACI or SCI. Leave out those of poor quality.")
    # Many electrograms share their three values, so weighted distinct points are far fewer.
    distinct, rows, weights = np.unique(points, axis=0, return_inverse=True, return_counts=True)
    if len(distinct) < k:
        raise ValueError(f"{k} clusters need {k} electrograms that differ in ICL, ACI or SCI; found {len(distinct)}.")

    scale_min, scale_max = distinct.min(axis=0), distinct.max(axis=0)
    extent = np.where(scale_max > scale_min, scale_max - scale_min, 1.0)
    fit = KMeans(k, n_init=restarts, random_state=seed, tol=0)
    fit.fit((distinct - scale_min) / extent, sample_weight=weights)
    centres = scale_min + fit.cluster_centers_ * extent

    costs = distances(centres)
    matched = costs.argmin(axis=1) + 1
    clusters, classes = linear_sum_assignment(costs)
    matched[clusters] = classes + 1
    order = np.lexsort((centres[:, 0], matched))
    labels = np.argsort(order)[fit.labels_][rows.ravel()]
    return Clusters(labels, centres[order], float(fit.inertia_), scale_min, scale_max, no_interval, matched[order])
