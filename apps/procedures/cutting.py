"""Makes a procedure's electrograms and sites from its recordings and its channels as they now are."""

import uuid
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd
from django.db import connection

from apps.common.database import insert_frame
from apps.procedures.files import Signals
from apps.procedures.models import MappingPoint, Procedure, Recording, Segment
from apps.procedures.signals import procedure_cut
from egmlab.analysis import segments
from egmlab.recording import Channel, ChannelKind

CUT_KINDS = (Segment.Kind.SITE, Segment.Kind.ELECTROGRAM)
_SEGMENTS_A_STATEMENT = 20_000
_CHANGEABLE = ("position", "site_id", "catheter", "is_reference", "calibrated", "active")
_UPDATE = "ON CONFLICT (id) DO UPDATE SET " + ", ".join(f"{name} = EXCLUDED.{name}" for name in _CHANGEABLE)


def cut(procedure: Procedure, points: pd.DataFrame) -> list[uuid.UUID | None]:
    """Save the segments, and give the electrogram of each of `points` (`recording_id`, `bipolar_row`)."""
    places = list(zip(points["recording_id"], points["bipolar_row"], strict=True))
    mapped: dict[uuid.UUID, set[int]] = defaultdict(set)
    for recording_id, row in places:
        if row is not None:
            mapped[recording_id].add(row)
    signals = Signals(procedure)
    described: dict[tuple[int, ...], Sequence[Channel]] = {}
    electrograms: dict[tuple[uuid.UUID, int], uuid.UUID] = {}
    batch: list[dict[str, Any]] = []
    position = 0
    for recording in procedure.recordings.order_by("number"):
        if (numbers := tuple(recording.channel_numbers)) not in described:
            described[numbers] = signals.describe(recording)
        for segment in _segments(recording, described[numbers], mapped[recording.id]):
            first_row = segment["rows"][0]
            is_electrogram = segment["kind"] == Segment.Kind.ELECTROGRAM
            if is_electrogram and first_row in mapped[recording.id]:
                electrograms.setdefault((recording.id, first_row), segment["id"])
            channel_id = signals.channels[numbers[first_row]].id if is_electrogram else None
            batch.append(segment | {"position": (position := position + 1), "channel_id": channel_id})
            if len(batch) == _SEGMENTS_A_STATEMENT:
                _save(procedure, batch)
    _save(procedure, batch)
    return [electrograms.get(place) for place in places]


def cut_again(procedure: Procedure) -> None:
    """After a channel's correction. Segments that it undoes are kept, inactive, since they may carry labels."""
    procedure.segments.filter(kind__in=CUT_KINDS).update(active=False)
    columns = ["id", "recording_id", "bipolar_row"]
    stored = MappingPoint.objects.filter(map__procedure=procedure).values_list(*columns)
    points = pd.DataFrame(list(stored), columns=columns, dtype=object)
    electrograms = cut(procedure, points)
    with connection.cursor() as cursor:
        cursor.execute(
            f"""UPDATE {MappingPoint._meta.db_table} SET segment_id = new.segment
                FROM unnest(%s::uuid[], %s::uuid[]) AS new (point, segment) WHERE id = new.point""",
            [list(points["id"]), electrograms],
        )
    procedure_cut.send(Procedure, procedure=procedure)


def _segments(recording: Recording, channels: Sequence[Channel], mapped: set[int]) -> Iterator[dict[str, Any]]:
    reference = segments.reference_rows(channels, mapped)
    bipoles, sites = segments.rows_of_kind(channels, ChannelKind.BIPOLE), segments.sites(channels)

    def segment(kind: str, start: int, stop: int, rows: Sequence[int], site: uuid.UUID | None) -> dict[str, Any]:
        return {
            "id": uuid.uuid5(recording.id, f"{kind} {start} {stop} {','.join(map(str, rows))}"),
            "kind": kind,
            "recording_id": recording.id,
            "start_sample": start,
            "stop_sample": stop,
            "rows": rows,
            "site_id": site,
            "catheter": channels[rows[0]].catheter or segments.NO_CATHETER,
            "is_reference": rows[0] in reference,
            "calibrated": all(channels[row].calibrated for row in rows),
        }

    for start, stop in segments.spans(recording.n_samples, recording.fs_hz, is_window=recording.is_window):
        site_of_row: dict[int, uuid.UUID] = {}
        for site in sites:
            yield (made := segment("site", start, stop, site.rows, None))
            site_of_row |= dict.fromkeys(site.rows, made["id"])
        for row in bipoles:
            yield segment("electrogram", start, stop, [row], site_of_row.get(row))


def _save(procedure: Procedure, batch: list[dict[str, Any]]) -> None:
    shared = {"procedure_id": procedure.id, "organization_id": procedure.organization_id, "active": True}
    insert_frame(Segment, pd.DataFrame(batch).assign(**shared), on_conflict=_UPDATE)
    batch.clear()
