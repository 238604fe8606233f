"""Train one fold, and score a model on a dataset."""

import hashlib
import json
import os
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from egmlab.learning import _catalog
from egmlab.learning._dataset import Dataset
from egmlab.learning._feed import Feed, Prepared
from egmlab.learning._folds import Fold, checked_seed, rows_of_known
from egmlab.learning._metrics import best_threshold
from egmlab.learning._model import Model
from egmlab.learning._progress import Progress, Reporter
from egmlab.learning._recipe import Context, Method, Recipe, Settings
from egmlab.learning._scores import Scores
from egmlab.learning._window import Array, LearningError

_BATCH = 32
_ROWS_TO_FIT_INPUT = 2000


class Trained(NamedTuple):
    model: Model
    scores: Scores  # on the fold's test patients


def train_fold(
    dataset: Dataset,
    recipe: Recipe | str,
    fold: Fold,
    settings: Settings | None = None,
    *,
    seed: int = 0,
    device: str | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    pretrained: str | os.PathLike[str] | None = None,
) -> Trained:
    """Fit everything on the fold's training part, then score its test part.

    The rest concerns networks alone. `device` is torch's name for one, by default CUDA, MPS or the CPU, whichever is
    there. `checkpoint` is a file to write after each epoch, and to go on from if this same run wrote it; the caller
    deletes it. `pretrained` is a backbone's safetensors file, or a folder with NAME.safetensors, to use in place of a
    download: it is the operator's to set, never a user's.
    """
    recipe = recipe if isinstance(recipe, Recipe) else _catalog.recipe(recipe)
    settings, learner = recipe.check(dataset, settings), recipe._learner
    fit, validation, test = fold.rows(dataset)
    fits_threshold = dataset.positive is not None and settings.get("threshold") == "fitted"
    if isinstance(learner, Method) and not fits_threshold:  # there is nothing for the validation patients to choose
        fit, validation = np.union1d(fit, validation), validation[:0]
    counts = np.bincount(dataset.labels[fit], minlength=len(dataset.classes))
    if len(counts) < 2 or not counts.all():
        raise LearningError("The training part must hold two classes or more, and every class of the dataset.")
    fold_seed = int(np.random.SeedSequence([checked_seed(seed), fold.index]).generate_state(1)[0])

    report, prepared = Reporter(on_progress), Prepared(dataset, recipe, settings)
    report("preparing", 0.0)
    # Not a row of the dataset, or loading libraries and compiling kernels would be charged to that row in each fold.
    trial = recipe._prepare(recipe._trial_window(), settings)
    model = Model._untrained(recipe, settings, dataset, np.union1d(fit, validation), seed)
    started = prepared.clock()
    if recipe._fit_input:
        sample = np.random.default_rng(fold_seed).permutation(fit)[:_ROWS_TO_FIT_INPUT]
        model._fitted = recipe._fit_input([prepared[row] for row in sample.tolist()])
    model._shape = recipe._present([trial], Context(settings, model._fitted)).shape[1:]
    feed = Feed(prepared, fit, model._fitted, fold_seed)

    def validate() -> tuple[Array, Array]:
        return _probabilities(model, prepared, validation, lambda _: report.again()), dataset.labels[validation]

    if isinstance(learner, Method):
        _fit_method(model, learner, feed, fold_seed, report)
        seconds = prepared.clock() - started
    else:
        from egmlab.learning import _loop

        run = json.dumps([dataset.fingerprint, recipe.name, settings, fold.to_dict(), seed], sort_keys=True)
        seconds = _loop.train(
            model,
            feed,
            validate if len(validation) else None,
            seed=fold_seed,
            device=device,
            report=report,
            cpu_clock=prepared.clock,
            checkpoint=None if checkpoint is None else (Path(checkpoint), hashlib.sha256(run.encode()).hexdigest()),
            pretrained=None if pretrained is None else Path(pretrained),
        )
    if fits_threshold and model.positive is not None and len(validation):
        started, positive = prepared.clock(), model.classes.index(model.positive)
        probabilities, labels = validate()
        model.threshold = best_threshold(probabilities[:, positive], labels == positive)
        seconds += prepared.clock() - started
    model._training |= {"seconds": seconds, "history": report.history}
    scores = _score(model, prepared, test, report, leaky=fold.leaky)
    model.to("cpu")
    return Trained(model, scores)


def score_model(
    model: Model,
    dataset: Dataset,
    patients: Iterable[object] | None = None,
    *,
    on_progress: Callable[[Progress], None] | None = None,
) -> Scores:
    """Test a model on some or all of a dataset's patients. It is for the caller to leave out those it was trained on.

    Classes are matched by name.
    """
    rows = np.arange(len(dataset)) if patients is None else rows_of_known(dataset, patients)
    model.recipe._check_rows(dataset, rows)
    if not set(dataset.classes) & set(model.classes):
        raise LearningError(
            f"The model's classes ({', '.join(model.classes)}) are not the dataset's ({', '.join(dataset.classes)})."
        )
    return _score(model, Prepared(dataset, model.recipe, model.settings), rows, Reporter(on_progress), leaky=False)


def _fit_method(model: Model, method: Method, feed: Feed, seed: int, report: Reporter) -> None:
    inputs, labels = [], []
    for batch, its_labels, done in feed.batches(_BATCH, limit=model.settings.get("max_rows")):
        inputs.append(batch)
        labels.append(its_labels)
        report("preparing", done)
    report("training", 0.0)
    table, inputs = np.concatenate(inputs), []
    model._arrays = method.fit(table, np.concatenate(labels), model.classes, model.settings, seed)


def _probabilities(model: Model, prepared: Prepared, rows: Array, tell: Callable[[float], None]) -> Array:
    parts = [np.empty((0, len(model.classes)))]
    for start in range(0, len(rows), _BATCH):
        tell(start / len(rows))
        parts.append(model._probabilities([prepared[row] for row in rows[start : start + _BATCH].tolist()]))
    return np.concatenate(parts)


def _score(model: Model, prepared: Prepared, rows: Array, report: Reporter, *, leaky: bool) -> Scores:
    clock = prepared.clock if model._device == "cpu" else time.perf_counter
    started = clock()
    found = _probabilities(model, prepared, rows, lambda done: report("scoring", done))
    classes = tuple(dict.fromkeys(prepared.dataset.classes + model.classes))
    columns = np.array([classes.index(name) for name in model.classes])
    probabilities = np.zeros((len(rows), len(classes)))
    probabilities[:, columns] = found
    return Scores(
        fingerprint=prepared.dataset.fingerprint,
        recipe=model.recipe.name,
        classes=classes,
        rows=rows,
        probabilities=probabilities,
        predicted=columns[model._decide(found)],
        leaky=leaky,
        threshold=model.threshold,
        parameters=model.parameters,
        train_seconds=model._training["seconds"],
        predict_seconds=clock() - started,
        history=tuple(model._training["history"]),
    )
