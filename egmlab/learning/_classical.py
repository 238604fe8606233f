"""LDA, PCA and SVMs: scikit-learn fits them, and their coefficients alone answer."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from egmlab.learning._recipe import Settings
from egmlab.learning._window import Array, Arrays, LearningError


def fit_lda(x: Array, y: Array, classes: Sequence[str], settings: Settings, seed: int) -> Arrays:
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    if len(x) <= len(classes) or not any(np.ptp(x[y == label], axis=0).any() for label in range(len(classes))):
        raise LearningError("LDA needs segments that differ within a class, and the training part has none.")
    fitted = LinearDiscriminantAnalysis().fit(x.astype(float), y)
    return {"weights": fitted.coef_, "bias": fitted.intercept_}


def fit_svm(x: Array, y: Array, classes: Sequence[str], settings: Settings, seed: int, *, kernel: str) -> Arrays:
    """With more than two classes, each against the rest."""
    from sklearn.decomposition import PCA
    from sklearn.svm import SVC

    if not np.ptp(x, axis=0).any():
        raise LearningError("Every segment of the training part is the same.")
    # A copy is the same to an SVM as a greater weight, which costs far less.
    _, first, copies = np.unique(
        [hash((row.tobytes(), label)) for row, label in zip(x, y, strict=True)], True, False, True
    )
    order = np.argsort(first)
    first, copies = first[order], copies[order]
    state, points = {}, x[first].astype(float)
    if "variance" in settings:
        pca = PCA(settings["variance"], svd_solver="full").fit(points)
        state = {"mean": pca.mean_, "components": pca.components_.astype(np.float32)}
        points = _projected(state, points)
    mean = np.average(points.mean(axis=1), weights=copies)
    gamma = 1 / (points.shape[1] * np.average(((points - mean) ** 2).mean(axis=1), weights=copies))  # "scale"
    gram = points @ points.T if kernel == "linear" else _rbf(points, points, gamma)
    targets = [1] if len(classes) == 2 else range(len(classes))
    weights, bias = np.zeros((len(targets), len(points))), np.zeros(len(targets))
    for index, label in enumerate(targets):
        machine = SVC(C=settings["c"], kernel="precomputed", max_iter=10_000_000).fit(gram, y[first] == label, copies)
        weights[index, machine.support_], bias[index] = machine.dual_coef_[0], machine.intercept_[0]
    if kernel == "linear":
        weights = weights @ points
        if state:  # One direction is all that it needs, so the components stay at home.
            weights = weights @ state["components"]
            bias -= weights @ state["mean"]
        return {"weights": weights, "bias": bias}
    support = weights.any(axis=0)
    vectors = points[support].astype(np.float32)
    return state | {"vectors": vectors, "gamma": np.array([gamma]), "weights": weights[:, support], "bias": bias}


def predict(state: Arrays, x: Array) -> Array:
    """The logistic function of the decision value. For an SVM that ranks segments, and is no calibrated chance."""
    _check_shapes(state)
    x = x.astype(float)
    if "components" in state:
        x = _projected(state, x)
    if "vectors" in state:
        x = _rbf(x, state["vectors"].astype(float), state["gamma"][0])
    decision = x @ state["weights"].T + state["bias"]
    if decision.shape[1] == 1:
        decision = np.column_stack([np.zeros(len(x)), decision])
    # Far from the boundary, as an overfitted LDA is, probabilities would round to 0 or 1 and lose their order.
    behind = decision.max(axis=1, keepdims=True) - decision
    return special.softmax(-np.minimum(behind, 15) - np.log1p(np.maximum(behind - 15, 0)), axis=1)


def _check_shapes(state: Arrays) -> None:
    """Broadcasting would turn a stranger's small tables into a vast one."""
    axes = {"weights": 2, "bias": 1, "mean": 1, "components": 2, "vectors": 2, "gamma": 1}
    if (
        any(array.ndim != axes[name] for name, array in state.items())
        or state["bias"].shape != state["weights"].shape[:1]
    ):
        raise ValueError("These are not the tables of LDA or of an SVM.")


def _projected(state: Arrays, x: Array) -> Array:
    return (x - state["mean"]) @ state["components"].T


def _rbf(a: Array, b: Array, gamma: float) -> Array:
    distances = a @ b.T
    distances *= -2
    distances += (a * a).sum(axis=1)[:, None]
    distances += (b * b).sum(axis=1)
    distances *= -gamma
    return np.exp(distances, out=distances)
