"""Models on their way between hospitals: export, import, and validation on the new hospital's patients."""

import shutil
import threading
import uuid
from typing import IO, Any

from django.core.files.uploadedfile import UploadedFile

from apps.audit import services as audit
from apps.common.errors import Conflict, Refused, TooLarge
from apps.common.storage import open_stored, scratch_folder
from apps.jobs import services as jobs
from apps.jobs.runs import Run
from apps.labels import label_sets
from apps.labels.models import LabelSet
from apps.training import datasets, files, registry, runs, serving, steps
from apps.training.models import Dataset, DatasetPatient, ModelVersion, Validation
from egmlab import learning
from egmlab.analysis.formatting import counted
from egmlab.anonymization import fold

MAX_BYTES = 2**30
_ONE_TRACE = threading.Lock()  # torch's ONNX exporter keeps its state in globals


def export(version: ModelVersion, *, with_signals: bool = False) -> IO[bytes]:
    version.check_usable()
    if version.holds_training_signals and not with_signals:
        raise Conflict(
            "This model holds signals of its training patients, and whoever has the file can read them. "
            "If you may share those, ask again with `with_signals=true`.",
            field="with_signals",
        )
    audit.record("model.exported", version, file_type="safetensors", signals=version.holds_training_signals)
    return open_stored(version.file)


def export_onnx(version: ModelVersion) -> IO[bytes]:
    model = serving.load(version)
    with scratch_folder() as folder, steps.refusing(), _ONE_TRACE:
        model.export_onnx(folder / "model.onnx")
        audit.record("model.exported", version, file_type="onnx", signals=False)
        return (folder / "model.onnx").open("rb")


def take(file: UploadedFile, label_set: LabelSet | None = None) -> ModelVersion:
    """Import a model file. Without a label set, it joins the first that has its classes, or else a new one."""
    if (file.size or 0) > MAX_BYTES:
        raise TooLarge(f"A model file has at most {MAX_BYTES >> 20:,} MB.", field="file")
    with scratch_folder() as folder:
        path = folder / "model.safetensors"
        with path.open("wb") as target:
            shutil.copyfileobj(file, target)
        with steps.refusing("file"):
            description = learning.load_model(path).describe()
        label_set = label_set or _label_set_for(description)
        if (places := _places(label_set, description)) is None:
            raise Refused(
                f"The model sorts {description['kind']}s into: {', '.join(description['classes'])}. "
                f"This set sorts {label_set.kind}s into: {', '.join(label_set.class_names)}.",
                field="label_set",
            )
        id, sha256 = uuid.uuid4(), registry.sha256_of(path)
        # A model that comes home has seen patients here.
        home = DatasetPatient.objects.filter(dataset__runs__fingerprint=description["training"]["dataset_fingerprint"])
        patients = home.values_list("patient", flat=True)
        with files.replacing(files.model_folder(label_set.organization_id, id), path) as name:
            fields = {"id": id, "places": places, "file": name, "sha256": sha256}
            version = registry.add(label_set, description, patients=patients, **fields)
    audit.record("model.imported", version)
    return version


def _places(label_set: LabelSet, description: dict[str, Any]) -> list[int] | None:
    known = label_sets.values_by_name(label_set)
    places = [known[fold(name)] for name in description["classes"] if fold(name) in known]
    return places if label_set.kind == description["kind"] and len(set(places)) == len(description["classes"]) else None


def _label_set_for(description: dict[str, Any]) -> LabelSet:
    for label_set in LabelSet.objects.all():
        if _places(label_set, description) is not None:
            return label_set
    classes = description["classes"]
    if len(classes) > len(label_sets.KEYS):
        raise Refused(f"A label set has at most {len(label_sets.KEYS)} classes.", field="file")
    name = " or ".join(classes)[:200]
    return label_sets.create(name=name, kind=description["kind"], classes=[{"name": each} for each in classes])


def start_validation(model: ModelVersion, dataset: Dataset) -> Validation:
    model.check_usable()
    datasets.check_usable(dataset)
    if dataset.label_set_id != model.label_set_id:
        raise Refused("The dataset must be of the model's label set.", field="dataset")
    validation = Validation(model=model, dataset=dataset)
    validation.job = jobs.start("validation", validation=str(validation.id))
    validation.save(force_insert=True)
    audit.record("validation.started", validation)
    return validation


def validate(run: Run, validation: str) -> None:
    with run.transaction():
        stored = Validation.objects.select_related("model__label_set").get(id=validation)
    if stored.metrics is not None:
        return
    dataset = datasets.when_frozen(run, stored.dataset_id)
    with run.transaction():
        new = dataset.members.exclude(patient__in=stored.model.trained_on.values("patient"))
        keys, everyone = list(new.values_list("key", flat=True)), dataset.members.count()
    if not keys:
        raise Refused("The model was trained on every patient of this dataset. A validation needs new ones.")
    stored.warnings = list(dataset.warnings)
    if len(keys) < everyone:
        stored.warnings.append(
            f"Left out, since the model was trained on them: {counted(everyone - len(keys), 'patient')}."
        )
    with datasets.opened(dataset) as frozen:
        scores = serving.score(run, stored.model, dataset, frozen, keys)
        runs.take_evaluation(stored, learning.evaluate(frozen, [scores]))
    with run.transaction():
        stored.save()
