"""From the labels of many sources to one label for a segment. docs/labels.md gives the rules."""

from collections.abc import Iterable
from typing import Any, TypeAlias
from uuid import UUID

import numpy as np
import pandas as pd
from django.core.exceptions import EmptyResultSet
from django.db import models
from django.db.models import Max, QuerySet

from apps.common.database import ids_of, read_frame
from apps.labels import ledger
from apps.labels.models import Item, LabelSet, Source
from apps.procedures.models import Segment

Segments: TypeAlias = "QuerySet[Segment] | Iterable[UUID | str] | None"
NO_LABEL = -1

_COLUMNS = {
    "segment": ("segment", "object"),
    "source": ("source", "object"),
    "kind": ("source__kind", "object"),
    "votes": ("source__votes", "bool"),
    "value": ("value", "int64"),
    "patient": ("segment__procedure__patient", "object"),
    "simulated": ("segment__procedure__simulated", "bool"),
}


class State(models.TextChoices):
    AGREED = "agreed"
    DISPUTED = "disputed"
    SETTLED = "settled"  # by an expert's verdict, where the votes did not agree
    WAITING = "waiting"  # for the raters that a round asks for


def table(label_set: LabelSet, segments: Segments = None) -> pd.DataFrame:
    """`segment` (its id, as text), `label` (a class's name) and `simulated`, in the order of the ids.

    It has a row for each active segment to which the set's rule gives a label. `segments`, a queryset or ids, narrows
    it.
    """
    found = outcomes(label_set, standing(label_set, segments))
    kept = found[found[label_set.rule] != NO_LABEL]
    names = np.array(label_set.class_names, dtype=object)[kept[label_set.rule].to_numpy()]
    return pd.DataFrame({"segment": kept.index, "label": names, "simulated": kept["simulated"].to_numpy()})


def standing(label_set: LabelSet, segments: Segments = None) -> pd.DataFrame:
    """A row for each source's current label on an active segment."""
    labels = ledger.standing().filter(source__label_set=label_set, segment__active=True).order_by()
    if segments is not None:
        labels = labels.filter(segment__in=ids_of(segments))
    try:
        return read_frame(labels, _COLUMNS)
    except EmptyResultSet:
        return standing(label_set, [])


def outcomes(label_set: LabelSet, labels: pd.DataFrame) -> pd.DataFrame:
    """`tally`, with the numbers of raters that the set's rounds ask for."""
    items = Item.objects.filter(round__label_set=label_set, round__adjudicates=False, round__raters_per_segment__gt=1)
    asked = items.values("segment").annotate(raters=Max("round__raters_per_segment"))
    needed = read_frame(asked, {"segment": ("segment", "object"), "raters": ("raters", "int64")})
    return tally(labels, needed.set_index("segment")["raters"], len(label_set.classes))


def tally(labels: pd.DataFrame, needed: pd.Series, n_classes: int) -> pd.DataFrame:
    """By segment: its `state`, `simulated`, and under each rule's name the class that it gives, or NO_LABEL.

    A segment with neither a vote nor a verdict is left out.
    """
    rows, segments = pd.factorize(labels["segment"], sort=True)
    values, kinds, voting = (labels[name].to_numpy() for name in ("value", "kind", "votes"))

    def count(which: Any) -> Any:
        return np.bincount(rows[which], minlength=len(segments))

    counts = np.zeros((len(segments), max(n_classes, values.max(initial=0) + 1)), dtype=np.int32)
    np.add.at(counts, (rows[voting], values[voting]), 1)
    total, most, leading = counts.sum(axis=1), counts.max(axis=1), counts.argmax(axis=1)
    verdict = np.full(len(segments), NO_LABEL)
    verdict[rows[kinds == Source.Kind.EXPERT.value]] = values[kinds == Source.Kind.EXPERT.value]

    by_rater = kinds == Source.Kind.RATER.value
    seen_enough = count(voting & by_rater) >= needed.reindex(segments, fill_value=0).to_numpy()
    # A label from tags or a file stands while a round is under way, until someone contradicts it.
    agreed = (total > 0) & (most == total) & (seen_enough | (count(voting & ~by_rater) > 0))
    unanimous = np.where(agreed, leading, NO_LABEL)
    settled = (verdict != NO_LABEL) & (verdict != unanimous)
    states = [State.SETTLED.value, State.AGREED.value, State.DISPUTED.value]
    found = pd.DataFrame(
        {
            "state": np.select([settled, agreed, seen_enough], states, State.WAITING.value),
            "simulated": count(labels["simulated"].to_numpy() | (voting & (kinds == Source.Kind.SIMULATOR.value))) > 0,
            "unanimous": unanimous,
            "majority": np.where(agreed | (seen_enough & (2 * most > total)), leading, NO_LABEL),
            "adjudicated": np.where(settled, verdict, unanimous),
        },
        index=pd.Index(segments, name="segment"),
    )
    return found[(total > 0) | settled]


def described(label_set: LabelSet, found: pd.DataFrame, labels: pd.DataFrame) -> list[dict[str, Any]]:
    """Some rows of `outcomes`, each with the labels behind it."""
    names = {str(source.id): source.name for source in label_set.sources.all()}
    behind: dict[str, list[dict[str, Any]]] = {segment: [] for segment in found.index}
    for row in labels[labels["segment"].isin(found.index)].to_dict("records"):
        vote = {"source": row["source"], "name": names[row["source"]], "kind": row["kind"], "votes": row["votes"]}
        behind[row["segment"]].append(vote | {"label": label_set.name_of(row["value"])})
    return [
        {
            "segment": segment,
            "label": None if row[label_set.rule] == NO_LABEL else label_set.name_of(row[label_set.rule]),
            "state": row["state"],
            "simulated": row["simulated"],
            "labels": sorted(behind[str(segment)], key=lambda vote: (vote["kind"], vote["name"])),
        }
        for segment, row in found.to_dict("index").items()
    ]
