"""A study's maps: those that it lists, and those that only its files reveal."""

import re

from egmlab.errors import ReadError
from egmlab.procedure import Map, Mesh
from egmlab.readers._carto.car import read_car
from egmlab.readers._carto.files import Folder, Kind, folded
from egmlab.readers._carto.markup import ListedMap, Study, read_point_list
from egmlab.readers._carto.mesh import read_mesh
from egmlab.readers._carto.points import MapFiles, point_table, read_points
from egmlab.readers._carto.windows import Windows
from egmlab.readers._export import Member
from egmlab.readers._facts import chamber_in
from egmlab.readers._notes import Notes

_POINT_FILE = re.compile(r"_P(\d{1,9})_Point_Export\.xml$", re.IGNORECASE)
_WINDOW_START = re.compile(r"_ECG_Export_(\d{1,15})\.txt$", re.IGNORECASE)


def read_maps(study: Study, folder: Folder, notes: Notes) -> tuple[list[Map], Windows]:
    windows = Windows(folder, notes)
    found = _Inventory(study, folder, notes).maps
    points = [read_points(files, folder, windows, notes) for files in found]
    for member in folder.of(Kind.SIGNALS):  # those that no point refers to as well
        start = _WINDOW_START.search(member.name)
        windows.add(member, int(start[1]) if start else None)
    recording_of = windows.finish()
    maps = [
        Map(
            name=files.listed.name,
            points=point_table(its_points, study.tags, recording_of, notes),
            mesh=_mesh(files, notes),
            chamber=chamber_in(files.listed.name),
        )
        for files, its_points in zip(found, points, strict=True)
    ]
    return maps, windows


class _Inventory:
    """Gives each file to its map. Names are compared whole, since one may begin or end another."""

    def __init__(self, study: Study, folder: Folder, notes: Notes) -> None:
        self._folder, self._notes = folder, notes
        self.maps: list[MapFiles] = []
        self._by_name: dict[str, MapFiles] = {}
        self._owners: dict[Member | None, MapFiles] = {}
        for listed in study.maps:
            files = self._add(listed)
            # Several meshes may be named; the first is the map's own.
            named = re.split(r"(?i)(?<=\.mesh)", listed.mesh_files, maxsplit=1)[0]
            files.mesh = folder.find(listed.mesh_files) or folder.find(named) or folder.find(f"{listed.name}.mesh")
            for ending in ("_car.txt", "_Points_Export.xml"):
                self._owners.setdefault(folder.find(listed.name + ending), files)
        self._add_cars()
        self._add_point_files()
        self._add_meshes(all_are_listed=bool(study.maps) and not study.damage)

    def _add(self, listed: ListedMap) -> MapFiles:
        self.maps.append(MapFiles(listed, f"map {len(self.maps) + 1}"))
        self._by_name.setdefault(folded(listed.name), self.maps[-1])
        return self.maps[-1]

    def _named(self, name: str) -> MapFiles:
        return self._by_name.get(folded(name)) or self._add(ListedMap(name))

    def _add_cars(self) -> None:
        for member in self._folder.of(Kind.CAR):
            try:
                car = read_car(member)
            except ReadError as error:
                self._notes.skipped("list of points", error)
                continue
            if car.bad_rows:
                self._notes.damaged("Damaged rows of a list of points were skipped", member.alias, "files")
            name = member.name[: -len("_car.txt")] if member.name.lower().endswith("_car.txt") else car.map_name
            files = self._owners.get(member) or self._named(name)
            files.car = car.points | files.car

    def _add_point_files(self) -> None:
        for member in self._folder.of(Kind.POINT_LIST):
            files = self._owners.get(member) or self._named(member.name[: -len("_Points_Export.xml")])
            try:
                files.point_files |= {key: self._folder.find(name) for key, name in read_point_list(member).items()}
            except ReadError as error:
                self._notes.skipped("list of points", error)
        listed = {member for files in self.maps for member in files.point_files.values()}
        for member in self._folder.of(Kind.POINT):
            if member not in listed and (named := _POINT_FILE.search(member.name)):
                point_files = self._named(member.name[: named.start()]).point_files
                point_files[int(named[1])] = point_files.get(int(named[1])) or member

    def _add_meshes(self, all_are_listed: bool) -> None:
        owned = {files.mesh for files in self.maps}
        for member in self._folder.of(Kind.MESH):
            if member in owned:
                continue
            name = member.name.rpartition(".")[0]
            if all_are_listed and folded(name) not in self._by_name:
                self._notes.warn("A surface of no map, such as a CT segment, was left out", member.alias, "files")
                self._notes.drop("imported surfaces")
            else:
                files = self._named(name)
                files.mesh = files.mesh or member


def _mesh(files: MapFiles, notes: Notes) -> Mesh | None:
    if files.mesh is None:
        notes.warn("The export lacks a map's mesh", files.place, "maps")
        return None
    try:
        return read_mesh(files.mesh)
    except ReadError as error:
        notes.skipped("mesh", error)
        return None
