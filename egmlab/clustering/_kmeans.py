"""The paper's own clustering, from three arrays."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from egmlab.clustering._features import CARTO_FEATURES
from egmlab.clustering._fitting import fit
from egmlab.clustering._published import as_points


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
    points, no_interval = as_points(icl, aci_ms, sci_ms)
    if points.ndim != 2:
        raise ValueError("icl, aci_ms and sci_ms must each be a flat sequence, with a value for each electrogram.")
    if unmeasured := np.count_nonzero(~np.isfinite(points).all(axis=1)):
        raise ValueError(f"{unmeasured} of the electrograms have no ICL, ACI or SCI. Leave out those of poor quality.")
    model = fit(dict(zip(CARTO_FEATURES, points.T, strict=True)), k=k, restarts=restarts, seed=seed)
    labels = model.assign(points)
    inertia = float(((model.scale(points) - model.scale(model.centres)[labels]) ** 2).sum())
    matched = np.array(model.matched)
    return Clusters(labels, model.centres, inertia, model.scale_min, model.scale_max, no_interval, matched)
