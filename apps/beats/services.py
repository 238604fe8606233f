"""Finds and classifies the beats of each recording that has surface leads and is long enough to judge."""

import uuid
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from django.db.models import F, Q, QuerySet
from numpy.typing import NDArray

import egmlab
from apps.audit import services as audit
from apps.beats.leads import leads_of, surface_rows
from apps.beats.models import Beat, BeatAnalysis
from apps.common.database import insert_frame, read_frame
from apps.common.errors import Conflict
from apps.jobs import services as jobs
from apps.jobs.models import UNFINISHED, Job
from apps.jobs.runs import Run
from apps.labels.annotations import annotated_beats
from apps.procedures.beats import save_beats
from apps.procedures.files import Signals
from apps.procedures.models import Channel, Procedure, Recording, Segment
from apps.uploads.models import Delivery
from egmlab import beats
from egmlab import recording as signals

_KIND = "classify_beats"
_BEATS_A_STATEMENT = 10_000
_UNANNOTATED_S = 4  # in so long a stretch without an annotated beat, the detected ones are kept
_SAME_BEAT_S = 0.2
_TYPICAL_LEADS = 2
_FIGURES = ("analysed_s", "mean_hr_bpm", "min_hr_bpm", "max_hr_bpm", "pauses", "longest_rr_ms", "runs", "trend")
_JUDGED = Q(n_samples__gte=F("fs_hz") * beats.MIN_SECONDS, fs_hz__gte=beats.MIN_RATE_HZ)


@dataclass(frozen=True)
class _Found:
    table: pd.DataFrame
    fields: dict[str, Any]


def follow_delivery(*, instance: Delivery, created: bool, **signal: Any) -> None:
    """As a part of the upload's job, so that the upload is done only once its beats are there."""
    procedure = instance.procedure
    if created and _to_judge(procedure).filter(beat_analysis=None).exists():
        jobs.start(_KIND, parent=instance.upload.job, procedure=str(procedure.id))


def follow_correction(*, procedure: Procedure, **signal: Any) -> None:
    """A corrected channel may be a surface lead now, or be one no longer."""
    if procedure.revision == 1:
        return
    leads = Signals(procedure)
    for analysis in procedure.beat_analyses.select_related("recording").defer("trend", "typical"):
        if surface_rows(leads.describe(analysis.recording)) != analysis.rows:
            analysis.recording.segments.filter(kind=Segment.Kind.BEAT).update(active=False)
            analysis.delete()
    if _to_judge(procedure).filter(beat_analysis=None).exists():
        jobs.start(_KIND, procedure=str(procedure.id))


def classify_again(procedure: Procedure) -> Job:
    """With this release's model."""
    if not _to_judge(procedure).exists():
        raise Conflict(f"It has no recording of surface leads that lasts {beats.MIN_SECONDS} s.", field="procedure")
    arguments: dict[str, Any] = {"procedure": str(procedure.id), "again": True}
    audit.record("beats.requested", procedure)
    waiting = Job.objects.filter(kind=_KIND, status__in=UNFINISHED, arguments=arguments).first()
    return waiting or jobs.start(_KIND, **arguments)


def unjudged(procedures: QuerySet[Procedure]) -> dict[str, int]:
    """How many recordings of surface leads cannot be judged, and why."""
    recordings = Recording.objects.filter(
        procedure__in=_with_leads().filter(procedure__in=procedures).values("procedure")
    )
    return {
        "too_short": recordings.filter(n_samples__lt=F("fs_hz") * beats.MIN_SECONDS).count(),
        "too_slow": recordings.filter(n_samples__gte=F("fs_hz") * beats.MIN_SECONDS).exclude(_JUDGED).count(),
    }


def classify_beats(run: Run, procedure: str, again: bool = False) -> None:
    """A correction of the channels starts its own job, so then nothing is left to do."""
    with run.transaction():
        stored = Procedure.objects.filter(id=procedure).first()
        if stored is None:
            return
        recordings = list(_to_judge(stored) if again else _to_judge(stored).filter(beat_analysis=None))
        leads = Signals(stored)
    with leads.reading() as reading:
        for done, recording in enumerate(recordings):
            if rows := surface_rows(leads.describe(recording)):
                found = _analyse(reading.load(recording), rows, _reporter(run, done, len(recordings)))
                with run.transaction():
                    held = Procedure.objects.select_for_update(no_key=True)
                    if not held.filter(id=procedure, revision=stored.revision).exists():
                        return
                    _save(recording, leads, found)


def annotation_file(analysis: BeatAnalysis) -> bytes:
    audit.record("beats.exported", analysis)
    table = read_frame(analysis.beats.all(), {"sample": ("sample", "int64"), "label": ("label", "object")})
    return beats.to_wfdb(table, analysis.recording.fs_hz)


def _with_leads() -> QuerySet[Channel]:
    return Channel.objects.filter(kind=signals.ChannelKind.SURFACE)


def _to_judge(procedure: Procedure) -> QuerySet[Recording]:
    leads = list(_with_leads().filter(procedure=procedure).values_list("number", flat=True))
    return procedure.recordings.filter(_JUDGED, channel_numbers__overlap=leads)


def _reporter(run: Run, done: int, total: int) -> Callable[[float], None]:
    return lambda share: run.report((done + 0.7 * share) / total)


def _analyse(recording: signals.Recording, rows: list[int], report: Callable[[float], None]) -> _Found:
    leads, fs = leads_of(recording, rows), recording.fs
    peaks, source = _peaks(recording, leads)
    table = beats.classify(leads, fs, peaks, on_progress=report)
    summary = beats.summarize(table, fs, recording.n_samples)
    fields = {
        "rows": rows,
        "peaks": source,
        "method": {"egmlab_version": egmlab.__version__, "model": beats.model_card()["id"]},
        "beat_count": summary["beats"],
        **{f"{label.lower()}_count": count for label, count in summary["counts"].items()},
        **{name: summary[name] for name in _FIGURES},
        "typical": beats.typical_beats(leads_of(recording, rows[:_TYPICAL_LEADS]), fs, table),
    }
    return _Found(table[["sample", "label", "confidence", "rr_ms"]], fields)


def _peaks(recording: signals.Recording, leads: beats.Leads) -> tuple[NDArray[np.int64] | None, str]:
    """Annotated beats keep their places, so that a reference label and the model's class belong to one segment."""
    _, labelled = annotated_beats(recording)
    annotated = np.array(sorted(peak for peak in labelled if 0 <= peak < recording.n_samples), np.int64)
    if not len(annotated):
        return None, BeatAnalysis.Peaks.DETECTED
    detected = beats.detect(leads, recording.fs)
    nearest = annotated[np.searchsorted((annotated[1:] + annotated[:-1]) / 2, detected)]
    stretch = np.diff(annotated, prepend=0, append=recording.n_samples)[np.searchsorted(annotated, detected)]
    is_new = np.abs(detected - nearest) > _SAME_BEAT_S * recording.fs
    added = detected[is_new & (stretch > _UNANNOTATED_S * recording.fs)]
    return np.union1d(annotated, added), BeatAnalysis.Peaks.BOTH if len(added) else BeatAnalysis.Peaks.ANNOTATED


def _save(recording: Recording, leads: Signals, found: _Found) -> None:
    fields = found.fields | {"procedure_id": recording.procedure_id}
    analysis, is_new = BeatAnalysis.objects.update_or_create(recording=recording, defaults=fields)
    if not is_new:
        # Those that are found again become active again; the others stay, since they may carry labels.
        Segment.objects.filter(beat__analysis=analysis).update(active=False)
        analysis.beats.all().delete()
    for first in range(0, len(found.table), _BEATS_A_STATEMENT):
        part = found.table.iloc[first : first + _BEATS_A_STATEMENT]
        segments = save_beats(recording, part["sample"], leads)
        part = part.assign(
            id=[uuid.uuid4() for _ in segments],
            segment_id=list(segments.values()),
            analysis_id=analysis.id,
            organization_id=analysis.organization_id,
        )
        insert_frame(Beat, part)
