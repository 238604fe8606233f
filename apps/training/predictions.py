"""What the models have said of stored segments."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any
from uuid import UUID, uuid5

import numpy as np
import pandas as pd
from django.core.exceptions import EmptyResultSet
from django.db.models import Count, Exists, F, OuterRef, QuerySet

from apps.analysis import results
from apps.common.database import ids_of, read_frame
from apps.labels.models import LabelSet
from apps.labels.predictors import Predictor
from apps.procedures.models import Segment
from apps.training.models import ModelVersion, Prediction


def promoted(kind: str | None = None) -> QuerySet[ModelVersion]:
    """The models in service, at most one for each label set."""
    versions = ModelVersion.objects.filter(promoted=True).select_related("label_set").order_by("label_set__created_at")
    return versions.filter(label_set__kind=kind) if kind else versions


def standing() -> QuerySet[Prediction]:
    """The predictions that no correction of a channel has outdated."""
    return Prediction.objects.filter(segment__active=True, revision=F("segment__procedure__revision"))


def table(
    model_version: ModelVersion, segments: QuerySet[Segment] | Iterable[UUID | str] | None = None
) -> pd.DataFrame:
    """A row for each scored segment, indexed by `segment`, its id as text.

    The columns are `label`, `probability` (of that label), and `p_NAME` for each of the model's classes. `segments`, a
    queryset or ids, narrows it.
    """
    rows = standing().filter(model=model_version)
    if segments is not None:
        rows = rows.filter(segment__in=ids_of(segments))
    names = model_version.classes
    shares = {f"p_{name}": (f"probabilities__{index}", "float64") for index, name in enumerate(names)}
    try:
        found = read_frame(rows, {"segment": ("segment", "object"), "answer": ("answer", "int64"), **shares})
    except EmptyResultSet:
        return table(model_version, [])
    answers = found.pop("answer").to_numpy()
    found.insert(1, "label", np.array(names, dtype=object)[answers])
    found.insert(2, "probability", found[list(shares)].to_numpy()[np.arange(len(found)), answers])
    return found.set_index("segment")


def predictors(label_set: LabelSet) -> Iterator[Predictor]:
    """For rounds and confusion tables. A model's training patients flatter it, so it is also offered without them."""
    scored = label_set.model_versions.filter(Exists(Prediction.objects.filter(model=OuterRef("id"))))
    for version in scored.select_related("label_set"):
        name, seen = f"{version} ({version.recipe})", version.trained_on.values("patient")
        if not seen.exists():
            yield Predictor(str(version.id), name, partial(_confidences, version, None))
            continue
        new = Segment.objects.exclude(procedure__patient__in=seen)
        yield Predictor(str(version.id), f"{name}, with its training patients", partial(_confidences, version, None))
        yield Predictor(str(uuid5(version.id, "new")), f"{name}, on new patients", partial(_confidences, version, new))


def _confidences(version: ModelVersion, segments: QuerySet[Segment] | None) -> pd.DataFrame:
    found = table(version, segments)[["label", "probability"]]
    return found.rename(columns={"probability": "confidence"}).reset_index()


def summarize(segments: QuerySet[Segment]) -> list[dict[str, Any]]:
    """For each promoted model that has segments here: how many it put in each class, in all and by patient."""
    summaries = (_summary(version, segments) for version in promoted())
    return [summary for summary in summaries if summary["segments"]]


def _summary(version: ModelVersion, segments: QuerySet[Segment]) -> dict[str, Any]:
    segments = segments.filter(kind=version.kind, active=True, is_reference=False)
    # As in every other statistic, a poor or saturated signal counts for no class.
    usable = (results.usable if version.kind == Segment.Kind.ELECTROGRAM else results.unsaturated)(segments)
    groups = standing().filter(model=version, segment__in=usable).order_by()
    owner = ("segment__procedure__patient", "segment__procedure__patient__pseudonym")
    counts: dict[tuple[UUID, str], list[int]] = {}
    for id, pseudonym, answer, count in groups.values_list(*owner, "answer").annotate(Count("id")):
        counts.setdefault((id, pseudonym), [0] * len(version.places))[answer] = count
    seen = set(version.trained_on.values_list("patient", flat=True))
    totals = [sum(each[index] for each in counts.values()) for index in range(len(version.places))]
    return {
        "model": str(version.id),
        "name": str(version),
        "recipe": version.recipe,
        "kind": version.kind,
        "sha256": version.sha256,
        "training_patients": version.description["training"]["patients"],
        "trained_on_simulated": version.simulated,
        "segments": usable.count(),
        "scored": sum(totals),
        "classes": [
            {"name": name, "colour": version.label_set.classes[place]["colour"], "count": count}
            | {"share": count / sum(totals) if sum(totals) else None}
            for name, place, count in zip(version.classes, version.places, totals, strict=True)
        ],
        "by_patient": [
            {"id": str(id), "pseudonym": pseudonym, "trained_on": id in seen, "counts": each}
            | {"shares": [count / sum(each) for count in each]}
            for (id, pseudonym), each in sorted(counts.items(), key=lambda item: item[0][1])
        ],
    }
