"""What the forms of the cohort pages offer."""

import json
from collections.abc import Iterator
from typing import Any

import pandas as pd

from apps.clinical import values
from apps.cohorts.models import Cohort, KeptClustering
from apps.cohorts.selection import Selection, described, select
from apps.labels.models import LabelSet
from apps.patients.models import DIAGNOSES, SEXES, Patient
from apps.procedures.models import CHAMBERS, SYSTEMS, Map, Procedure
from egmlab.analysis.formatting import marker_name, words
from egmlab.clustering import CARTO_FEATURES, METHODS
from egmlab.markers import MARKERS

_MOST_LEVELS = 30


def filter_form(filter: dict[str, Any]) -> dict[str, Any]:
    """Only the choices that some patient has, or that `filter` makes."""
    sources = {
        "diagnosis": (DIAGNOSES, Patient),
        "sex": (SEXES, Patient),
        "system": (SYSTEMS, Procedure),
        "chamber": (CHAMBERS, Map),
    }
    choices = {}
    for name, (labels, model) in sources.items():
        present = {*model.objects.order_by().values_list(name, flat=True).distinct(), *filter.get(name, ())}
        choices[name] = [
            (code, label, code in filter.get(name, ())) for code, label in labels.items() if code in present
        ]
    table = values.table(Patient.objects.all())
    return {
        "filter": filter,
        "choices": {name: options for name, options in choices.items() if options},
        "conditions": [
            (name, json.dumps(each), described({name: [each]}))
            for name in ("clinical", "labels")
            for each in filter.get(name, ())
        ],
        "columns": [
            {**column._asdict(), "levels": _levels(table[column.name], column.type)} for column in values.columns()
        ],
        "labels": [
            (json.dumps({"label_set": str(each.id), "label": label}), f"{each.name}: {label}")
            for each in LabelSet.objects.all()
            for label in each.class_names
        ],
        "patients": [
            (patient, *(str(patient.id) in filter.get(name, ()) for name in ("patients", "excluded_patients")))
            for patient in Patient.objects.all()
        ],
    }


def analysis_forms(cohort: Cohort) -> dict[str, Any]:
    last = cohort.clustering_runs.defer("result", "fitted").first()
    return {
        "last": last,
        "finished": cohort.clustering_runs.filter(result__isnull=False).only("id").first(),
        "methods": [(method, words(method)) for method in METHODS],
        "features": [
            (name, marker_name(name), name in (last.features if last else CARTO_FEATURES)) for name in MARKERS
        ],
        "kept": KeptClustering.objects.defer("model"),
        "site_labels": LabelSet.objects.filter(kind="site"),
        "splits": [
            (json.dumps([{"filter": each} for each in pair]), " against ".join(map(described, pair)))
            for pair in _splits(select(cohort.filter))
        ],
    }


def _levels(column: pd.Series, type: str) -> list[Any]:
    if type == "yes_no":
        return ["yes", "no"]
    return sorted(column.dropna().unique().tolist()) if type == "category" else []


def _splits(selection: Selection) -> Iterator[list[dict[str, Any]]]:
    """Pairs of filters that part the cohort in two. Whoever has no value is in neither."""
    for name in ("sex", "diagnosis"):
        levels = sorted(set(selection.patients.values_list(name, flat=True)) - {""})
        yield from ([{name: side} for side in sides] for sides in _each_against_the_rest(levels))
    table = values.table(selection.patients)
    for name, type in values.columns():
        known = sorted(table[name].dropna().tolist())
        if (
            type in ("yes_no", "category")
            and len(levels := sorted(set(known), reverse=type == "yes_no")) <= _MOST_LEVELS
        ):
            sides = _each_against_the_rest(levels)
            yield from ([{"clinical": [{"column": name, "equals": side}]} for side in pair] for pair in sides)
        elif type == "number" and known and known[-1] > (median := known[(len(known) - 1) // 2]):
            above = next(value for value in known if value > median)
            yield [{"clinical": [{"column": name, end: limit}]} for end, limit in (("min", above), ("max", median))]


def _each_against_the_rest(levels: list[Any]) -> list[tuple[list[Any], list[Any]]]:
    firsts = levels if len(levels) > 2 else levels[: len(levels) - 1]
    return [([first], [other for other in levels if other != first]) for first in firsts]
