"""Train, evaluate and serve classifiers of sites, electrograms and beats. See docs/recipes.md and docs/evaluation.md.

Importing this and listing recipes is cheap: torch and scikit-learn load when something needs them. Whatever a user can
put right raises `LearningError`, in a sentence that can be shown to them.

Freeze a dataset, a piece at a time. The same content in the same order has the same fingerprint:

    with DatasetWriter(path, "site", classes=["other", "dispersed"], positive="dispersed") as writer:
        writer.add(Window(signals, fs, layout=..., slots=..., features={"dispersion_score": 0.8}),
                   id=segment_id, patient=patient_id, label="other", simulated=False)
    dataset = Dataset(path)     # a context manager: .fingerprint .kind .classes .simulated .describe() .window(row)

The windows of beats come from `beat_windows(signals, fs, peaks)`, since a beat is judged against its recording.

Choose a recipe, and plan the folds. All three calls are quick, and refuse what cannot work:

    [each.describe() for each in recipes()]          # name, kind, summary, paper, settings, as JSON
    settings = recipe("matrix-lenet-4x3").check(dataset, {"epochs": 20})       # with the defaults filled in
    plan = plan_folds(dataset, folds=5, seed=0, leaky=False)                   # .folds .final .scheme .warnings

Train each fold wherever there is a worker. `Fold` and `Scores` travel as JSON, by `to_dict` and `from_dict`:

    model, scores = train_fold(dataset, "matrix-lenet-4x3", fold, settings, seed=0, device=None,
                               on_progress=callback, checkpoint=path)

`callback` gets a `Progress` about once a second and after each epoch; what it raises passes through, which is how to
cancel. Called again with the same `checkpoint`, a network goes on from its last whole epoch. `plan.final` trains on
every patient and tests on none: its model is the one to keep.

Pool the folds. Both results are JSON, with None for what is undefined:

    evaluate(dataset, [scores, ...])      # metrics, intervals, classes, patients, confusion, curves, worst, cost
    compare(dataset, {"ours": [scores, ...], "theirs": [...]})       # rows with baselines, and paired differences

Keep and use a model:

    model.save(path); model = load_model(path)       # one safetensors file, safe to take from a stranger
    model.describe()                                 # the facts of a model card, `holds_training_signals` among them
    model.predict([Window(signals, fs)])             # .probabilities (windows x model.classes) and .labels
    model.recipe.unfit(window)                       # why `predict` would refuse that window, or ""
    model.export_onnx(path)                          # if model.recipe.is_network

To validate a model on other data, or to set a champion against a challenger on patients that neither has seen:

    evaluate(dataset, [score_model(model, dataset)])
    challenger, its_scores = train_fold(dataset, name, hold_out(dataset, unseen))
    compare(dataset, {"champion": [score_model(champion, dataset, unseen)], "challenger": [its_scores]},
            reference="champion")["differences"]

A model holds no patient's identifier, so the caller keeps `fold.train_patients` to know whom it has seen.
"""

import importlib
from typing import TYPE_CHECKING, Any

from egmlab.learning._catalog import recipe, recipes
from egmlab.learning._recipe import Recipe, Setting
from egmlab.learning._window import KINDS, LearningError, Window

if TYPE_CHECKING:
    from egmlab.learning._beat_windows import beat_windows
    from egmlab.learning._comparison import compare
    from egmlab.learning._dataset import Dataset, DatasetWriter
    from egmlab.learning._evaluation import evaluate
    from egmlab.learning._folds import Fold, Plan, hold_out, plan_folds
    from egmlab.learning._model import Model, Prediction, load_model
    from egmlab.learning._progress import Progress
    from egmlab.learning._scores import Scores
    from egmlab.learning._training import Trained, score_model, train_fold

__all__ = [
    "KINDS",
    "Dataset",
    "DatasetWriter",
    "Fold",
    "LearningError",
    "Model",
    "Plan",
    "Prediction",
    "Progress",
    "Recipe",
    "Scores",
    "Setting",
    "Trained",
    "Window",
    "beat_windows",
    "compare",
    "evaluate",
    "hold_out",
    "load_model",
    "plan_folds",
    "recipe",
    "recipes",
    "score_model",
    "train_fold",
]

_HOMES = {
    "_beat_windows": ("beat_windows",),
    "_comparison": ("compare",),
    "_dataset": ("Dataset", "DatasetWriter"),
    "_evaluation": ("evaluate",),
    "_folds": ("Fold", "Plan", "hold_out", "plan_folds"),
    "_model": ("Model", "Prediction", "load_model"),
    "_progress": ("Progress",),
    "_scores": ("Scores",),
    "_training": ("Trained", "score_model", "train_fold"),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
