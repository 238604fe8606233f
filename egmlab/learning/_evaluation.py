"""From the scores of the folds to what a paper reports."""

import math
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np

from egmlab.learning import _curves, _metrics
from egmlab.learning._dataset import Dataset
from egmlab.learning._folds import LEAKY_WARNING, checked_seed
from egmlab.learning._scores import Scores, pooled
from egmlab.learning._window import Array, Arrays, LearningError

_FEW_PATIENTS = 10
_WORST = 20


class Tested:
    """Pooled scores, with the truth and the resampled patients."""

    scores: Scores
    folds: list[Scores]
    labels: Array
    patients: Array
    owners: Array  # each segment's place in `patients`
    positive: int | None
    leading: Arrays
    classes: list[Arrays]

    def __init__(self, dataset: Dataset, folds: Sequence[Scores], draws: int, seed: int) -> None:
        if isinstance(draws, bool) or not isinstance(draws, Integral) or not 100 <= draws <= 20_000:
            raise LearningError(f"draws must be a whole number from 100 to 20,000, not {draws!r:.40}.")
        self.scores = scores = pooled(dataset, folds)
        self.folds = [fold for fold in folds if len(fold.rows)]
        self.labels = dataset.labels[scores.rows]
        self.patients, self.owners = np.unique(dataset.patients[scores.rows].astype(str), return_inverse=True)
        self.positive = None if dataset.positive is None else dataset.classes.index(dataset.positive)
        weights = _metrics.resampled(len(self.patients), draws, checked_seed(seed))
        self.leading, self.classes = _metrics.figures(
            self.labels, scores.predicted, scores.probabilities, self.owners, weights, self.positive
        )

    def stated(self, figures: Arrays) -> dict[str, Any]:
        intervals = {name: _metrics.interval(values[1:], len(self.patients)) for name, values in figures.items()}
        return {"metrics": _plain(figures), "intervals": intervals}

    def part(self, member: Array) -> dict[str, Any]:
        """The leading figures of some of the segments."""
        found = self.labels[member], self.scores.predicted[member], self.scores.probabilities[member]
        leading, _ = _metrics.figures(*found, np.zeros(len(member), np.intp), np.ones((1, 1)), self.positive)
        counts = np.bincount(found[0], minlength=len(self.scores.classes)).tolist()
        by_class = dict(zip(self.scores.classes, counts, strict=True))
        return {"segments": len(member), "segments_by_class": by_class, "metrics": _plain(leading)}

    def cost(self) -> dict[str, Any]:
        return {
            "parameters": self.scores.parameters,
            "train_seconds": self.scores.train_seconds / len(self.folds),
            "predict_ms": 1000 * self.scores.predict_seconds / len(self.labels),
        }

    def warnings(self, dataset: Dataset) -> list[str]:
        warnings = ["These figures come from simulated data."] if dataset.simulated else []
        if len(self.patients) < 2:
            warnings.append("One patient was tested, so there are no intervals.")
        elif len(self.patients) < _FEW_PATIENTS:
            warnings.append(f"Only {len(self.patients)} patients were tested, so even the intervals are uncertain.")
        for index, name in enumerate(self.scores.classes):
            if not (self.labels == index).any():
                warnings.append(f"No tested segment is labelled {name!r}.")
        return warnings


def evaluate(dataset: Dataset, folds: Sequence[Scores], *, draws: int = 2000, seed: int = 0) -> dict[str, Any]:
    """Pool the test predictions of the folds. The result is JSON, with None for an undefined figure:

    metrics     accuracy, tpr, tnr, ppv, npv, f1, auc, average_precision: of `positive`, or the mean over classes
    intervals   [low, high] for each of them: 95%, from resampling patients
    classes     for each: name, segments, metrics, intervals, and the curves roc (fpr, tpr), precision_recall
                (recall, precision) and calibration (predicted, observed, segments)
    patients    for each: patient, segments, segments_by_class, metrics
    folds       for each: segments, segments_by_class, metrics, threshold, train_seconds, history
    confusion   counts, a row for each true class and a column for each answer, in the order of `classes`
    worst       the most confident errors: row, id, patient, label, predicted, probability (of the true class)
    cost        parameters, train_seconds (a fold), predict_ms (a segment)
    and recipe, positive, segments, leaky, simulated and warnings
    """
    tested = Tested(dataset, folds, draws, seed)
    scores, labels = tested.scores, tested.labels
    confusion = np.zeros((len(scores.classes),) * 2, np.int64)
    np.add.at(confusion, (labels, scores.predicted), 1)
    members = np.split(np.argsort(tested.owners, kind="stable"), np.bincount(tested.owners).cumsum()[:-1])
    return {
        "recipe": scores.recipe,
        "positive": dataset.positive,
        "segments": len(labels),
        "leaky": scores.leaky,
        "simulated": dataset.simulated,
        "warnings": [LEAKY_WARNING] * scores.leaky + tested.warnings(dataset),
        **tested.stated(tested.leading),
        "classes": [
            {"name": name, "segments": int(confusion[index].sum())}
            | tested.stated(tested.classes[index])
            | _curves.curves(labels == index, scores.probabilities[:, index])
            for index, name in enumerate(scores.classes)
        ],
        "patients": [
            {"patient": patient} | tested.part(member)
            for patient, member in zip(tested.patients.tolist(), members, strict=True)
        ],
        "folds": [
            tested.part(np.searchsorted(scores.rows, fold.rows))
            | {"threshold": fold.threshold, "train_seconds": fold.train_seconds, "history": list(fold.history)}
            for fold in tested.folds
        ],
        "confusion": confusion.tolist(),
        "worst": _worst(dataset, scores, labels),
        "cost": tested.cost(),
    }


def _plain(figures: Arrays) -> dict[str, float | None]:
    return {name: None if math.isnan(values[0]) else float(values[0]) for name, values in figures.items()}


def _worst(dataset: Dataset, scores: Scores, labels: Array) -> list[dict[str, Any]]:
    """The classes take turns, or the errors of a common class would crowd out those of a rare one."""
    belief = scores.probabilities[np.arange(len(labels)), labels]
    wrong = np.flatnonzero(scores.predicted != labels)
    wrong = wrong[np.lexsort((belief[wrong], labels[wrong]))]
    turn = np.arange(len(wrong)) - np.searchsorted(labels[wrong], labels[wrong])
    return [
        {
            "row": int(scores.rows[at]),
            "id": dataset.ids[scores.rows[at]],
            "patient": dataset.patients[scores.rows[at]],
            "label": scores.classes[labels[at]],
            "predicted": scores.classes[scores.predicted[at]],
            "probability": float(belief[at]),
        }
        for at in wrong[np.lexsort((belief[wrong], turn))][:_WORST]
    ]
