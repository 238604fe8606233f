"""What an export covers."""

from django.db.models import Exists, OuterRef, QuerySet

from apps.atlas.layers import segments_of
from apps.cohorts.selection import Selection, select
from apps.exports.models import Export
from apps.patients.models import Patient
from apps.procedures.models import Map, Procedure, Recording, Segment


def procedures(export: Export) -> QuerySet[Procedure]:
    return Procedure.objects.filter(id=export.map.procedure_id) if export.map else _selection(export).procedures


def segments(export: Export) -> QuerySet[Segment]:
    return segments_of(export.map).filter(active=True) if export.map else _selection(export).segments


def maps(export: Export) -> QuerySet[Map]:
    return Map.objects.filter(id=export.map.id) if export.map else _selection(export).maps


def recordings(export: Export) -> QuerySet[Recording]:
    if export.map:
        return Recording.objects.filter(id__in=export.map.points.values("recording"))
    chosen = Exists(segments(export).filter(recording=OuterRef("id")))
    uncut = ~Exists(Segment.objects.filter(recording=OuterRef("id"), active=True))
    return Recording.objects.filter(chosen | uncut, procedure__in=procedures(export))


def _selection(export: Export) -> Selection:
    if export.cohort:
        return select(export.cohort.filter)
    patients = Patient.objects.filter(id=export.patient.id) if export.patient else Patient.objects.all()
    return Selection(patients, Procedure.objects.filter(patient__in=patients))
