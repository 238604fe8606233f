"""What a model said of the segments that it was tested on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from egmlab.learning._dataset import Dataset
from egmlab.learning._window import Array, LearningError


@dataclass(frozen=True, eq=False, kw_only=True)
class Scores:
    fingerprint: str  # of the dataset
    recipe: str
    classes: tuple[str, ...]  # the dataset's, then any that only the model knows
    rows: Array  # of the dataset
    probabilities: Array  # rows x classes
    predicted: Array  # indices into `classes`
    leaky: bool = False
    threshold: float | None = None
    parameters: int = 0
    train_seconds: float = 0.0  # CPU time, or on a GPU the time that passed
    predict_seconds: float = 0.0  # for all rows, from their samples
    history: tuple[dict[str, Any], ...] = ()

    def to_dict(self) -> dict[str, Any]:
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        values |= {name: values[name].tolist() for name in ("rows", "probabilities", "predicted")}
        return values | {"classes": list(self.classes), "history": list(self.history)}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        typed: dict[str, Any] = {
            "classes": tuple(stored["classes"]),
            "history": tuple(stored["history"]),
            "rows": np.array(stored["rows"], np.int64),
            "predicted": np.array(stored["predicted"], np.int64),
            "probabilities": np.array(stored["probabilities"], float).reshape(-1, len(stored["classes"])),
        }
        return cls(**{**stored, **typed})


def pooled(dataset: Dataset, folds: Sequence[Scores]) -> Scores:
    """The folds as one, in the order of the dataset's rows. Costs are summed, but for the parameters."""
    tested = [fold for fold in folds if len(fold.rows)]
    if not tested:
        raise LearningError("No segment was tested.")
    if any(fold.fingerprint != dataset.fingerprint for fold in tested):
        raise LearningError("These scores were made on another dataset.")
    if len({(fold.recipe, fold.leaky, fold.classes) for fold in tested}) > 1:
        raise LearningError("These scores come from different recipes or splits, and cannot be pooled.")
    rows = np.concatenate([fold.rows for fold in tested])
    if len(np.unique(rows)) != len(rows):
        raise LearningError("A segment was tested in two of these folds.")
    order = np.argsort(rows)
    return Scores(
        fingerprint=dataset.fingerprint,
        recipe=tested[0].recipe,
        classes=tested[0].classes,
        rows=rows[order],
        probabilities=np.concatenate([fold.probabilities for fold in tested])[order],
        predicted=np.concatenate([fold.predicted for fold in tested])[order],
        leaky=tested[0].leaky,
        parameters=round(float(np.mean([fold.parameters for fold in tested]))),
        train_seconds=sum(fold.train_seconds for fold in tested),
        predict_seconds=sum(fold.predict_seconds for fold in tested),
    )
