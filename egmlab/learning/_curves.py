"""One class's ROC, precision-recall and calibration curves, as lists short enough to store and draw."""

from typing import Any

import numpy as np

from egmlab.learning._window import Array

_MAX_POINTS = 300
_CALIBRATION_BINS = 10


def curves(truth: Array, score: Array) -> dict[str, Any]:
    _, level = np.unique(-score, return_inverse=True)
    hits, taken = np.bincount(level, truth).cumsum(), np.bincount(level).cumsum()
    roc: dict[str, list[float]] = {"fpr": [], "tpr": []}
    precision_recall: dict[str, list[float]] = {"recall": [], "precision": []}
    if truth.any() and not truth.all():
        tpr, fpr, precision = hits / hits[-1], (taken - hits) / (~truth).sum(), hits / taken
        roc = _thinned(fpr=np.r_[0, fpr], tpr=np.r_[0, tpr])
        precision_recall = _thinned(recall=np.r_[0, tpr], precision=np.r_[precision[0], precision])
    bins = np.minimum(score * _CALIBRATION_BINS, _CALIBRATION_BINS - 1).astype(np.intp)
    counts = np.bincount(bins)
    filled = counts > 0
    calibration = {
        "predicted": (np.bincount(bins, score)[filled] / counts[filled]).tolist(),
        "observed": (np.bincount(bins, truth)[filled] / counts[filled]).tolist(),
        "segments": counts[filled].tolist(),
    }
    return {"roc": roc, "precision_recall": precision_recall, "calibration": calibration}


def _thinned(**axes: Array) -> dict[str, list[float]]:
    """Points at even distances along the curve, both ends among them."""
    x, y = axes.values()
    kept = np.arange(len(x))
    if len(x) > _MAX_POINTS:
        travelled = np.r_[0, np.hypot(np.diff(x), np.diff(y)).cumsum()]
        marks = np.searchsorted(travelled, np.linspace(0, travelled[-1], _MAX_POINTS - 1, endpoint=False))
        kept = np.unique(np.r_[marks, len(x) - 1])
    return {name: values[kept].round(5).tolist() for name, values in axes.items()}
