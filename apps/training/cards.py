"""A model's card: what it is for, what it learned from, and how well it did. It names no patient."""

from typing import Any

from apps.training.models import Evaluated, ModelVersion
from egmlab import NOTICE
from egmlab.analysis.formatting import counted

_OF_MODEL = ("recipe", "summary", "paper", "kind", "settings", "threshold", "parameters", "input_shape")


def warnings(version: ModelVersion) -> list[str]:
    found = list(version.description["warnings"])
    if version.erased_patients:
        found.append(f"It was trained on {counted(version.erased_patients, 'patient')} erased since. Train it again.")
    return found


def card(version: ModelVersion) -> dict[str, Any]:
    described, run = version.description, version.run
    training = {name: value for name, value in described["training"].items() if name != "history"}
    if run:
        training |= {"dataset": run.dataset.name, "label_rule": version.label_set.rule}
    validations = version.validations.filter(metrics__isnull=False).select_related("dataset")
    return {
        "name": str(version),
        "use": f"It sorts {version.kind}s into: {', '.join(version.classes)}. {NOTICE}",
        "warnings": warnings(version),
        "model": {name: described[name] for name in _OF_MODEL}
        | {"classes": version.classes, "positive": version.positive, "sha256": version.sha256},
        "training": training | {"imported": run is None},
        "performance": run and _performance(run) | {"scheme": run.scheme},
        "validations": [
            _performance(each) | {"dataset": each.dataset.name, "date": f"{each.created_at:%Y-%m-%d}"}
            for each in validations
        ],
    }


def _performance(evaluated: Evaluated) -> dict[str, Any]:
    found = evaluated.evaluation
    assert found
    facts = {name: found[name] for name in ("metrics", "intervals", "positive", "segments", "simulated")}
    return facts | {"patients": len(found["patients"]), "warnings": evaluated.warnings}
