"""Measures segments, in parts that many workers share."""

import hashlib
import json
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import pandas as pd
from django.db.models import Count, Max, Min, Q, QuerySet
from django.utils import timezone

from apps.analysis.models import Markers, Method, Result, SiteMarkers
from apps.common.database import insert_frame, lock
from apps.jobs import services as jobs
from apps.jobs.models import Job
from apps.jobs.runs import Run
from apps.organizations.models import Organization
from apps.organizations.tenancy import current_organization_id
from apps.procedures.cutting import CUT_KINDS
from apps.procedures.files import Signals
from apps.procedures.models import Procedure, Recording, Segment
from egmlab import markers
from egmlab.analysis import measuring

_SEGMENTS_A_PART = 1500  # a few seconds of work


def current_method() -> Method:
    """The method for this code and the organization's settings. A change of it measures everything again."""
    organization_id = current_organization_id()
    assert organization_id
    method = Method.objects.filter(digest=_digest(_description(organization_id)), current=True).first()
    if method is None:
        lock(f"method {organization_id}")
        description = _description(organization_id)
        method, _ = Method.objects.get_or_create(digest=_digest(description), defaults={"description": description})
        if not method.current:
            replaced = Method.objects.filter(current=True).update(current=False)
            method.current = True
            method.save()
            if replaced:
                jobs.start("measure_again", own_share=0.02)
    return method


def follow_settings(*, changed: set[str], **signal: Any) -> None:
    if "marker_settings" in changed:
        current_method()


def start_measuring(procedure: Procedure, parent: Job) -> None:
    """Give `parent` parts for those of the procedure's segments that have no up-to-date result."""
    spans = _stale(procedure, current_method()).values("recording", "start_sample")
    sizes = spans.annotate(first=Min("position"), last=Max("position"), size=Count("id")).order_by("first")
    first, size = None, 0
    for index, span in enumerate(sizes, 1):
        first, size = first or span["first"], size + span["size"]
        if size >= _SEGMENTS_A_PART or index == len(sizes):
            arguments: dict[str, Any] = {"procedure": str(procedure.id), "revision": procedure.revision}
            jobs.start("measure", parent=parent, first=first, last=span["last"], **arguments)
            first, size = None, 0


def measure_again(run: Run) -> None:
    with run.transaction():
        procedures = list(Procedure.objects.values_list("id", flat=True))
    for done, id in enumerate(procedures, 1):
        with run.transaction():
            for procedure in Procedure.objects.filter(id=id):
                start_measuring(procedure, run.job)
        run.report(done / len(procedures))


def measure(run: Run, procedure: str, revision: int, first: int, last: int) -> None:
    """The segments from position `first` to `last`. A later revision has its own parts, so then nothing is to do."""
    while True:
        with run.transaction():
            stored = Procedure.objects.filter(id=procedure, revision=revision).first()
            if stored is None:
                return
            method = current_method()
            stale = _stale(stored, method).filter(position__range=(first, last))
            part = _Part(
                Signals(stored), list(stale), Recording.objects.in_bulk(set(stale.values_list("recording", flat=True)))
            )
        results = list(part.results(run, markers.Settings(**method.description["settings"])))
        with run.transaction():
            # This also locks the row against a correction of its channels.
            if not Procedure.objects.filter(id=procedure, revision=revision).update(changed_at=timezone.now()):
                return
            if current_method() == method:
                for model, kind in ((Markers, Segment.Kind.ELECTROGRAM), (SiteMarkers, Segment.Kind.SITE)):
                    rows = {segment.id: row for segment, row in results if segment.kind == kind}
                    _save(model, rows, method, revision)
                return


@dataclass(frozen=True)
class _Part:
    signals: Signals
    segments: list[Segment]
    recordings: dict[uuid.UUID, Recording]

    def results(self, run: Run, settings: markers.Settings) -> Iterator[tuple[Segment, measuring.Row]]:
        done = 0
        with self.signals.reading() as reading:
            for (id, start, stop), span in groupby(self.segments, _span_of):
                measured = measuring.measure_span(reading.load(self.recordings[id]), start, stop, settings)
                for segment in span:
                    is_site = segment.kind == Segment.Kind.SITE
                    yield (
                        segment,
                        measured.sites[tuple(segment.rows)] if is_site else measured.electrograms[segment.rows[0]],
                    )
                    done += 1
                run.report(done / len(self.segments))


def _span_of(segment: Segment) -> tuple[uuid.UUID, int, int]:
    return segment.recording_id, segment.start_sample, segment.stop_sample


def _stale(procedure: Procedure, method: Method) -> QuerySet[Segment]:
    fresh = Q(markers__method=method, markers__revision=procedure.revision)
    fresh |= Q(site_markers__method=method, site_markers__revision=procedure.revision)
    return procedure.segments.filter(active=True, kind__in=CUT_KINDS).exclude(fresh)


def _save(model: type[Result], rows: dict[uuid.UUID, measuring.Row], method: Method, revision: int) -> None:
    if not rows:
        return
    model.objects.filter(current_for__in=list(rows)).update(current_for=None)  # type: ignore[misc]
    table = pd.DataFrame(list(rows.values()), dtype=object).assign(current_for_id=list(rows), revision=revision)
    changes = ", ".join(f"{column} = EXCLUDED.{column}" for column in table.columns)
    ids = [uuid.uuid4() for _ in rows]
    table = table.assign(id=ids, organization_id=method.organization_id, segment_id=list(rows), method_id=method.id)
    insert_frame(model, table, on_conflict=f"ON CONFLICT (segment_id, method_id) DO UPDATE SET {changes}")


def _description(organization_id: uuid.UUID) -> dict[str, Any]:
    """From the database, since a long job's copy of the organization may be out of date."""
    return measuring.method(markers.Settings(**Organization.objects.get(id=organization_id).marker_settings))


def _digest(description: dict[str, Any]) -> str:
    """A release that changes no result keeps its method, and measures nothing again."""
    deciding = {name: value for name, value in description.items() if name != "egmlab_version"}
    return hashlib.sha256(json.dumps(deciding, sort_keys=True).encode()).hexdigest()
