"""What follows, here, from a patient's erasure or a merge of two."""

import uuid
from collections.abc import Collection
from typing import Any

from django.db.models import F

from apps.common.errors import Refused
from apps.common.storage import scratch_folder
from apps.patients.models import Patient
from apps.training import datasets, files, registry, steps
from apps.training.models import Dataset, DatasetPatient, Evaluated, ModelVersion, Retraining, TrainedOn, TrainingRun
from egmlab import learning

_ERASED = "A patient has been erased since this was made. The pooled figures still count them."
_MERGED = "Two patients of its dataset turned out to be one person, so a test may have had them on both sides."


def erase(*, patient: Patient, **signal: Any) -> None:
    """No job is running meanwhile."""
    keys = set(map(str, [patient.id, *DatasetPatient.objects.filter(patient=patient).values_list("key", flat=True)]))
    for dataset in Dataset.objects.filter(members__patient=patient).distinct():
        for training in dataset.runs.exclude(fingerprint=""):
            _from_run(training, keys)
        for validation in dataset.validations.all():
            _from_evaluation(validation, keys)
        _from_dataset(dataset, keys)
    for key in keys:
        for name in ("patients", "excluded_patients"):
            for id, filter in Dataset.objects.filter(filter__contains={name: [key]}).values_list("id", "filter"):
                Dataset.objects.filter(id=id).update(filter=filter | {name: _without(filter[name], keys)})
        for rows in (TrainingRun.objects, Retraining.objects):
            for id, held_out in rows.filter(held_out__contains=[key]).values_list("id", "held_out"):
                rows.filter(id=id).update(held_out=_without(held_out, keys))
    trained = ModelVersion.objects.filter(trained_on__patient=patient)
    trained.update(erased_patients=F("erased_patients") + 1)
    for version in trained:
        if version.holds_training_signals:
            registry.drop_file(version, "Its file held signals of a patient who has been erased, and was deleted.")


def _from_dataset(dataset: Dataset, keys: Collection[str]) -> None:
    """Write the file again without the patient, so that the others' frozen labels outlast them."""
    simulated = {str(key): flag for key, flag in dataset.members.values_list("key", "simulated")}
    dataset.warnings = _with(dataset.warnings, "A patient has been erased from it, so its fingerprint has changed.")
    if dataset.unusable or set(simulated) <= set(keys):
        _withdraw(dataset, dataset.unusable or "Its last patient has been erased.")
        return
    try:
        with scratch_folder() as folder:
            path = folder / "dataset.h5"
            with (
                datasets.opened(dataset) as old,
                learning.DatasetWriter(path, old.kind, classes=old.classes, positive=old.positive) as writer,
            ):
                for row, key in enumerate(old.patients):
                    if key not in keys:
                        about = {"label": old.classes[old.labels[row]], "simulated": simulated[key]}
                        writer.add(old.window(row), id=old.ids[row], patient=key, **about)
            with learning.Dataset(path) as new:
                dataset.fingerprint, dataset.facts = new.fingerprint, new.describe()
            with files.replacing(files.dataset_folder(dataset), path) as dataset.file:
                dataset.save()
    except (Refused, OSError):  # neither a damaged file nor a full disk may stand in the way of an erasure
        _withdraw(dataset, "A patient has been erased, and the file could not be written again without them.")


def _withdraw(dataset: Dataset, why: str) -> None:
    dataset.file, dataset.unusable = "", why
    dataset.save()
    files.clear(files.dataset_folder(dataset))


def _from_run(training: TrainingRun, keys: Collection[str]) -> None:
    """Scores go by row of the old file, so none of them is of use any more."""
    if training.metrics is None:
        steps.stop(training.job)
        training.warnings = _with(training.warnings, "A patient was erased from the dataset. Start a new run.")
        training.save()
    _from_evaluation(training, keys)
    for fold in training.folds.defer("scores"):
        files.clear(files.checkpoint_folder(fold))
        if fold.model_file:
            files.clear(files.model_folder(fold.organization_id, fold.id))
        fold.plan |= {name: _without(ids, keys) for name, ids in fold.plan.items() if name.endswith("_patients")}
        fold.scores, fold.checkpoint, fold.model_file = None, "", ""
        fold.save()


def _from_evaluation(evaluated: Evaluated, keys: Collection[str]) -> None:
    if evaluation := evaluated.evaluation:
        for part in ("patients", "worst"):
            evaluation[part] = [each for each in evaluation[part] if each["patient"] not in keys]
        evaluated.warnings = _with(evaluated.warnings, _ERASED)
        evaluated.save()


def follow_merge(*, kept: Patient, gone_id: uuid.UUID, **signal: Any) -> None:
    """A model that has seen either has seen the person, and a dataset with both can no longer be split by patient."""
    both = Dataset.objects.filter(members__patient=kept).filter(members__patient=gone_id).distinct()
    for dataset in both:
        why = "Two of its patients turned out to be one person. Freeze a new dataset."
        dataset.unusable = dataset.unusable or why
        dataset.save(update_fields=["unusable"])
        for training in dataset.runs.all():
            training.warnings = _with(training.warnings, _MERGED)
            training.save(update_fields=["warnings"])
        for comparison in dataset.comparisons.all():
            if comparison.result:
                comparison.result["warnings"] = _with(comparison.result["warnings"], _MERGED)
                comparison.save(update_fields=["result"])
    DatasetPatient.objects.filter(patient=gone_id).update(patient=kept)
    known = TrainedOn.objects.filter(patient=kept).values("model")
    TrainedOn.objects.filter(patient=gone_id).exclude(model__in=known).update(patient=kept)


def _with(warnings: list[str], warning: str) -> list[str]:
    return list(dict.fromkeys([*warnings, warning]))


def _without(ids: list[str], keys: Collection[str]) -> list[str]:
    return [id for id in ids if id not in keys]
