"""OpenEP's MAT-files, each a map in a struct called `userdata`.

Built from OpenEP's description of that struct: it has not met a real file. See docs/other-systems.md.
"""

import functools
from collections.abc import Iterator

from egmlab.errors import ReadError
from egmlab.procedure import Map, Mesh, Procedure, System
from egmlab.readers import _limits, _lines, _meshes
from egmlab.readers._export import Export, Member, Options
from egmlab.readers._facts import chamber_in
from egmlab.readers._notes import Notes
from egmlab.readers._openep import _mat, _userdata
from egmlab.readers._openep._userdata import Userdata
from egmlab.readers._traces import Windows

_DEFAULT_FS = 1000.0


def read(export: Export, options: Options) -> Iterator[Procedure | ReadError]:
    # One file at a time stays in memory, however many the export has.
    @functools.lru_cache(maxsize=1)
    def fields(member: Member) -> _mat.Fields | None:
        return _mat.read_fields(member, _userdata.WANTED)

    def fields_of(member: Member) -> _mat.Fields:
        return fields(member) or {}

    for member in export.untaken():
        if not _lines.head(member, 19).startswith(_mat.SIGNATURES):
            continue
        try:
            if fields(member) is None:
                if len(export.members) > 1:
                    continue
                raise ReadError("this MAT-file holds no OpenEP userdata. Save its signals as CSV.", file=member)
            export.take(member)
            procedure = Procedure(system=System.OPENEP, name=member.name.rpartition(".")[0] or member.name)
            _fill(procedure, Userdata(member, functools.partial(fields_of, member), Notes(procedure)), options)
            yield procedure
        except ReadError as error:
            export.take(member)
            yield error


def _fill(procedure: Procedure, userdata: Userdata, options: Options) -> None:
    windows, notes = Windows(), userdata.notes
    points = _userdata.read_points(userdata, _rate(userdata, options), windows)
    mesh = _mesh(userdata)
    if points.empty and mesh is None:
        raise notes.first_error or ReadError("the userdata holds no points and no mesh.", file=userdata.member)
    procedure.maps = [Map(name=procedure.name, points=points, mesh=mesh, chamber=chamber_in(procedure.name))]
    procedure.recordings = windows.recordings()
    procedure.lesions = _userdata.read_lesions(userdata)
    if "rfindex:object" in userdata.fields():
        notes.warn("The lesions are a MATLAB object, which only MATLAB can open. Save rfindex as a struct")
    notes.drop("source folders", "comments")
    notes.warn("EGMlab's OpenEP reader has not been checked on a real file: compare some points with OpenEP")


def _rate(userdata: Userdata, options: Options) -> float:
    path = "electric.samplefrequency"
    if userdata.has_numbers(path):
        fs = float(userdata.fields()[path].flat[0])
    elif options.fs is not None:
        fs = options.fs
    else:
        fs = _DEFAULT_FS
        userdata.notes.warn("The file gives no sampling rate, so OpenEP's default of 1000 Hz was taken")
    _limits.check_recording(1, 0, fs, file=userdata.member)
    return fs


def _mesh(userdata: Userdata) -> Mesh | None:
    paths = ("surface.trirep.x", "surface.trirep.triangulation")
    if "surface.trirep:object" in userdata.fields():
        userdata.notes.warn(
            "The mesh is a MATLAB object, which only MATLAB can open. To keep it, save surface.triRep as a struct "
            "with X and Triangulation"
        )
    elif all(map(userdata.has_numbers, paths)):
        try:
            return _meshes.from_one_based(userdata.fields()[paths[0]], userdata.fields()[paths[1]], userdata.member)
        except ReadError as error:
            userdata.notes.skipped("mesh", error)
    return None
