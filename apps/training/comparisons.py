"""Many runs on one dataset, side by side, with the baselines and the paired differences."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from apps.audit import services as audit
from apps.common.errors import Refused
from apps.jobs import services as jobs
from apps.jobs.runs import Run
from apps.training import datasets, runs, steps
from apps.training.models import METRICS, Comparison, Dataset, Entrant, Fold, TrainingRun
from egmlab import learning
from egmlab.analysis.formatting import counted

MAX_RUNS = 40
BASELINES = ("always-commonest", "dispersion-detector")
_LEAKY = ", leaky"


def of_recipes(
    dataset: Dataset,
    recipes: Sequence[str],
    settings: Mapping[str, Mapping[str, Any]] | None = None,
    *,
    name: str = "",
    reference: str = "",
    detector: bool | None = None,
    **plan: Any,
) -> Comparison:
    """Start a run of each recipe, all on the same folds. `plan` is their `seed`, `fold_count` and `leaky`."""
    if set(settings or {}) - set(recipes):
        raise Refused("The settings are by recipe, and each must be among `recipes`.", field="settings")
    started = [runs.start(dataset, each, (settings or {}).get(each), **plan) for each in dict.fromkeys(recipes)]
    return _create(started, name, reference, detector, owns_runs=True)


def of_runs(
    chosen: Sequence[TrainingRun], *, name: str = "", reference: str = "", detector: bool | None = None
) -> Comparison:
    chosen = list(dict.fromkeys(chosen))
    if len({training.dataset_id for training in chosen}) > 1:
        raise Refused("Only runs on one dataset can be compared.", field="runs")
    if any(training.held_out for training in chosen):
        raise Refused("A challenger was tested on some patients only, and cannot be compared here.", field="runs")
    datasets.check_usable(chosen[0].dataset)
    return _create(chosen, name, reference, detector, owns_runs=False)


def _create(
    chosen: Sequence[TrainingRun], name: str, reference: str, detector: bool | None, *, owns_runs: bool
) -> Comparison:
    dataset, repeats = chosen[0].dataset, Counter(training.recipe for training in chosen)
    rows = {training.recipe if repeats[training.recipe] == 1 else str(training): training for training in chosen}
    if reference and reference not in (*rows, *BASELINES):
        raise Refused(f"The reference must be one of: {', '.join([*rows, *BASELINES])}.", field="reference")
    comparison = Comparison(dataset=dataset, reference=reference, detector=detector, owns_runs=owns_runs)
    comparison.name = name or f"{counted(len(rows), 'recipe')} on {dataset.name}"[:200]
    comparison.job = jobs.start("comparison", comparison=str(comparison.id))
    comparison.save(force_insert=True)
    Entrant.objects.bulk_create(Entrant(comparison=comparison, run=run, name=row) for row, run in rows.items())
    audit.record("comparison.started", comparison, runs=len(rows))
    return comparison


def cancel(comparison: Comparison) -> Comparison:
    comparison.job = jobs.cancel(comparison.job)
    if comparison.owns_runs:
        for entrant in comparison.entrants.select_related("run__job"):
            steps.stop(entrant.run.job)
    return comparison


def compare(run: Run, comparison: str) -> None:
    """Once every run has ended. One that gave no figures is left out, with the reason."""
    with run.transaction():
        stored = Comparison.objects.get(id=comparison)
        entrants = list(stored.entrants.select_related("run__job").defer("run__evaluation"))
    if stored.result is not None:
        return
    if not all(each.run.metrics is not None or each.run.job.finished for each in entrants):
        run.postpone()
    dataset = datasets.when_frozen(run, stored.dataset_id)
    left_out = {each.name: why for each in entrants if (why := _why_not(each.run, dataset))}
    if len(left_out) == len(entrants):
        raise Refused(f"No run gave figures. {left_out[entrants[0].name]}")
    scores, makers = {}, {}
    with run.transaction():
        for each in (each for each in entrants if each.name not in left_out):
            for name, role in ((each.name, Fold.Role.HONEST), (each.name + _LEAKY, Fold.Role.LEAKY)):
                if found := runs.scores_of(each.run, role):
                    scores[name], makers[name] = found, str(each.run_id)
    with datasets.opened(dataset) as frozen:
        detector = datasets.means_dispersion(frozen.positive) if stored.detector is None else stored.detector
        reference = None if stored.reference in left_out else stored.reference or None
        result = learning.compare(frozen, scores, reference=reference, detector=detector)
    told = [warning for each in entrants if each.name not in left_out for warning in each.run.warnings]
    result["warnings"] = list(dict.fromkeys([*told, *result["warnings"]]))
    result["rows"] = [row | {"run": makers.get(row["name"])} for row in result["rows"]]
    result["left_out"] = [{"name": name, "reason": why} for name, why in left_out.items()]
    with run.transaction():
        Comparison.objects.filter(id=comparison).update(result=result)


def _why_not(training: TrainingRun, dataset: Dataset) -> str:
    if training.metrics is None:
        return steps.why_ended(training.job)
    return "" if training.fingerprint == dataset.fingerprint else "A patient has been erased from the dataset since."


def as_table(result: dict[str, Any]) -> pd.DataFrame:
    """A row for each run and baseline: its figures, its costs, and its differences from the reference."""
    differences = {each["name"]: each for each in result["differences"]}
    rows = []
    for row in result["rows"]:
        facts = {name: row[name] for name in ("name", "recipe", "leaky", "baseline")}
        costs = {name: row[name] for name in ("train_seconds", "parameters", "predict_ms")}
        against = _flat(differences[row["name"]], "_difference") if row["name"] in differences else {}
        shared = {"simulated": result["simulated"], "positive": result["positive"], "reference": result["reference"]}
        rows.append(facts | shared | _flat(row, "") | costs | against)
    return pd.DataFrame(rows)


def _flat(figures: dict[str, Any], suffix: str) -> dict[str, float | None]:
    flat: dict[str, float | None] = {}
    for name in METRICS:
        low, high = figures["intervals"][name] or (None, None)
        flat |= {name + suffix: figures["metrics"][name], f"{name}{suffix}_low": low, f"{name}{suffix}_high": high}
    return flat
