"""The exports of EnSite Velocity, Precision and X (St. Jude Medical, Abbott).

Built from what other readers say of the layouts: it has not met a real export. See docs/other-systems.md.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

from egmlab.errors import ReadError
from egmlab.procedure import Map, Procedure, System
from egmlab.readers import _lines
from egmlab.readers._ensite import _file, _geometry, _lesions, _precision, _waveforms, _x
from egmlab.readers._ensite._file import File, Kind
from egmlab.readers._ensite._geometry import Surface
from egmlab.readers._ensite._points import Study
from egmlab.readers._export import Export, Member, Options
from egmlab.readers._notes import Notes

_LONGEST_STUDY_S = 24 * 3600


@dataclass
class _Files:
    name: str = ""
    start_s: float = math.nan
    tables: list[File] = field(default_factory=list)
    surfaces: list[Member] = field(default_factory=list)

    def of(self, *kinds: Kind) -> list[File]:
        return [file for file in self.tables if file.kind in kinds]


def read(export: Export, options: Options) -> Iterator[Procedure | ReadError]:
    tables, surfaces = [], []
    for member in export.untaken():
        start = _lines.head(member, 2048)
        try:
            if _geometry.SIGNATURE.search(start):
                export.take(member)
                surfaces.append(member)
            elif _file.SIGNATURE.search(start[:300]):
                export.take(member)
                tables.append(_file.open_file(member))
        except ReadError as error:
            yield error
    for files in _studies(tables, surfaces):
        try:
            yield _procedure(files, options)
        except ReadError as error:
            yield error


def _studies(tables: list[File], surfaces: list[Member]) -> list[_Files]:
    """By the study's name. Names can repeat, so folders recorded more than a day apart are not joined."""
    by_folder: dict[tuple[str, str], list[File]] = defaultdict(list)
    for file in tables:
        by_folder[file.member.folder, file.field("export from study")].append(file)
    studies: list[_Files] = []
    for (_, name), files in by_folder.items():
        start_s = min((file.start_s for file in files if math.isfinite(file.start_s)), default=math.nan)
        alike = (each for each in studies if each.name == name and not abs(each.start_s - start_s) > _LONGEST_STUDY_S)
        study = next(alike, None) if name else None
        if study is None:
            studies.append(study := _Files(name))
        study.tables += files
        study.start_s = start_s if math.isnan(study.start_s) else study.start_s
    alone: dict[str, _Files] = defaultdict(_Files)
    for member in surfaces:
        beside = [each for each in studies if any(file.member.folder == member.folder for file in each.tables)]
        above = [each for each in studies if any(_parent(file.member.folder) == member.folder for file in each.tables)]
        owners = beside or above
        (owners[0] if len(owners) == 1 else alone[member.folder]).surfaces.append(member)
    return [*studies, *alone.values()]


def _parent(folder: str) -> str:
    return folder.rpartition("/")[0]


def _procedure(files: _Files, options: Options) -> Procedure:
    system = System.ENSITE_X if any(file.is_x for file in files.tables) else System.ENSITE
    procedure = Procedure(system=system, name=files.name, dropped={"comments", "times of day"})
    study = Study(notes := Notes(procedure), options)
    maps = _precision.read_maps(files.of(Kind.POINT_COLUMNS), study)
    maps += _x.read_maps(files.of(Kind.POINT_ROWS, Kind.POINT_WAVES), study)
    procedure.maps = _with_meshes(maps, _surfaces(files.surfaces, notes), notes)
    mesh = next((each.mesh for each in procedure.maps if each.mesh), None)
    procedure.lesions = _lesions.read_lesions(files.of(Kind.LESIONS), mesh, notes)
    continuous = _waveforms.read_recordings(files.of(Kind.WAVEFORMS), study)

    starts = (files.start_s, *study.windows.starts_s, *(start_s for start_s, _ in continuous))
    origin_s = min(filter(math.isfinite, starts), default=math.nan)
    procedure.recordings = study.windows.recordings(origin_s) + [
        replace(recording, start_ms=1000 * (start_s - origin_s) if math.isfinite(start_s) else 0.0)
        for start_s, recording in continuous
    ]
    if math.isfinite(origin_s):
        procedure.started_at = datetime(1970, 1, 1) + timedelta(seconds=origin_s)
    nothing_read = not (procedure.recordings or procedure.maps or len(procedure.lesions))
    if notes.first_error and (nothing_read or (notes.first_error.needs and not procedure.recordings)):
        raise notes.first_error
    if nothing_read:
        first = files.tables[0].member if files.tables else files.surfaces[0]
        raise ReadError("this EnSite export has no map, signal or lesion in a layout that EGMlab knows.", file=first)
    for file in files.of(Kind.OTHER):
        if file.field("export data element").lower().startswith(("dxl", "ecg", "epcath", "ep_cath")):
            notes.damaged("A file of signals is cut off or has an unknown layout", file.member.alias, "files")
        else:
            notes.warn("Data such as locations, labels and respiration are not read", file.member.alias, "files")
    if procedure.recordings:
        notes.warn("EnSite does not state the unit of its signals; they were taken as mV")
    notes.warn("EGMlab's EnSite reader has not been checked on a real export: compare some points with the system")
    return procedure


def _surfaces(members: list[Member], notes: Notes) -> list[Surface]:
    surfaces = []
    for member in members:
        try:
            if _geometry.is_imported_scan(member):
                notes.drop("imported surfaces")
            else:
                surfaces.append(_geometry.read_surface(member))
        except ReadError as error:
            notes.skipped("mesh", error)
    return surfaces


def _with_meshes(maps: list[tuple[str, Map]], surfaces: list[Surface], notes: Notes) -> list[Map]:
    for number, (folder, each) in enumerate(maps, 1):
        near = [surface for surface in surfaces if surface.member.folder == folder]
        near = near or [surface for surface in surfaces if surface.member.folder == _parent(folder)]
        near = [surface for surface in near if surface.is_mapped] or near
        near = [surface for surface in near if each.name and each.name.lower() in surface.member.name.lower()] or near
        if len({surface.mesh.vertices.tobytes() for surface in near}) == 1:
            each.mesh = near[0].mesh
        else:
            cause = "Several meshes could be a map's, so it has none" if near else "The export lacks a map's mesh"
            notes.warn(cause, f"map {number}", "maps")
    best = sorted(surfaces, key=lambda surface: not surface.is_mapped)[:1]
    return [each for _, each in maps] or [Map(mesh=surface.mesh) for surface in best]
