from typing import IO, Any

from django.utils import timezone

from apps.audit import services as audit
from apps.common.database import lock
from apps.common.errors import Conflict, Refused, TooLarge
from apps.common.storage import open_stored
from apps.exports import rows, scope
from apps.exports.models import FORMATS, KEPT_FOR, Content, Export, Format
from apps.exports.package import MAX_XLSX_ROWS, TOO_MANY_ROWS
from apps.jobs import services as jobs
from apps.jobs.models import UNFINISHED, Status
from apps.labels import ledger
from apps.procedures.cutting import CUT_KINDS
from apps.training import predictions

MAX_UNFINISHED = 10


def start(**fields: Any) -> Export:
    export = Export(**fields)
    _check(export)
    lock(f"exports {export.organization_id}")
    if Export.objects.filter(job__status__in=UNFINISHED).count() >= MAX_UNFINISHED:
        raise Conflict(f"{MAX_UNFINISHED} exports are being made already. Wait for one to end.")
    export.job = jobs.start("export", export=str(export.id))
    export.save(force_insert=True)
    subject = {str(export.subject._meta.model_name): str(export.subject.id)} if export.subject else {}
    audit.record("export.started", export, content=export.content, format=export.format, **subject)
    return Export.objects.select_related("job").get(id=export.id)


def download(export: Export) -> IO[bytes]:
    if export.job.status != Status.DONE:
        raise Conflict(f"This export has no file: it is {export.job.status}. {export.job.error}".strip())
    audit.record("export.downloaded", export, content=export.content, format=export.format)
    return open_stored(export.file)


def delete(export: Export) -> None:
    audit.record("export.deleted", export)
    export.delete()


def delete_expired() -> None:
    Export.objects.filter(created_at__lt=timezone.now() - KEPT_FOR).delete()


def has(export: Export) -> bool:
    """Whether there is anything to put in it."""
    segments = scope.segments(export)
    if export.content == Content.LABELS:
        return ledger.standing().filter(source__label_set__in=rows.label_sets(export), segment__in=segments).exists()
    if export.content == Content.PREDICTIONS:
        return predictions.standing().filter(model__in=rows.models(export), segment__in=segments).exists()
    if export.content == Content.MARKERS:
        return segments.filter(kind__in=CUT_KINDS).exists() or scope.maps(export).filter(point_count__gt=0).exists()
    return (scope.recordings(export) if export.format == Format.WFDB else scope.maps(export)).exists()


def _check(export: Export) -> None:
    if export.format not in FORMATS[export.content]:
        choices = " or ".join(FORMATS[export.content])
        raise Refused(f"{export.get_content_display()} are exported as {choices}.", field="format")
    if sum(each is not None for each in (export.patient, export.cohort, export.map)) > 1:
        raise Refused("Name only one of patient, cohort and map.")
    if export.label_set and export.content != Content.LABELS:
        raise Refused("Only an export of labels takes a label set.", field="label_set")
    if export.model and export.content != Content.PREDICTIONS:
        raise Refused("Only an export of predictions takes a model.", field="model")
    if not has(export):
        lacking = "maps, which OpenEP needs" if export.format == Format.OPENEP else export.content
        raise Conflict(f"There is nothing to export: these patients have no {lacking}.")
    is_workbook = export.content == Content.MARKERS and export.format == Format.XLSX
    if is_workbook and scope.segments(export).filter(kind__in=CUT_KINDS).count() > MAX_XLSX_ROWS:
        raise TooLarge(TOO_MANY_ROWS, field="format")
