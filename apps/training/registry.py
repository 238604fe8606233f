"""The versions of each label set's model, of which one at most is promoted."""

import hashlib
import uuid
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from django.db.models import Max
from django.utils import timezone

from apps.audit import services as audit
from apps.common.errors import Conflict
from apps.labels.models import LabelSet
from apps.training import files, scoring, steps, turns
from apps.training.models import ModelVersion, TrainedOn


def add(
    label_set: LabelSet, description: dict[str, Any], *, patients: Iterable[uuid.UUID], **fields: Any
) -> ModelVersion:
    scoring.lock_promotions()
    number = label_set.model_versions.aggregate(last=Max("number", default=0))["last"] + 1
    version = ModelVersion.objects.create(label_set=label_set, number=number, description=description, **fields)
    TrainedOn.objects.bulk_create(TrainedOn(model=version, patient_id=id) for id in set(patients))
    return version


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def champion(label_set: LabelSet) -> ModelVersion | None:
    return label_set.model_versions.filter(promoted=True).first()


def promote(version: ModelVersion) -> ModelVersion:
    """From now on it scores each upload, and a job scores the earlier ones."""
    version = _held(version)
    version.check_usable()
    if version.promoted:
        raise Conflict("This model is promoted already.")
    version.replaced = champion(version.label_set)
    if version.replaced:
        _step_down(version.replaced)
    audit.record("model.promoted", version, replaced=version.replaced_id and str(version.replaced_id))
    return _step_up(version)


def roll_back(version: ModelVersion) -> ModelVersion:
    """Undo its promotion. Gives the version that it had replaced, promoted again."""
    version = _held_in_service(version)
    earlier = version.replaced
    if earlier is None:
        raise Conflict("This model replaced no other. Retire it, or promote another.")
    if not earlier.file:
        raise Conflict(f"The model that this one replaced can no longer be used. {earlier.unusable}")
    version.replaced = None
    _step_down(version)
    audit.record("model.rolled_back", version, restored=str(earlier.id))
    return _step_up(earlier)


def retire(version: ModelVersion) -> ModelVersion:
    """Leave its label set without a promoted model."""
    version = _held_in_service(version)
    _step_down(version)
    turns.follow_promotion(version.label_set, None)
    audit.record("model.retired", version)
    return version


def discard(version: ModelVersion) -> ModelVersion:
    version = _held(version)
    version.check_usable()
    if version.promoted:
        raise Conflict("This model is promoted. Retire it first.")
    audit.record("model.discarded", version)
    return drop_file(version, "Its file was discarded.")


def drop_file(version: ModelVersion, why: str) -> ModelVersion:
    version = _held(version)
    if version.promoted:
        retire(version)
        version.refresh_from_db()
    if version.file:
        files.clear(version.file.rpartition("/")[0])
        version.file, version.unusable = "", why
        version.save()
    return version


def _held(version: ModelVersion) -> ModelVersion:
    scoring.lock_promotions()
    return ModelVersion.objects.select_related("label_set").get(id=version.id)


def _held_in_service(version: ModelVersion) -> ModelVersion:
    version = _held(version)
    if not version.promoted:
        raise Conflict("This model is not the promoted one.")
    return version


def _step_up(version: ModelVersion) -> ModelVersion:
    version.promoted, version.promoted_at = True, timezone.now()
    version.scoring = scoring.start_for_all(version)
    version.save()
    turns.follow_promotion(version.label_set, version)
    return version


def _step_down(version: ModelVersion) -> None:
    version.promoted = False
    version.save()
    if version.scoring:
        steps.stop(version.scoring)
