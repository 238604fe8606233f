"""Freezing a label set's consensus, with the samples, into one file."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
from django.db.models import QuerySet

from apps.analysis.models import SiteMarkers
from apps.audit import services as audit
from apps.cohorts.models import Cohort
from apps.cohorts.selection import select
from apps.common.database import among, read_frame
from apps.common.errors import Conflict, Refused
from apps.common.storage import local_path, scratch_folder
from apps.jobs import services as jobs
from apps.jobs.models import UNFINISHED
from apps.jobs.runs import Run
from apps.labels import consensus, label_sets
from apps.labels.models import LabelSet
from apps.patients.models import Patient
from apps.procedures.models import Procedure, Segment
from apps.training import files, steps
from apps.training.models import Dataset, DatasetPatient, Retraining
from apps.training.windows import Windows
from egmlab import learning
from egmlab.analysis.formatting import counted

_OWNERS = {
    "segment": ("id", "object"),
    "procedure": ("procedure", "object"),
    "patient": ("procedure__patient", "object"),
}


class _PatientsChanged(Exception):
    """One was merged or erased while the file was being written."""


def create(
    name: str,
    label_set: LabelSet,
    cohort: Cohort | None = None,
    *,
    classes: Sequence[str] | None = None,
    positive: str | None = None,
) -> Dataset:
    places = places_of(label_set, classes)
    place = label_sets.value_of(label_set, positive, field="positive")
    if place is None:
        place = next((at for at, each in enumerate(label_set.class_names) if means_dispersion(each)), None)
    elif places is not None and place not in places:
        raise Refused("The positive class must be among `classes`.", field="positive")
    dataset = Dataset(name=name, label_set=label_set, cohort=cohort, filter=cohort.filter if cohort else {})
    dataset.class_names, dataset.places = label_set.class_names, places
    dataset.positive_place = place if places is None or place in places else None
    dataset.job = jobs.start("freeze_dataset", dataset=str(dataset.id))
    dataset.save(force_insert=True)
    audit.record("dataset.created", dataset)
    return dataset


def places_of(label_set: LabelSet, classes: Sequence[str] | None) -> list[int] | None:
    if classes is None:
        return None
    places = sorted({label_sets.value_of(label_set, name, field="classes") or 0 for name in classes})
    if len(places) < 2:
        raise Refused("Keep two classes or more.", field="classes")
    return places


def means_dispersion(name: str | None) -> bool:
    """Whether a class of this name is what the built-in detector looks for."""
    return bool(re.fullmatch(r"(spatio.?temporal )?dispers(ed|ion)|std", name or "", re.IGNORECASE))


def discard(dataset: Dataset) -> Dataset:
    """Delete its file. Its record stays, with its runs and their models."""
    users: list[QuerySet[Any]] = [dataset.runs.all(), dataset.comparisons.all(), dataset.validations.all()]
    users.append(Retraining.objects.filter(dataset=dataset))
    if any(rows.filter(job__status__in=UNFINISHED).exists() for rows in users):
        raise Conflict("This dataset is in use. Wait for its runs, or cancel them.")
    steps.stop(dataset.job)
    dataset.file, dataset.unusable = "", "Its file was discarded."
    dataset.save(update_fields=["file", "unusable"])
    files.clear(files.dataset_folder(dataset))
    audit.record("dataset.discarded", dataset)
    return dataset


def labelled(label_set: LabelSet, filter: dict[str, Any], places: Sequence[int] | None) -> pd.DataFrame:
    """By segment, in the order of the ids: `place`, `simulated`, `procedure` and `patient`."""
    segments = select(filter).segments.filter(kind=label_set.kind)
    table = consensus.table(label_set, segments)
    table["place"] = table["label"].map({name: place for place, name in enumerate(label_set.class_names)})
    if places is not None:
        table = table[table["place"].isin(places)]
    owners = read_frame(Segment.objects.filter(id__in=among(table["segment"])).order_by(), _OWNERS)
    return table.drop(columns="label").astype({"segment": object}).merge(owners, on="segment").set_index("segment")


def check_usable(dataset: Dataset) -> None:
    """Refuses a dataset that has no file and will get none."""
    if dataset.unusable:
        raise Conflict(f"This dataset can no longer be used. {dataset.unusable}", field="dataset")
    if not dataset.file and dataset.job.finished:
        raise Conflict(f"The dataset was not frozen. {steps.why_ended(dataset.job)}", field="dataset")


def when_frozen(run: Run, id: object) -> Dataset:
    """The dataset, if it is ready. If not, the job is postponed."""
    with run.transaction():
        dataset = Dataset.objects.select_related("job", "label_set").get(id=str(id))
    check_usable(dataset)
    if not dataset.file:
        run.postpone()
    return dataset


@contextmanager
def opened(dataset: Dataset) -> Iterator[learning.Dataset]:
    with steps.refusing(), local_path(dataset.file) as path, learning.Dataset(path) as frozen:
        yield frozen


def freeze(run: Run, dataset: str) -> None:
    while True:
        with run.transaction():
            stored = Dataset.objects.select_related("label_set").get(id=dataset)
            if stored.file or stored.unusable:
                return None
            labels = labelled(stored.label_set, stored.filter, stored.places)
        # A class that was added since the request has no name in this dataset.
        labels = labels[labels["place"] < len(stored.class_names)]
        if labels.empty:
            where = " in this cohort" if stored.filter else ""
            raise Refused(f"No {stored.label_set.kind}{where} has an agreed label in this set. Label some first.")
        try:
            return _freeze(run, stored, labels)
        except _PatientsChanged:
            continue


def _freeze(run: Run, dataset: Dataset, labels: pd.DataFrame) -> None:
    with scratch_folder() as folder, steps.refusing():
        path = folder / "dataset.h5"
        patients, uncalibrated = _write(run, dataset, labels, path)
        with learning.Dataset(path) as frozen:
            dataset.fingerprint, dataset.facts = frozen.fingerprint, frozen.describe()
        dataset.warnings = _warnings(len(labels) - dataset.facts["segments"], uncalibrated)
        with run.transaction(), files.replacing(files.dataset_folder(dataset), path) as dataset.file:
            run.hold()
            held = Patient.objects.filter(id__in=list(patients)).order_by("id").select_for_update(no_key=True)
            if len(held) < len(patients):
                raise _PatientsChanged
            dataset.save(update_fields=["file", "fingerprint", "facts", "warnings"])
            DatasetPatient.objects.bulk_create(
                DatasetPatient(dataset=dataset, patient_id=id, key=id, simulated=simulated)
                for id, simulated in patients.items()
            )
            steps.wake_waiting_jobs()


def _write(run: Run, dataset: Dataset, labels: pd.DataFrame, path: Path) -> tuple[dict[str, bool], int]:
    """Gives each patient with whether they are simulated, and the count of uncalibrated segments."""
    names = dataset.class_names
    positive = None if dataset.positive_place is None else names[dataset.positive_place]
    patients: dict[str, bool] = {}
    done = uncalibrated = 0
    with learning.DatasetWriter(path, dataset.label_set.kind, classes=names, positive=positive) as writer:
        for procedure, part in labels.groupby("procedure"):
            windows, scores = _of_procedure(run, str(procedure), part.index)
            rows = part.to_dict("index")
            for segment, window in windows:
                row = rows[str(segment.id)]
                if scores.get(segment.id) is not None:
                    window.features["dispersion_score"] = scores[segment.id]  # for the detector's row in comparisons
                about = {"patient": row["patient"], "label": names[row["place"]], "simulated": row["simulated"]}
                writer.add(window, id=segment.id, **about)
                patients[row["patient"]] = patients.get(row["patient"], False) or row["simulated"]
                done, uncalibrated = done + 1, uncalibrated + (not segment.calibrated)
                run.report(done / len(labels))
    return patients, uncalibrated


def _of_procedure(run: Run, id: str, segments: pd.Index) -> tuple[Windows, dict[Any, Any]]:
    with run.transaction():
        procedure = Procedure.objects.filter(id=id).first()
        if procedure is None:
            raise _PatientsChanged
        measured = SiteMarkers.objects.filter(current_for__procedure=procedure)
        windows = Windows(procedure, Segment.objects.filter(id__in=among(segments), active=True))
        return windows, dict(measured.values_list("segment", "dispersion_score"))


def _warnings(left_out: int, uncalibrated: int) -> list[str]:
    warnings = []
    if left_out:
        warnings.append(f"Left out, as too large or no longer there: {counted(left_out, 'labelled segment')}.")
    if uncalibrated:
        warnings.append(
            f"Uncalibrated: {counted(uncalibrated, 'segment')}. What a model learns from their size may not hold for "
            "signals in mV."
        )
    return warnings
