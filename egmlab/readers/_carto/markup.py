"""The XML files: the study, the lists of points, and the points."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NoReturn
from xml.parsers import expat

from egmlab.errors import ReadError
from egmlab.readers._carto.signals import Roles
from egmlab.readers._carto.tables import contents, integer, number
from egmlab.readers._export import Member
from egmlab.readers._text import decode

Attributes = dict[str, str]
_MAX_DEPTH = 64
_PATIENT_FIELD = re.compile("patient(?!icon)|birth|physician", re.IGNORECASE)


class Refused(ReadError):
    """XML that no CARTO system writes, and that could be made to exhaust a reader."""


@dataclass(slots=True)
class ListedPoint:
    position: tuple[float, ...]
    catheter_id: int | None
    tags: str = ""  # IDs between blanks


@dataclass
class ListedMap:
    name: str
    mesh_files: str = ""
    points: dict[int, ListedPoint] = field(default_factory=dict)


@dataclass
class Study:
    attributes: Attributes = field(default_factory=dict)
    tags: dict[int, str] = field(default_factory=dict)
    maps: list[ListedMap] = field(default_factory=list)
    distance_unit: str = "mm"
    has_patient_fields: bool = False
    damage: ReadError | None = None  # what came before it has been read


@dataclass(slots=True)
class PointFile:
    start_ms: int | None
    reference_ms: float
    lat_ms: float
    woi_ms: tuple[float, float]
    unipolar_mv: float
    bipolar_mv: float
    signal_file: str
    roles: Roles
    force_file: str
    position_files: list[str]


def read_study(member: Member) -> Study:
    study = Study()
    path: list[str] = []
    point: ListedPoint | None = None

    def start(name: str, attributes: Attributes) -> None:
        nonlocal point
        parent = path[-1] if path else ""
        path.append(name)
        if len(path) > _MAX_DEPTH:
            raise Refused(f"the XML is nested more than {_MAX_DEPTH} deep.", file=member)
        if parent == "CartoPoints" and name == "Point" and study.maps:
            position = tuple(map(number, attributes.get("Position3D", "").split()))
            point = ListedPoint(position if len(position) == 3 else (math.nan,) * 3, integer(attributes.get("Cath_Id")))
            if (point_id := integer(attributes.get("Id"))) is not None:
                study.maps[-1].points[point_id] = point
        elif parent == "Maps" and name == "Map":
            study.maps.append(ListedMap(attributes.get("Name", ""), attributes.get("FileNames", "")))
        elif parent == "TagsTable" and (tag_id := integer(attributes.get("ID"))) is not None:
            study.tags[tag_id] = attributes.get("Full_Name", "").strip() or attributes.get("Short_Name", "").strip()
        elif name == "Units":
            study.distance_unit = attributes.get("Distance", "mm")
        elif len(path) <= 2:
            study.attributes = study.attributes if parent else attributes
            study.has_patient_fields |= any(map(_PATIENT_FIELD.search, (name, *attributes)))

    def text(characters: str) -> None:
        if point and path[-3:] == ["CartoPoints", "Point", "Tags"]:
            point.tags += characters

    def end(_: str) -> None:
        text(" ")
        path.pop()

    try:
        _parse(member, contents(member), start, end, text)
    except Refused:
        raise
    except ReadError as error:
        study.damage = error
    return study


def read_point_list(member: Member) -> dict[int, str]:
    """Each point's file."""
    files = {}

    def start(name: str, attributes: Attributes) -> None:
        if name == "Point" and (point_id := integer(attributes.get("ID"))) is not None:
            files[point_id] = attributes.get("File_Name", "")

    _parse(member, contents(member), start)
    return files


def read_point(member: Member) -> PointFile:
    data = contents(member)
    # The impedance curve is nine tenths of the file; the point's own impedance is in the car file.
    first, last = data.find(b"<Impedance "), data.rfind(b"</Impedances>")
    if 0 < first < last:
        data = data[:first] + data[last:]
    elements: dict[str, Attributes] = {}
    position_files: list[str] = []

    def start(name: str, attributes: Attributes) -> None:
        if name == "Connector":
            position_files.extend(attributes.values())
        else:
            elements[name] = attributes

    _parse(member, data, start)
    if "Point" not in elements:
        raise ReadError("this is not the XML of a point.", file=member)
    times, woi, voltages, ecg, force = (
        elements.get(name, {}) for name in ("Annotations", "WOI", "Voltages", "ECG", "ContactForce")
    )
    reference = number(times.get("Reference_Annotation"))
    # A map annotation of "no value" is written as the reference plus -10000.
    lat = number(times.get("Map_Annotation")) - reference
    return PointFile(
        start_ms=integer(times.get("StartTime")),
        reference_ms=reference,
        lat_ms=math.nan if lat == -10000 else lat,
        woi_ms=(number(woi.get("From")), number(woi.get("To"))),
        unipolar_mv=number(voltages.get("Unipolar")),
        bipolar_mv=number(voltages.get("Bipolar")),
        signal_file=ecg.get("FileName", ""),
        roles=Roles(
            ecg.get("UnipolarMappingChannel", ""), ecg.get("BipolarMappingChannel", ""), ecg.get("ReferenceChannel", "")
        ),
        force_file=force.get("FileName", ""),
        position_files=position_files,
    )


def _parse(
    member: Member,
    data: bytes,
    start: Callable[[str, Attributes], None],
    end: Callable[[str], None] | None = None,
    text: Callable[[str], None] | None = None,
) -> None:
    def refuse(*_: object) -> NoReturn:
        raise Refused("the XML has a document type or entities, which CARTO never writes.", file=member)

    parser = expat.ParserCreate()
    parser.buffer_text = True
    # Entities can be declared only inside a document type, so none is ever expanded or fetched.
    parser.StartDoctypeDeclHandler = refuse
    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = text
    try:
        parser.Parse(decode(data).lstrip(), True)
    except expat.ExpatError as error:
        raise ReadError("the XML is cut off or damaged.", file=member, place=f"line {error.lineno}") from None
