"""One turn of a schedule. Its job freezes a dataset, trains a challenger and judges it, and is postponed between."""

import hashlib
import json
import math
from collections.abc import Collection
from typing import Any

import pandas as pd
from django.utils import timezone

from apps.common.errors import Refused
from apps.jobs.models import Status
from apps.jobs.runs import Run
from apps.training import datasets, decisions, registry, runs, serving, steps, turns
from apps.training.models import ModelVersion, Retraining, Schedule
from apps.training.turns import Decision
from egmlab import learning

_HELD_OUT_SHARE = 0.25
_FEWEST_HELD_OUT = 2  # an interval needs two patients
_CHANCE = "always-commonest"


def retrain(run: Run, retraining: str) -> None:
    with run.transaction():
        turn = Retraining.objects.get(id=retraining)
        if not turn.decision and (
            turn.schedule is None or turn.schedule.retrainings.filter(created_at__gt=turn.created_at).exists()
        ):
            raise Refused("This turn's schedule has been deleted, or has had a later turn.")
    if not turn.decision:
        assert turn.schedule
        try:
            _advance(run, turn, turn.schedule)
        except Refused as refusal:
            with steps.writing(run):
                turns.record(turn, Decision.NOT_JUDGED, str(refusal))
    decisions.send_email(run, turn)


def _advance(run: Run, turn: Retraining, schedule: Schedule) -> None:
    if turn.dataset_id is None:
        _begin(run, turn, schedule)
        if turn.decision:
            return
    dataset = datasets.when_frozen(run, turn.dataset_id)
    with steps.writing(run):
        if turn.run is None:
            keys = dataset.members.filter(key__in=turn.held_out).values_list("key", flat=True)
            if not keys:
                raise Refused("The patients chosen for the test have no labels any more.")
            turn.run = runs.start(dataset, schedule.recipe, schedule.settings, held_out=sorted(map(str, keys)))
            turn.save()
        training, is_over = turn.run, turn.run.job.finished
    if training.metrics is None:
        if not is_over:
            run.postpone()
        raise Refused(f"No challenger was trained. {steps.why_ended(training.job)}")
    _judge(run, turn, schedule)


def _begin(run: Run, turn: Retraining, schedule: Schedule) -> None:
    with run.transaction():
        label_set, cohort = schedule.label_set, schedule.cohort
        labels = datasets.labelled(label_set, cohort.filter if cohort else {}, schedule.places)
        turn.champion = registry.champion(label_set)
        seen = _seen_by(turn.champion)
        last = schedule.retrainings.exclude(digest="").exclude(decision="").first()
        failed = last.run if last and last.run and last.run.job.status == Status.FAILED else None
    turn.digest = _digest(labels, schedule)
    is_same = last is not None and turn.digest == last.digest
    if is_same and not turn.forced and failed is None:
        with steps.writing(run):
            turns.record(turn, Decision.UNCHANGED, "No label has changed since the last turn.")
        return
    turn.held_out = held_out(labels, seen, str(schedule.id))
    with steps.writing(run):
        if is_same and failed and not failed.dataset.unusable:  # a lasting fault must not fill the disk
            turn.dataset = failed.dataset
            turn.save()
            return
        classes = schedule.places and [label_set.class_names[place] for place in schedule.places]
        positive = turn.champion.positive if turn.champion else None
        turn.dataset = datasets.create(
            f"{schedule.name[:180]}, {timezone.localtime():%Y-%m-%d %H:%M}",
            label_set,
            cohort,
            classes=classes,
            positive=positive if not classes or positive in classes else None,
        )
        turn.save()


def _seen_by(version: ModelVersion | None) -> set[str]:
    return set(map(str, version.trained_on.values_list("patient", flat=True))) if version else set()


def _digest(labels: pd.DataFrame, schedule: Schedule) -> str:
    asked = json.dumps([schedule.recipe, schedule.settings], sort_keys=True)
    return hashlib.sha256((asked + labels[["place", "patient"]].sort_index().to_csv()).encode()).hexdigest()


def held_out(labels: pd.DataFrame, seen: Collection[str], salt: str) -> list[str]:
    """The test patients: those whom the champion has not seen, up to a quarter of all.

    They are taken in a fixed order, so that much the same ones stay out of training from turn to turn. The holders of
    each class take turns.
    """
    rarity = labels["place"].map(labels.groupby("place")["patient"].nunique())
    rarest = labels.assign(rarity=rarity).sort_values(["rarity", "place"]).groupby("patient")["place"].first()
    new = rarest[~rarest.index.isin(seen)]
    if len(new) < _FEWEST_HELD_OUT:
        whom = "whom the champion was not trained on" if seen else "to test on"
        raise Refused(
            f"A fair test needs {_FEWEST_HELD_OUT} labelled patients {whom}, and has {len(new)}. Label new patients."
        )
    new = new.loc[sorted(new.index, key=lambda id: hashlib.sha256(f"{salt} {id}".encode()).digest())]
    turns = new.groupby(new).cumcount().sort_values(kind="stable")
    return sorted(turns.index[: max(_FEWEST_HELD_OUT, math.ceil(_HELD_OUT_SHARE * len(rarest)))])


def _judge(run: Run, turn: Retraining, schedule: Schedule) -> None:
    assert turn.run
    with run.transaction():
        training, dataset = turn.run, runs.dataset_of(turn.run)
        turn.challenger, scores = training.model, {"challenger": runs.scores_of(training)}
        champion = ModelVersion.objects.select_related("label_set").filter(id__in=[turn.champion_id]).first()
        tested = dataset.members.filter(key__in=training.held_out)
        if champion and champion.trained_on.filter(patient__in=tested.values("patient")).exists():
            raise Refused("A test patient has been merged with one whom the champion was trained on.")
    with datasets.opened(dataset) as frozen:
        if champion:
            scores["champion"] = [serving.score(run, champion, dataset, frozen, training.held_out)]
        compared = learning.compare(frozen, scores, reference="champion" if champion else _CHANCE, detector=False)
    # Without a champion it must beat the baseline in AUC too, since mere guessing earns some F1.
    contests = [contest(compared, metric, schedule) for metric in [*["auc"] * (champion is None), schedule.metric]]
    turn.contest = next((each for each in contests if not decisions.is_better(each)), contests[-1])
    with steps.writing(run):
        decisions.decide(turn, schedule)


def contest(compared: dict[str, Any], metric: str, schedule: Schedule) -> dict[str, Any]:
    rows = {row["name"]: row["metrics"][metric] for row in compared["rows"]}
    lead = next(each for each in compared["differences"] if each["name"] == "challenger")
    return {
        "metric": metric,
        "champion": rows[compared["reference"]],
        "challenger": rows["challenger"],
        "difference": lead["metrics"][metric],
        "interval": lead["intervals"][metric],
        "min_gain": schedule.min_gain,
        "require_interval": schedule.require_interval,
        **{name: compared[name] for name in ("patients", "segments", "simulated")},
    }
