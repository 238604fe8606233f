"""The job that writes an export."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import asdict
from functools import partial

import pandas as pd
from django.core.files.storage import default_storage

import egmlab
from apps.atlas.atlas import Settings
from apps.audit import services as audit
from apps.common.errors import Conflict
from apps.common.storage import scratch_folder, store
from apps.exports import maps, recordings, rows, scope
from apps.exports.dictionary import TABLES
from apps.exports.models import Content, Export, Format, Holding
from apps.exports.package import Package
from apps.exports.parts import Part
from apps.jobs.runs import Run
from apps.patients.models import Patient
from apps.procedures.models import Procedure

_OF_FORMAT: dict[str, Callable[[Part], None]] = {
    Format.WFDB: recordings.as_wfdb,
    Format.OPENEP: recordings.as_openep,
    Format.VTK: maps.as_vtk,
}
_OF_CONTENT: dict[str, Callable[[Export, Procedure], rows.Tables]] = {
    Content.MARKERS: rows.markers,
    Content.LABELS: rows.labels,
    Content.PREDICTIONS: rows.predicted,
}
_WRITING_SHARE = 0.9  # of the progress; packing and storing take the rest


def make(run: Run, export: str) -> None:
    with run.transaction():
        stored = _held(export)
        if stored.file:
            return
        procedures = list(scope.procedures(stored).select_related("patient").order_by("patient__pseudonym", "id"))
        patients = sorted({procedure.patient_id for procedure in procedures})
        # Before anything is read, so that no patient is erased without this export.
        stored.holdings.all().delete()
        Holding.objects.bulk_create(Holding(export=stored, patient_id=id) for id in patients)

    def report(before: int, done: float) -> None:
        run.report(_WRITING_SHARE * (before + done) / len(procedures))

    with scratch_folder() as folder, ExitStack() as stack:
        package = Package(folder, stored.format, stack)
        for before, procedure in enumerate(procedures):
            part = Part(stored, procedure, package, run.transaction, partial(report, before))
            if stored.format in _OF_FORMAT:
                _OF_FORMAT[stored.format](part)
            else:
                part.add(_OF_CONTENT[stored.content])
            part.report(1)
        with run.transaction():
            if stored.content == Content.MARKERS:
                package.add("methods", rows.methods(stored))
            held = Patient.objects.filter(id__in=patients).order_by("pseudonym")
            package.add("patients", rows.stored(held, TABLES["patients"]))
        package.add("about", _about(stored, package))
        package.finish()
        _keep(run, export, package, [str(id) for id in patients])


def _held(id: str) -> Export:
    exports = Export.objects.select_related("organization", "patient", "cohort", "map", "label_set", "model__label_set")
    export = exports.select_for_update(no_key=True, of=["self"]).filter(id=id).first()
    if export is None:
        raise Conflict("The export was deleted, or one of its patients was erased or merged. Ask for it again.")
    return export


def _about(export: Export, package: Package) -> pd.DataFrame:
    facts = [("export", str(export.id)), ("content", export.content)]
    if export.subject:
        facts.append((str(export.subject._meta.model_name), str(export.subject)))
    if export.format in (Format.VTK, Format.OPENEP):
        settings = asdict(Settings(**export.map_settings))
        facts += [(name, "by chamber" if value is None else str(value).lower()) for name, value in settings.items()]
    facts += [("data", "Some or all of it is simulated.")] if package.simulated else []
    facts += [("note", note) for note in package.notes]
    facts += [("egmlab_version", egmlab.__version__), ("notice", egmlab.NOTICE)]
    return pd.DataFrame(facts, columns=list(TABLES["about"]))


def _keep(run: Run, id: str, package: Package, patients: list[str]) -> None:
    name = ""
    try:
        with run.transaction():
            export = _held(id)
            name = f"{export.folder}{run.job.claim}"  # this attempt's own, so that it can be taken back
            store(name, package.path)
            export.file, export.size_bytes = name, package.path.stat().st_size
            export.simulated, export.notes = package.simulated, package.notes
            export.save()
            audit.record("export.made", export, content=export.content, format=export.format, patients=patients)
    except BaseException:
        if name:
            default_storage.delete(name)
        raise
