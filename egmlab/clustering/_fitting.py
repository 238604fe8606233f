"""Fitting a clustering on any markers, and how well it stands when patients are resampled."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from egmlab.clustering._features import CARTO_FEATURES, check_whole, feature_values, scaled
from egmlab.clustering._model import METHODS, NOISE, Model
from egmlab.clustering._published import distances

Floats = NDArray[np.float64]

MIXTURE_ROWS = 20_000
MIXTURE_RESTARTS = 5
HDBSCAN_ROWS = 5_000  # its time grows with their square
STABILITY_ROWS = 5_000
_NEIGHBOURS = 10  # at most, for HDBSCAN's density


def fit(
    table: Any,
    features: Sequence[str] = CARTO_FEATURES,
    *,
    method: str = "kmeans",
    k: int = 5,
    restarts: int = 50,
    min_share: float = 0.02,
    seed: int = 0,
) -> Model:
    """Cluster the rows that have every feature, each scaled to 0..1. The order of the rows does not matter.

    k-means takes the best of `restarts` runs of k-means++, and a Gaussian mixture the best of up to five. HDBSCAN
    finds its own number of clusters, each with at least `min_share` of the rows.
    """
    check_whole(k=(k, 1, 100), restarts=(restarts, 1, 1000), seed=(seed, 0, 2**32 - 1))
    if method not in METHODS:
        raise ValueError(f"method must be one of {', '.join(METHODS)}, not {method!r}.")
    if not 0 < min_share <= 0.5:
        raise ValueError(f"min_share must be above 0 and at most 0.5, not {min_share!r}.")
    values = feature_values(table, features)
    values = values[np.isfinite(values).all(axis=1)]
    if not len(values):
        raise ValueError("No electrogram has a value for every feature.")
    frame = Model(method, tuple(features), values.min(axis=0), values.max(axis=0), values[:0])
    return _numbered(_fitted(frame, values, k, restarts, min_share, seed))


def stability(
    model: Model,
    table: Any,
    patients: ArrayLike,
    *,
    resamples: int = 50,
    min_share: float = 0.02,
    seed: int = 0,
    report: Callable[[float], None] = lambda share: None,
) -> Floats:
    """Resamples x clusters: the Jaccard index of each of `model`'s clusters with its best match in a new fit.

    Patients are drawn with replacement, and each that is drawn enters the fit once. That fit then assigns everyone's
    electrograms, so a cluster that rests on one patient scores low. With a single patient there are no rows.
    """
    check_whole(resamples=(resamples, 0, 1000))
    values, whose = feature_values(table, model.features), np.asarray(patients)
    if whose.shape != (len(values),):
        raise ValueError("Expected a patient for each row.")
    complete = np.isfinite(values).all(axis=1)
    values, (names, codes) = values[complete], np.unique(whose[complete], return_inverse=True)
    k, rng = len(model.centres), np.random.default_rng(seed)
    if len(names) < 2:
        return np.empty((0, k))
    kept = _sampled(np.column_stack([values, codes]), STABILITY_ROWS, rng)
    values, codes = kept[:, :-1], kept[:, -1].astype(np.intp)
    ours = (model.assign(values)[:, None] == np.arange(k)).astype(float)
    found: dict[bytes, Floats] = {}  # with few patients, the same ones are drawn again and again
    indices = np.empty((resamples, k))
    for number in range(resamples):
        drawn = np.unique(rng.integers(len(names), size=len(names)))
        if drawn.tobytes() not in found:
            try:
                again = _fitted(model, values[np.isin(codes, drawn)], k, 10, min_share, seed, mixture_restarts=1)
            except ValueError:  # these patients have too few electrograms, or no clusters
                found[drawn.tobytes()] = np.zeros(k)
            else:
                theirs = (again.assign(values)[:, None] == np.arange(len(again.centres))).astype(float)
                shared = ours.T @ theirs
                either = ours.sum(axis=0)[:, None] + theirs.sum(axis=0) - shared
                found[drawn.tobytes()] = (shared / np.maximum(either, 1)).max(axis=1)
        indices[number] = found[drawn.tobytes()]
        report((number + 1) / resamples)
    return indices


def _fitted(
    frame: Model,
    values: Floats,
    k: int,
    restarts: int,
    min_share: float,
    seed: int,
    mixture_restarts: int = MIXTURE_RESTARTS,
) -> Model:
    """With the method and the scale of `frame`."""
    from sklearn.cluster import KMeans
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.mixture import GaussianMixture

    points, rng = scaled(values, frame.scale_min, frame.scale_max), np.random.default_rng(seed)
    # Many electrograms share their values, so weighted distinct points are far fewer.
    distinct, weights = np.unique(points, axis=0, return_counts=True)
    parameters: dict[str, NDArray[Any]] = {}
    if frame.method == "hdbscan":
        centres, parameters = _hdbscan(_sampled(points, HDBSCAN_ROWS, rng), min_share)
    elif len(distinct) < k:
        raise ValueError(f"{k} clusters need {k} electrograms that differ in their features; found {len(distinct)}.")
    elif frame.method == "kmeans":
        centres = KMeans(k, n_init=restarts, random_state=seed, tol=0).fit(distinct, None, weights).cluster_centers_
    else:
        # The floor under the variances keeps a component from collapsing onto one step of a count such as ICL.
        mixture = GaussianMixture(k, n_init=min(restarts, mixture_restarts), reg_covar=1e-3, random_state=seed)
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            mixture.fit(_sampled(points, MIXTURE_ROWS, rng))
        centres, parameters = mixture.means_, {"weights": mixture.weights_, "factors": mixture.precisions_cholesky_}
    return replace(
        frame, centres=frame.scale_min + centres * (frame.scale_max - frame.scale_min), parameters=parameters
    )


def _hdbscan(points: Floats, min_share: float) -> tuple[Floats, dict[str, NDArray[Any]]]:
    from scipy.spatial import KDTree
    from sklearn.cluster import HDBSCAN

    size = max(5, round(min_share * len(points)))
    neighbours = min(size, _NEIGHBOURS)
    labels = np.full(len(points), NOISE)
    if len(points) >= 2 * size:
        labels = HDBSCAN(min_cluster_size=size, min_samples=neighbours, copy=True).fit_predict(points)
    if labels.max(initial=NOISE) == NOISE:
        raise ValueError("HDBSCAN found no clusters. Try a smaller least share, or other features.")
    spacing = KDTree(points).query(points, [neighbours])[0][:, 0]
    members = [labels == cluster for cluster in range(labels.max() + 1)]
    distinct, first = np.unique(points, axis=0, return_index=True)
    parameters = {"points": distinct, "labels": labels[first], "reach": np.array([spacing[m].max() for m in members])}
    return np.array([points[each].mean(axis=0) for each in members]), parameters


def _sampled(points: Floats, size: int, rng: np.random.Generator) -> Floats:
    ordered = points[np.lexsort(points.T)]
    return ordered[rng.choice(len(points), size, replace=False)] if len(points) > size else ordered


def _numbered(model: Model) -> Model:
    """Published classes are matched one to one; beyond five clusters, the others get the nearest."""
    from scipy.optimize import linear_sum_assignment

    matched = np.zeros(len(model.centres), dtype=int)
    if set(model.features) == set(CARTO_FEATURES):
        costs = distances(model.centres[:, [model.features.index(name) for name in CARTO_FEATURES]])
        matched = costs.argmin(axis=1) + 1
        clusters, classes = linear_sum_assignment(costs)
        matched[clusters] = classes + 1
    order = np.lexsort((model.centres[:, 0], matched))
    parameters = dict(model.parameters)
    for name in parameters.keys() & {"weights", "factors", "reach"}:
        parameters[name] = parameters[name][order]
    if "labels" in parameters:
        parameters["labels"] = np.r_[np.argsort(order), NOISE][parameters["labels"]]
    classes = tuple(matched[order].tolist()) if matched.any() else ()
    return replace(model, centres=model.centres[order], matched=classes, parameters=parameters)
