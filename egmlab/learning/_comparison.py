"""Many runs on the same segments, beside what needs no training."""

import time
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from egmlab import dispersion
from egmlab.learning._dataset import Dataset
from egmlab.learning._evaluation import Tested
from egmlab.learning._folds import LEAKY_WARNING
from egmlab.learning._scores import Scores
from egmlab.learning._window import Array, LearningError

_MAJORITY, _DETECTOR = "always-commonest", "dispersion-detector"


def compare(
    dataset: Dataset,
    runs: Mapping[str, Sequence[Scores]],
    *,
    reference: str | None = None,
    detector: bool = True,
    draws: int = 2000,
    seed: int = 0,
) -> dict[str, Any]:
    """Set runs side by side, each given as the scores of its folds under a name. The result is JSON:

        rows          by falling F1, the leaky ones last: name, recipe, leaky, baseline, metrics, intervals,
                      parameters, train_seconds (a fold), predict_ms (a segment)
        reference     the row to which the others are compared; by default the best honest run
        differences   for each other row: name, and the metrics and intervals of that row minus the reference
        and positive, segments, patients, simulated and warnings

    Every row is given the same resampled patients, so the differences are paired. The baselines are
    "always-commonest" and, for two classes of sites, "dispersion-detector", which takes the positive class to mean
    dispersed: pass `detector=False` if it does not. It uses the feature `dispersion_score` where a segment has it.
    """
    if not runs:
        raise LearningError("There is no run to compare.")
    if {_MAJORITY, _DETECTOR} & set(runs):
        raise LearningError(f"The names {_MAJORITY} and {_DETECTOR} are those of the baselines.")
    tested = {name: Tested(dataset, folds, draws, seed) for name, folds in runs.items()}
    first = next(iter(tested.values()))
    if any(not np.array_equal(each.scores.rows, first.scores.rows) for each in tested.values()):
        raise LearningError("These runs were not tested on the same segments, so they cannot be compared.")
    tested[_MAJORITY] = Tested(dataset, [_majority(dataset, first.scores.rows)], draws, seed)
    if detector and dataset.kind == "site" and first.positive is not None:
        tested[_DETECTOR] = Tested(dataset, [_detector(dataset, first.scores.rows, first.positive)], draws, seed)

    order = sorted(tested, key=lambda name: (tested[name].scores.leaky, -np.nan_to_num(tested[name].leading["f1"][0])))
    if reference is None:
        reference = next(name for name in order if name in runs)
    if reference not in tested:
        raise LearningError(f"The reference must be one of {', '.join(tested)}.")
    base = tested[reference].leading
    return {
        "positive": dataset.positive,
        "segments": len(first.labels),
        "patients": len(first.patients),
        "simulated": dataset.simulated,
        "warnings": [LEAKY_WARNING] * any(each.scores.leaky for each in tested.values()) + first.warnings(dataset),
        "reference": reference,
        "rows": [_row(name, tested[name], baseline=name not in runs) for name in order],
        "differences": [
            {"name": name} | first.stated({key: values - base[key] for key, values in tested[name].leading.items()})
            for name in order
            if name != reference
        ],
    }


def _row(name: str, tested: Tested, *, baseline: bool) -> dict[str, Any]:
    facts = {"name": name, "recipe": tested.scores.recipe, "leaky": tested.scores.leaky, "baseline": baseline}
    row = facts | tested.stated(tested.leading) | tested.cost()
    return row | {"predict_ms": None} if baseline and not row["predict_ms"] else row


def _majority(dataset: Dataset, rows: Array) -> Scores:
    shares = np.bincount(dataset.labels) / len(dataset)
    return Scores(
        fingerprint=dataset.fingerprint,
        recipe=_MAJORITY,
        classes=dataset.classes,
        rows=rows,
        probabilities=np.tile(shares, (len(rows), 1)),
        predicted=np.full(len(rows), shares.argmax()),
    )


def _detector(dataset: Dataset, rows: Array, positive: int) -> Scores:
    """A site that cannot be judged counts as not dispersed."""
    score = dataset.feature("dispersion_score")[rows]
    unknown, started = np.flatnonzero(np.isnan(score)), time.process_time()
    for at in unknown:
        window = dataset.window(rows[at])
        score[at] = dispersion.score(window.signals, window.fs, layout=window.layout, slots=window.slots)
    seconds = time.process_time() - started if len(unknown) == len(rows) else 0.0
    return Scores(
        fingerprint=dataset.fingerprint,
        recipe=_DETECTOR,
        classes=dataset.classes,
        rows=rows,
        probabilities=np.column_stack([1 - score, score] if positive else [score, 1 - score]),
        predicted=np.where(score >= 0.5, positive, 1 - positive),
        predict_seconds=seconds,
    )
