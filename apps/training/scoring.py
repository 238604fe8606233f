"""The promoted models classify each procedure, in parts that many workers share."""

import uuid
from itertools import islice
from typing import Any

import pandas as pd
from django.conf import settings
from django.db.models import Exists, OuterRef, QuerySet

from apps.common.database import insert_frame, lock
from apps.jobs import services as jobs
from apps.jobs.models import UNFINISHED, Job
from apps.jobs.runs import Run
from apps.organizations.tenancy import current_organization_id
from apps.procedures.models import Procedure, Segment
from apps.training import serving, steps
from apps.training.models import ModelVersion, Prediction
from apps.training.windows import Windows
from apps.uploads.models import Delivery

_SEGMENTS_A_PART = {"site": 300, "electrogram": 1500, "beat": 5000}
_BATCH = 32
_UPDATE = "ON CONFLICT (segment_id, model_id) DO UPDATE SET " + ", ".join(
    f"{name} = EXCLUDED.{name}" for name in ("revision", "answer", "probabilities")
)


def lock_promotions() -> None:
    """An upload that takes this either sees a promotion, or is committed before that promotion's job looks."""
    lock(f"promotions {current_organization_id()}")


def follow_delivery(*, instance: Delivery, created: bool, **signal: Any) -> None:
    """As a part of the upload's job, so that the upload is done only once it is scored."""
    if created:
        _start_for(instance.procedure, instance.upload.job)


def follow_correction(*, procedure: Procedure, **signal: Any) -> None:
    if procedure.revision > 1:
        _start_for(procedure, None)


def _start_for(procedure: Procedure, parent: Job | None) -> None:
    lock_promotions()
    for id in ModelVersion.objects.filter(promoted=True).values_list("id", flat=True):
        jobs.start("plan_scoring", parent=parent, own_share=1 if parent else 0.02, model=str(id), of=str(procedure.id))


def start_for_all(version: ModelVersion) -> Job:
    return jobs.start("plan_scoring", own_share=0.02, model=str(version.id))


def plan(run: Run, model: str, of: str | None = None) -> None:
    """Start parts for one procedure, or for all."""
    with run.transaction():
        version = ModelVersion.objects.get(id=model)
        procedures = list((Procedure.objects.filter(id=of) if of else Procedure.objects).values_list("id", flat=True))
        parent = run.job.parent or run.job
        # Beats are not there with the procedure: other jobs make them.
        others = Job.objects.filter(status__in=UNFINISHED, arguments__procedure=of).exclude(kind="measure")
        too_early = of is not None and version.kind == Segment.Kind.BEAT and others.exists()
    if too_early:
        run.postpone()
    kind, size = "score_by_network" if version.description["is_network"] else "score", _SEGMENTS_A_PART[version.kind]
    for done, id in enumerate(procedures, 1):
        with run.transaction():
            procedure = Procedure.objects.filter(id=id).first()
            positions = list(_unscored(version, procedure).values_list("position", flat=True)) if procedure else []
            for start in range(0, len(positions), size):
                part = positions[start : start + size]
                jobs.start(kind, parent=parent, model=model, of=str(id), first=part[0], last=part[-1])
        run.report(done / len(procedures))


def score(run: Run, model: str, of: str, first: int, last: int) -> None:
    """The segments from position `first` to `last`. Those that the recipe cannot take get no prediction."""
    with run.transaction():
        version = ModelVersion.objects.select_related("label_set").get(id=model)
        procedure = Procedure.objects.filter(id=of).first()
        if procedure is None or not version.file:
            return
        windows = Windows(procedure, _unscored(version, procedure).filter(position__range=(first, last)))
    rows: list[tuple[uuid.UUID, int, list[float]]] = []
    with steps.refusing():
        loaded = serving.load(version).to(settings.EGMLAB_DEVICE)
        fitting = (pair for pair in windows if not loaded.recipe.unfit(pair[1]))
        while batch := list(islice(fitting, _BATCH)):
            found = loaded.predict([window for _, window in batch])
            answers = map(loaded.classes.index, found.labels)
            rows += zip((segment.id for segment, _ in batch), answers, found.probabilities.tolist(), strict=True)
            run.report(len(rows) / len(windows.segments))
    with run.transaction():
        # Held against a correction of its channels, which scores afresh.
        if rows and Procedure.objects.select_for_update(no_key=True).filter(id=of, revision=procedure.revision).first():
            _save(version, procedure, rows)


def _unscored(version: ModelVersion, procedure: Procedure) -> QuerySet[Segment]:
    fresh = Prediction.objects.filter(model=version, segment=OuterRef("id"), revision=procedure.revision)
    return procedure.segments.filter(~Exists(fresh), kind=version.kind, active=True, is_reference=False)


def _save(version: ModelVersion, procedure: Procedure, rows: list[tuple[uuid.UUID, int, list[float]]]) -> None:
    table = pd.DataFrame(rows, columns=["segment_id", "answer", "probabilities"]).assign(
        id=[uuid.uuid4() for _ in rows],
        organization_id=version.organization_id,
        model_id=version.id,
        revision=procedure.revision,
    )
    insert_frame(Prediction, table, on_conflict=_UPDATE)
