"""Labels in and out, as CSV and XLSX."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any
from uuid import UUID

import pandas as pd
from django.db.models import QuerySet

from apps.audit import services as audit
from apps.common.database import among, read_frame
from apps.common.errors import Refused, TooLarge
from apps.labels import consensus, labelling, ledger
from apps.labels.labelling import BadRows, Entry
from apps.labels.models import Label, LabelSet, Source
from apps.procedures.models import Segment
from egmlab import tables
from egmlab.anonymization import fold

CONTENTS = {
    "consensus": "One label for each segment",
    "current": "Each source's labels",
    "history": "Every label ever given",
    "blank": "Every segment, to fill in",
}
WRITERS = {"csv": tables.write_csv, "xlsx": tables.write_xlsx}
_MAX_NAME, _MAX_SOURCES = 200, 100
# What a file says of a label's origin is kept where it bears on the consensus. No file speaks for a member.
_KEPT_KINDS = (Source.Kind.MODEL, Source.Kind.SIMULATOR, Source.Kind.EXPERT)
_PLACE = {
    "segment": ("id", "object"),
    "patient": ("procedure__patient__pseudonym", "object"),
    "procedure": ("procedure", "object"),
    "recording": ("recording__number", "int64"),
    "start_sample": ("start_sample", "int64"),
    "stop_sample": ("stop_sample", "int64"),
    "fs_hz": ("recording__fs_hz", "float64"),
    "catheter": ("catheter", "object"),
    "channel": ("channel__name__text", "object"),
    "simulated": ("procedure__simulated", "bool"),
}
_OF_LABEL = {
    "segment": ("segment", "object"),
    "label": ("value", "float64"),
    "source": ("source__name", "object"),
    "source_kind": ("source__kind", "object"),
    "confidence": ("confidence", "float64"),
    "current": ("current", "bool"),
    "given_by": ("created_by__username", "object"),
    "given_at": ("created_at", "object"),
}


def export(label_set: LabelSet, content: str, file_type: str) -> bytes:
    segments = Segment.objects.filter(kind=label_set.kind)
    if content == "blank":
        frame = read_frame(segments.filter(active=True), _PLACE).assign(label=None)
    elif content == "consensus":
        labels = consensus.table(label_set)
        frame = _places(segments, labels).drop(columns="simulated").merge(labels).assign(rule=label_set.rule)
    else:
        stored = Label.objects.all() if content == "history" else ledger.standing().filter(segment__active=True)
        labels = read_frame(stored.filter(source__label_set=label_set).order_by("created_at"), _OF_LABEL)
        labels["label"] = labels["label"].map(dict(enumerate(label_set.class_names)))
        frame = _places(segments, labels).merge(labels)
        frame["simulated"] |= frame["source_kind"] == Source.Kind.SIMULATOR.value
    audit.record("labels.exported", label_set, content=content, rows=len(frame))
    try:
        return WRITERS[file_type](frame)
    except tables.TableError as error:
        raise TooLarge(str(error), field="file_type") from None


def _places(segments: QuerySet[Segment], labels: pd.DataFrame) -> pd.DataFrame:
    return read_frame(segments.filter(id__in=among(set(labels["segment"]))), _PLACE)


@dataclass(frozen=True)
class _Row(Entry):
    source_name: str = ""
    confidence: float | None = None


def take(label_set: LabelSet, data: bytes, source: str, kind: str, **reading: Any) -> dict[str, Any]:
    """Record all of a file's labels, or none. `source` and `kind` are for the rows that name none."""
    try:
        table = tables.read(data, **reading)
        rows, problems = _rows(table, source, kind)
    except tables.TableError as error:
        raise Refused(str(error), field=next(iter(error.needs), "file")) from None
    values, more = labelling.checked(label_set, rows)
    if problems := problems | more:
        raise BadRows({place: problems[place] for number in table.rows if (place := f"row {number}") in problems})
    if not rows:
        raise Refused("No row of the file has a label.", field="file")
    by_source: dict[Any, list[tuple[_Row, int | None]]] = defaultdict(list)
    for row, value in zip(rows, values, strict=True):
        by_source[row.source].append((row, value))
    names = {(each.kind, fold(each.name)): each.name for each in label_set.sources.all()}
    changed = 0
    for (its_kind, folded), given in sorted(by_source.items()):
        name = names.get((its_kind, folded), given[0][0].source_name)
        its = ledger.verdicts(label_set) if not folded else ledger.source_named(label_set, its_kind, name)
        confidences = {row.segment: row.confidence for row, _ in given}
        changed += ledger.record(its, {row.segment: value for row, value in given}, confidences)
    audit.record("labels.imported", label_set, count=changed)
    left_out = len(table.rows) - len(rows)
    return {"received": len(rows), "changed": changed, "left_out": left_out, "warnings": table.warnings}


def _rows(table: tables.Table, source: str, kind: str) -> tuple[list[_Row], dict[str, str]]:
    segments, labels = table.find("segment", "segment id", "id"), table.find("label", "class")
    if segments is None or labels is None:
        raise Refused("The file needs the columns `segment` and `label`.", field="file")
    sources, kinds, current = table.find("source", "rater"), table.find("source kind"), table.find("current")
    given = table.find("confidence", "probability")
    confidences = given.parse(tables.ColumnType.NUMBER).tolist() if given else None
    is_current = current.parse(tables.ColumnType.YES_NO).fillna(True).tolist() if current else None
    rows, problems = [], {}
    for index, number in enumerate(table.rows):
        if not labels.cells[index] or (is_current and not is_current[index]):
            continue
        place = f"row {number}"
        name = " ".join(((sources and sources.cells[index]) or source).split())
        its_kind = fold(kinds.cells[index]) if kinds else ""
        its_kind = its_kind if its_kind in _KEPT_KINDS else kind
        confidence = None if confidences is None or pd.isna(confidences[index]) else confidences[index]
        segment = _id(segments.cells[index])
        if segment is None:
            problems[place] = "The segment is not given by its id."
        elif not fold(name) or len(name) > _MAX_NAME:
            problems[place] = f"A source's name has 1 to {_MAX_NAME} characters."
        elif confidence is not None and not 0 <= confidence <= 1:
            problems[place] = "A confidence lies between 0 and 1."
        else:
            key = (its_kind, "" if its_kind == Source.Kind.EXPERT else fold(name))
            rows.append(_Row(place, segment, labels.cells[index], key, name, confidence))
    if len({row.source for row in rows}) > _MAX_SOURCES:
        raise TooLarge(f"A file may name at most {_MAX_SOURCES} sources.", field="file")
    return rows, problems


def _id(text: str) -> UUID | None:
    try:
        return UUID(text)
    except ValueError:
        return None
