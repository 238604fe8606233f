"""What the two generations' maps have in common."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from egmlab.procedure import POINT_COLUMNS, Map, table
from egmlab.readers import _rows, _traces
from egmlab.readers._export import Options
from egmlab.readers._facts import chamber_in
from egmlab.readers._notes import Notes
from egmlab.readers._traces import Windows

Point = dict[str, Any]


@dataclass
class Study:
    """What the files of one study add to."""

    notes: Notes
    options: Options
    windows: Windows = field(default_factory=Windows)


def value(record: Mapping[str, str], *keys: str) -> float:
    """The first of these fields that holds a number, and that is not marked invalid."""
    numbers = (_rows.number(record.get(key, "")) for key in keys if _rows.number(record.get(f"{key} valid", "")) != 0)
    return next((number for number in numbers if not math.isnan(number)), math.nan)


def position(record: Mapping[str, str], *names: str) -> tuple[float, ...]:
    triples = (tuple(value(record, name.format(axis)) for axis in "xyz") for name in names)
    return next((triple for triple in triples if not math.isnan(sum(triple))), (math.nan,) * 3)


def trace_name(text: str) -> str:
    """Empty where EnSite writes dots for no trace."""
    return " ".join(text.split()) if re.search(r"\w", text) else ""


def map_of(name: str, points: list[Point], notes: Notes, place: str) -> Map:
    rows = table(POINT_COLUMNS, [{**POINT_COLUMNS, **point} for point in points])
    unused = [point["utilized"] == 0 for point in points]
    if any(unused):
        _traces.without_measures(rows, unused)
        notes.warn(_traces.UNUSED_POINTS, place, "maps")
    return Map(name=name, points=rows, chamber=chamber_in(name))
