"""CARTO 3 study exports. docs/carto.md says what is read, and how."""

import re
from collections.abc import Iterator
from datetime import datetime

from egmlab.errors import ReadError
from egmlab.procedure import Diagnosis, Procedure, Sex, System
from egmlab.readers._carto.ablation import read_applications, read_lesions
from egmlab.readers._carto.files import Folder, Kind, survey
from egmlab.readers._carto.maps import read_maps
from egmlab.readers._carto.markup import Study, read_study
from egmlab.readers._carto.tables import HOW_TO_EXPORT, integer
from egmlab.readers._export import Export, Member, Options
from egmlab.readers._notes import Notes

__all__ = ["read"]

_EXPORT_TIME = re.compile(r"(\d\d)_(\d\d)_(\d{4})[ _](\d\d)-(\d\d)-(\d\d)")


def read(export: Export, options: Options) -> Iterator[Procedure | ReadError]:
    """A procedure for each folder that holds a study, or some of its files."""
    folders, backups = survey(export)
    for backup in backups:
        export.take(*_files_of_backup(export, backup))
        yield ReadError(f"this is a CARTO backup, which only the workstation can open. {HOW_TO_EXPORT}", file=backup)
    for folder in folders:
        export.take(*folder.understood)
        try:
            procedure = _procedure(folder)
        except ReadError as error:
            export.take(*folder.leftovers([]))
            yield error
            continue
        if leftovers := folder.leftovers([each.name for each in procedure.maps]):
            export.take(*leftovers)
            procedure.dropped.add("other files of the study")
        yield procedure


def _procedure(folder: Folder) -> Procedure:
    procedure = Procedure(system=System.CARTO)
    notes = Notes(procedure)
    study = _study(folder, notes)
    procedure.maps, procedure.recordings = read_maps(study, folder, notes)
    procedure.lesions = read_lesions(folder, notes)
    procedure.rf_applications = read_applications(folder, notes)
    tables = [procedure.lesions, procedure.rf_applications, *(each.points for each in procedure.maps)]
    first = folder.understood[0]
    if not (procedure.recordings or any(map(len, tables)) or any(each.mesh for each in procedure.maps)):
        cause = "this part of a CARTO export has no points, signals, meshes or lesions. Give the export's whole folder."
        raise notes.first_error or ReadError(cause, file=first)
    procedure.name = study.attributes.get("name") or folder.path.rpartition("/")[2] or first.name.rpartition(".")[0]
    _describe(procedure, study, notes)
    if folder.of(Kind.PICTURE):
        notes.drop("screenshots")
    return procedure


def _study(folder: Folder, notes: Notes) -> Study:
    members = folder.of(Kind.STUDY)
    if not members:
        notes.warn("The study's XML file is missing, so only the files that are present were read")
        return Study()
    study = read_study(members[0])
    for member in members[1:]:
        other = read_study(member)
        # Their files have the same names, so nothing could tell whose signals are whose.
        if study.maps and other.maps and other.attributes != study.attributes:
            raise ReadError("this folder holds several CARTO studies. Put each in a folder of its own.", file=member)
        study = study if study.maps else other
    if study.distance_unit.lower() != "mm":
        raise ReadError("the study's distances are not in mm, the only unit known for CARTO.", file=members[0])
    if study.damage:
        notes.skipped("part of the study file", study.damage)
    notes.drop("study name")
    return study


def _describe(procedure: Procedure, study: Study, notes: Notes) -> None:
    """Only simulated studies state an age, a sex and a diagnosis."""
    stated = study.attributes
    procedure.simulated = stated.get("Simulated", "").lower() == "true"
    age = integer(stated.get("Age"))
    procedure.age_years = age if age is not None and 0 <= age <= 130 else None
    procedure.sex = next((sex for sex in Sex if sex == stated.get("Sex", "").upper()), None)
    procedure.diagnosis = next((known for known in Diagnosis if known == stated.get("Diagnosis", "").lower()), None)
    procedure.started_at = _export_time(procedure.name)
    if procedure.started_at and not procedure.simulated:
        notes.warn("CARTO does not state the date of a procedure, so the date of its export stands for it")
    notes.drop("file names")
    if procedure.maps:
        notes.drop("map names")
    if study.has_patient_fields:
        notes.drop("patient fields")


def _export_time(name: str) -> datetime | None:
    for stated in reversed(_EXPORT_TIME.findall(name)):
        month, day, year, hour, minute, second = map(int, stated)
        try:
            return datetime(year, month, day, hour, minute, second) if 1990 <= year < 2200 else None
        except ValueError:
            continue
    return None


def _files_of_backup(export: Export, marker: Member) -> list[Member]:
    stem = marker.path.rpartition(".")[0] or marker.path
    return [
        member
        for member in export.untaken()
        if member.path.startswith((f"{stem}.", f"{stem}/"))
        or member is marker
        or (member.folder == marker.folder and member.name.lower().endswith((".zip", ".7z")))
    ]
