"""A rater, a consensus or a model against a reference."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from egmlab.statistics._labels import Labels, encode


@dataclass(frozen=True, eq=False)
class Confusion:
    matrix: pd.DataFrame  # counts: the reference's classes down, the rater's across
    per_class: pd.DataFrame  # each class against all others: support, precision, recall, specificity, f1, accuracy
    accuracy: float
    macro_f1: float  # over the classes that either side uses
    n_items: int  # those that both sides labelled


def confusion(reference: Labels, rated: Labels, *, classes: Sequence[Hashable] | None = None) -> Confusion:
    """Compare two labellings of the same items. None or NaN is no label, and a figure that is undefined is NaN.

    `classes` gives the order, and may add classes that no one used. By default they are sorted.
    """
    codes, found = encode([reference, rated])
    classes = found if classes is None else list(classes)
    if len(set(classes)) != len(classes) or not set(found) <= set(classes):
        raise ValueError("classes must list every label once.")
    places = np.array([classes.index(label) for label in found], dtype=np.intp)
    counts = np.zeros((len(classes), len(classes)), dtype=np.int64)
    np.add.at(counts, tuple(places[codes[:, (codes >= 0).all(axis=0)]]), 1)

    total, hits, support, claimed = counts.sum(), counts.diagonal(), counts.sum(axis=1), counts.sum(axis=0)
    rejections = total - support - claimed + hits
    with np.errstate(divide="ignore", invalid="ignore"):
        figures = {
            "support": support,
            "precision": hits / claimed,
            "recall": hits / support,
            "specificity": rejections / (total - support),
            "f1": 2 * hits / (support + claimed),
            "accuracy": (hits + rejections) / total,
        }
        accuracy = float(hits.sum() / total)
    index = pd.Index(classes, tupleize_cols=False)
    per_class = pd.DataFrame(figures, index=index.rename("class"))
    return Confusion(
        matrix=pd.DataFrame(counts, index=index.rename("reference"), columns=index.rename("rated")),
        per_class=per_class,
        accuracy=accuracy,
        macro_f1=float(per_class["f1"].mean()),
        n_items=int(total),
    )
