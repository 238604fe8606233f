"""The simulated hospital's labels, and its waiting round. Import it once Django is set up."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from apps.labels import label_sets, ledger, rounds, tags
from apps.labels.models import LabelSet, Round, Source
from apps.patients import services as patients
from apps.procedures.models import MappingPoint
from egmlab.anonymization import fold
from egmlab.simulation import DISPERSION_TAGS

_ROUND_SIZE = 30


def add(truths: Mapping[str, pd.DataFrame], rater: str) -> None:
    """`truths` has the simulator's table for each new patient's identifier. What a user has changed stays."""
    dispersion, abnormality = label_sets.ready_made("dispersion"), label_sets.ready_made("abnormality")
    if not dispersion.tag_rules.exists():
        tags.save(dispersion, [_rule(tag) for tag in tags.overview(dispersion)], untagged="non-dispersion")
    for identifier, truth in truths.items():
        points = MappingPoint.objects.filter(map__procedure__patient=patients.find(identifier), segment__isnull=False)
        places = pd.DataFrame(
            list(points.values_list("point_id", "segment", "segment__site")), columns=["point_id", "segment", "site"]
        )
        known = truth.merge(places)
        # The tags label the sites, so there the truth is a reference to check them against, and has no vote.
        dispersed = known["dispersed"].map({1: "dispersion", 0: "non-dispersion"})
        _record(dispersion, dict(zip(known["site"], dispersed, strict=True)), votes=False)
        _record(abnormality, dict(zip(known["segment"], known["class"], strict=True)), votes=True)
    if not dispersion.rounds.exists() and ledger.standing().filter(source__label_set=dispersion).exists():
        name = "Dispersion in simulated sites"
        rounds.create(dispersion, [rater], name=name, selection=Round.Selection.SAMPLE, size=_ROUND_SIZE)


def _rule(tag: Mapping[str, Any]) -> dict[str, object]:
    means_dispersion = fold(tag["spellings"][0].text) in map(fold, DISPERSION_TAGS)
    return {"name": tag["name"], "label": "dispersion" if means_dispersion else None}


def _record(label_set: LabelSet, labels: Mapping[Any, str], *, votes: bool) -> None:
    source = ledger.source_named(label_set, Source.Kind.SIMULATOR, "The simulator's truth", votes=votes)
    values = label_sets.values_by_name(label_set)
    ledger.record(source, {segment: values.get(label) for segment, label in labels.items()})
