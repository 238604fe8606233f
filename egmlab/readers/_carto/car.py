"""`_car.txt`: a map's points, a row each, in columns that have no names."""

import math
import re
from collections import Counter
from dataclasses import dataclass, field

from egmlab.errors import ReadError
from egmlab.readers._carto.signals import Roles
from egmlab.readers._carto.tables import contents, integer, number, separator_of, split
from egmlab.readers._export import Member
from egmlab.readers._text import decode

_TITLE = re.compile(r"VERSION_\d+_\d+[ \t]?(.*)", re.IGNORECASE)
_MAX_TITLE_LINES = 32
_ROWS_TO_JUDGE = 1000
_LEAST_COLUMNS = 20
_TIMED_COLUMNS = 46  # from version 6.0
_NAN = math.nan


@dataclass(slots=True)
class Point:
    """All that the files say of one point."""

    point_id: int
    position: tuple[float, ...] = (_NAN, _NAN, _NAN)
    unipolar_mv: float = _NAN
    bipolar_mv: float = _NAN
    lat_ms: float = _NAN
    impedance_ohm: float = _NAN
    force_g: float = _NAN
    location_only: bool = False
    tag_ids: tuple[int, ...] = ()
    catheter_id: int | None = None
    start_ms: int | None = None  # of its window
    reference_ms: float = _NAN
    woi_ms: tuple[float, float] = (_NAN, _NAN)
    window: int = -1
    roles: Roles = field(default_factory=Roles)


@dataclass
class Car:
    map_name: str
    points: dict[int, Point]
    bad_rows: int


def read_car(member: Member) -> Car:
    lines = decode(contents(member)).split("\n")
    titles = ((index, _TITLE.match(line.strip(' \r"'))) for index, line in enumerate(lines[:_MAX_TITLE_LINES]))
    index, title = next(((index, title) for index, title in titles if title), (0, None))
    if title is None:
        raise ReadError("the list of points does not begin with its version.", file=member)
    rows = [row for line in lines[index + 1 :] if (row := line.strip(" \t\r;,|"))]
    lengths = Counter(len(cells) for cells in map(_cells, rows[:_ROWS_TO_JUDGE]) if len(cells) >= _LEAST_COLUMNS)
    length = max(lengths, key=lambda length: (lengths[length], length), default=0)
    # A file that is cut off in its very last cell shows it only by that cell, which is otherwise constant.
    is_cut = length >= _TIMED_COLUMNS and lines[-1][-1:].isdigit() and _cells(rows[-1])[-1] != _cells(rows[0])[-1]
    points: dict[int, Point] = {}
    for cells in map(_cells, rows[:-1] if is_cut else rows):
        if len(cells) == length and (point := _point(cells)):
            points.setdefault(point.point_id, point)
    return Car(title[1].rstrip('\t;,|"'), points, len(rows) - len(points))


def _cells(row: str) -> list[str]:
    return split(row, separator_of(row))


def _point(cells: list[str]) -> Point | None:
    point_id = integer(cells[2])
    position = (number(cells[4]), number(cells[5]), number(cells[6]))
    if cells[0].strip().upper() != "P" or point_id is None or math.isnan(sum(position)):
        return None
    # These are whole numbers in the thousands, unless a spreadsheet has grouped the digits of the row.
    if any("," in cell or "." in cell for cell in (cells[19], *cells[27:28])):
        return None
    tag_id = integer(cells[15])
    point = Point(
        point_id,
        position,
        unipolar_mv=number(cells[10]),
        bipolar_mv=number(cells[11]),
        lat_ms=number(cells[12]),
        impedance_ohm=number(cells[13]),
        location_only=number(cells[14]) == 1,
        tag_ids=() if tag_id is None else (tag_id,),
        catheter_id=integer(cells[19]),
    )
    if len(cells) >= _TIMED_COLUMNS:
        point.reference_ms = number(cells[45])
        point.woi_ms = (number(cells[32]), number(cells[33]))
        start = number(cells[27]) - point.reference_ms
        point.start_ms = int(start) if start.is_integer() else None
    return point
