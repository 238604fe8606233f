"""The models that have predicted a set's classes. Rounds pick what they are least sure of, and they are compared with
a reference like any rater.

A later app offers its own from its `ready()`: `predictors.FINDERS.append(finder)`.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import pandas as pd

from apps.common.database import read_frame
from apps.labels import ledger
from apps.labels.models import LabelSet, Source


@dataclass(frozen=True)
class Predictor:
    """`predictions()` has a row for each scored segment: `segment` (its id, as text), `label` (the name of one of the
    set's classes) and `confidence` (the model's probability for that class, or NaN)."""

    id: str
    name: str
    predictions: Callable[[], pd.DataFrame]


def _imported(label_set: LabelSet) -> list[Predictor]:
    models = label_set.sources.filter(kind=Source.Kind.MODEL)
    return [Predictor(str(source.id), source.name, partial(_labels_of, source)) for source in models]


def _labels_of(source: Source) -> pd.DataFrame:
    columns = {"segment": ("segment", "object"), "label": ("value", "int64"), "confidence": ("confidence", "float64")}
    found = read_frame(ledger.standing().filter(source=source).order_by(), columns)
    return found.assign(label=found["label"].map(dict(enumerate(source.label_set.class_names))))


FINDERS: list[Callable[[LabelSet], Iterable[Predictor]]] = [_imported]


def of(label_set: LabelSet) -> dict[str, Predictor]:
    """By id."""
    return {each.id: each for finder in FINDERS for each in finder(label_set)}
