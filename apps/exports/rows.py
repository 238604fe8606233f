"""The rows of the dictionary's tables. Call these inside the organization's scope."""

import json
from collections.abc import Iterator
from typing import Any

import pandas as pd
from django.contrib.postgres.aggregates import StringAgg
from django.db.models import ExpressionWrapper, F, FloatField, Q, QuerySet

from apps.analysis.models import Method
from apps.analysis.results import with_saturated
from apps.common.database import read_frame
from apps.exports import scope
from apps.exports.dictionary import ANY_SEGMENT, DTYPES, TABLES, Columns
from apps.exports.models import Export
from apps.labels import consensus
from apps.labels.models import LabelSet
from apps.procedures.models import MappingPoint, Procedure, Segment
from apps.training import predictions
from apps.training.models import ModelVersion

Tables = Iterator[tuple[str, pd.DataFrame]]


def stored(queryset: QuerySet[Any], columns: Columns) -> pd.DataFrame:
    return read_frame(queryset, {name: (each.lookup or name, DTYPES[each.type]) for name, each in columns.items()})


def markers(export: Export, procedure: Procedure) -> Tables:
    segments = with_saturated(_timed(export, procedure))
    yield "electrograms", stored(segments.filter(kind=Segment.Kind.ELECTROGRAM), TABLES["electrograms"])
    yield "sites", stored(segments.filter(kind=Segment.Kind.SITE), TABLES["sites"])
    yield from places(export, procedure)


def places(export: Export, procedure: Procedure) -> Tables:
    points = MappingPoint.objects.filter(map__in=scope.maps(export).filter(procedure=procedure))
    tagged = points.annotate(tag_list=StringAgg("taggings__name__text", "; ", order_by="taggings__name__text"))
    yield "points", stored(tagged.order_by("map__number", "point_id", "id"), TABLES["points"])
    yield "lesions", stored(procedure.lesions.all(), TABLES["lesions"])


def methods(export: Export) -> pd.DataFrame:
    segments = scope.segments(export)
    used = Q(id__in=segments.values("markers__method")) | Q(id__in=segments.values("site_markers__method"))
    found = Method.objects.filter(used).order_by("created_at")
    return pd.DataFrame({"method": str(each.id), "description": json.dumps(each.description)} for each in found)


def label_sets(export: Export) -> QuerySet[LabelSet]:
    return LabelSet.objects.filter(id=export.label_set.id) if export.label_set else LabelSet.objects.all()


def labels(export: Export, procedure: Procedure) -> Tables:
    segments = scope.segments(export).filter(procedure=procedure)
    described = _described(export, procedure)
    for label_set in label_sets(export):
        named = {"label_set": label_set.name, "label_set_id": str(label_set.id)}
        yield "labels", described.merge(consensus.table(label_set, segments), on="segment").assign(**named)
        votes = consensus.standing(label_set, segments).sort_values("source")
        votes = votes[["segment", "source"]].assign(
            source_kind=votes["kind"],
            counts=votes["votes"],
            label=votes["value"].map(dict(enumerate(label_set.class_names))),
            simulated=votes["simulated"],
        )
        yield "votes", described.merge(votes, on="segment").assign(**named)


def models(export: Export) -> QuerySet[ModelVersion]:
    return ModelVersion.objects.filter(id=export.model.id) if export.model else predictions.promoted()


def predicted(export: Export, procedure: Procedure) -> Tables:
    segments = scope.segments(export).filter(procedure=procedure)
    described = _described(export, procedure)
    for version in models(export):
        found = described.merge(predictions.table(version, segments).reset_index(), on="segment").assign(
            model=str(version),
            model_id=str(version.id),
            simulated=procedure.simulated or version.simulated,
            trained_on_patient=version.trained_on.filter(patient=procedure.patient_id).exists(),
        )
        yield "predictions", found
        for name in version.classes:
            yield "probabilities", found.assign(label=name, probability=found[f"p_{name}"])


def _described(export: Export, procedure: Procedure) -> pd.DataFrame:
    """Without `simulated`, which is also true of a real signal's label if that came of simulated data."""
    return stored(_timed(export, procedure), ANY_SEGMENT).drop(columns="simulated")


def _timed(export: Export, procedure: Procedure) -> QuerySet[Segment]:
    def ms(samples: Any) -> ExpressionWrapper:
        return ExpressionWrapper(1000 * samples / F("recording__fs_hz"), FloatField())

    segments = scope.segments(export).filter(procedure=procedure).order_by("position", "id")
    return segments.annotate(from_ms=ms(F("start_sample")), length_ms=ms(F("stop_sample") - F("start_sample")))
