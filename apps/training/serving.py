"""Models in memory, and live prediction."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

from django.conf import settings

from apps.common.errors import Refused
from apps.common.storage import local_path
from apps.jobs.runs import Run
from apps.training import steps
from apps.training.models import Dataset, ModelVersion
from egmlab import learning

MAX_WINDOWS = 100
_WARM_MODELS = 4  # in each process


def load(version: ModelVersion, dataset: Dataset | None = None) -> "learning.Model":
    """The model, with its classes named as the label set names them now, or as the dataset does."""
    version.check_usable()
    with steps.refusing():
        model = copy.copy(_warm(version.file))
    frozen = dataset.class_names if dataset else []
    names = [frozen[at] if at < len(frozen) else name for at, name in zip(version.places, version.classes, strict=True)]
    if model.positive is not None:
        model.positive = names[model.classes.index(model.positive)]
    model.classes = tuple(names)
    return model


@lru_cache(maxsize=_WARM_MODELS)
def _warm(file: str) -> "learning.Model":
    """A stored file never changes, and its name holds its organization."""
    with local_path(file) as path:
        return learning.load_model(path)


def score(
    run: Run, version: ModelVersion, dataset: Dataset, frozen: "learning.Dataset", patients: Iterable[object]
) -> "learning.Scores":
    model = load(version, dataset).to(settings.EGMLAB_DEVICE)
    return learning.score_model(model, frozen, patients, on_progress=lambda progress: run.report(progress.fraction))


def predict(version: ModelVersion, windows: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """Nothing of the windows is kept."""
    model, checked = load(version), []
    for index, given in enumerate(windows):
        with steps.refusing(field := f"windows.{index}"):
            checked.append(learning.Window(**given))
        if reason := model.recipe.unfit(checked[-1]):
            raise Refused(reason, field=field)
    with steps.refusing("windows"):
        found = model.predict(checked)
    return [
        {"label": label, "probabilities": dict(zip(model.classes, row, strict=True))}
        for label, row in zip(found.labels, found.probabilities.tolist(), strict=True)
    ]
