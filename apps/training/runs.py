"""A training run: its job plans the folds, each fold is a part, and the last to finish starts the evaluation."""

from collections.abc import Mapping, Sequence
from typing import Any

from django.db.models import QuerySet

from apps.audit import services as audit
from apps.common.errors import Conflict, Refused
from apps.common.storage import local_path
from apps.jobs import services as jobs
from apps.jobs.runs import Run
from apps.training import datasets, registry, steps
from apps.training.models import Dataset, Evaluated, Fold, TrainingRun
from egmlab import learning

_PLANNING_SHARE = 0.02


def start(
    dataset: Dataset,
    recipe: str,
    settings: Mapping[str, Any] | None = None,
    *,
    seed: int = 0,
    fold_count: int = 5,
    leaky: bool = False,
    held_out: Sequence[str] = (),
) -> TrainingRun:
    """With `held_out`, one model is trained on the other patients and tested on these."""
    datasets.check_usable(dataset)
    resolved = checked_settings(recipe, settings, dataset.label_set.kind)
    training = TrainingRun(dataset=dataset, recipe=recipe, settings=resolved, seed=seed, fold_count=fold_count)
    training.leaky, training.held_out = leaky, list(held_out)
    training.job = jobs.start("training", own_share=_PLANNING_SHARE, training=str(training.id))
    training.save(force_insert=True)
    audit.record("training.started", training, recipe=recipe)
    return training


def checked_settings(name: str, settings: Mapping[str, Any] | None, kind: str) -> dict[str, Any]:
    with steps.refusing("recipe"):
        recipe = learning.recipe(name)
    if recipe.kind != kind:
        raise Refused(f"{name} classifies {recipe.kind}s, and this label set is for {kind}s.", field="recipe")
    with steps.refusing("settings"):
        return recipe.resolve(settings)


def plan(run: Run, training: str) -> None:
    with run.transaction():
        stored = TrainingRun.objects.get(id=training)
    if stored.fingerprint:
        return
    dataset = datasets.when_frozen(run, stored.dataset_id)
    with datasets.opened(dataset) as frozen:
        learning.recipe(stored.recipe).check(frozen, stored.settings)
        folds = _folds(stored, frozen)
    stored.fingerprint, stored.warnings = dataset.fingerprint, [*stored.warnings, *dataset.warnings]
    with steps.writing(run):
        stored.save(update_fields=["fingerprint", "scheme", "warnings"])
        for role, planned in folds:
            fold = Fold(run=stored, role=role, index=planned.index, plan=planned.to_dict())
            fold.job = jobs.start("train", parent=run.job, fold=str(fold.id))
            fold.save(force_insert=True)


def _folds(training: TrainingRun, frozen: "learning.Dataset") -> "list[tuple[Fold.Role, learning.Fold]]":
    """Also sets the run's scheme and warnings."""
    if training.held_out:
        training.scheme = "held-out"
        return [(Fold.Role.HONEST, learning.hold_out(frozen, training.held_out, seed=training.seed))]
    honest = learning.plan_folds(frozen, folds=training.fold_count, seed=training.seed)
    training.scheme, training.warnings = honest.scheme, list(honest.warnings)
    folds = [(Fold.Role.HONEST, fold) for fold in honest.folds]
    if training.leaky:
        random = learning.plan_folds(frozen, folds=training.fold_count, seed=training.seed, leaky=True)
        folds += [(Fold.Role.LEAKY, fold) for fold in random.folds]
    return [*folds, (Fold.Role.FINAL, honest.final)]


def dataset_of(training: TrainingRun) -> Dataset:
    """Its dataset, if that is still what the folds were planned for."""
    datasets.check_usable(training.dataset)
    if training.dataset.fingerprint != training.fingerprint:
        raise Conflict("A patient has been erased from the dataset since this run began. Start a new run.")
    return training.dataset


def scores_of(training: TrainingRun, role: str = Fold.Role.HONEST) -> "list[learning.Scores]":
    stored: QuerySet[Fold, Any] = training.folds.filter(role=role).values_list("scores", flat=True)
    return [learning.Scores.from_dict(each) for each in stored]


def take_evaluation(evaluated: Evaluated, evaluation: dict[str, Any]) -> None:
    evaluated.evaluation, evaluated.metrics = evaluation, evaluation["metrics"]
    evaluated.intervals = evaluation["intervals"]
    evaluated.warnings = [*evaluated.warnings, *evaluation["warnings"]]


def conclude(run: Run, training: str) -> None:
    """Pool the folds, and enter the model in the registry."""
    with run.transaction():
        stored = TrainingRun.objects.select_related("dataset__job", "dataset__label_set").get(id=training)
        if stored.metrics is not None:
            return
        dataset = dataset_of(stored)
        honest, leaky = scores_of(stored), scores_of(stored, Fold.Role.LEAKY)
        maker = stored.folds.exclude(model_file="").defer("scores").get()
    with datasets.opened(dataset) as frozen, local_path(maker.model_file) as path:
        take_evaluation(stored, learning.evaluate(frozen, honest, seed=stored.seed))
        if leaky:
            found = learning.evaluate(frozen, leaky, seed=stored.seed)
            stored.leaky_metrics, stored.leaky_intervals = found["metrics"], found["intervals"]
        description, sha256 = learning.load_model(path).describe(), registry.sha256_of(path)
    with steps.writing(run):
        stored.save()
        registry.add(
            dataset.label_set,
            description,
            places=[dataset.class_names.index(name) for name in description["classes"]],
            patients=dataset.members.filter(key__in=maker.plan["train_patients"]).values_list("patient", flat=True),
            file=maker.model_file,
            sha256=sha256,
            run=stored,
        )
        stored.folds.update(model_file="")
        steps.wake_waiting_jobs()
