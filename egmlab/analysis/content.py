"""What a section of a report is made of, whatever the format. All text is plain: each format escapes it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields, is_dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

Plot = dict[str, Any]  # {"data": [traces], "layout": {...}}, in the part of plotly.js that `drawing` knows


@dataclass(frozen=True)
class Text:
    """A paragraph. A "hint" is small print, and "warn" stands out."""

    text: str
    tone: Literal["plain", "hint", "warn"] = "plain"


@dataclass(frozen=True)
class Column:
    """A "percent" is given as a share from 0 to 1, a "bar" is one that is also drawn, an "effect" has 2 decimals."""

    title: str
    kind: Literal["text", "number", "percent", "bar", "p", "effect"] = "number"


@dataclass(frozen=True)
class Table:
    """A cell is text, a number, None, (value, low, high) or (mean, SD). The workbook gets the numbers unrounded."""

    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Any]]
    _: KW_ONLY
    note: str = ""
    colours: Sequence[str] = ()  # of each row: its bars, and a dot before it
    folded: bool = False  # a long table of details, which the page opens on a click and the PDF has at its end


@dataclass(frozen=True)
class Panel:
    plot: Plot
    title: str = ""
    note: str = ""


@dataclass(frozen=True)
class Figure:
    """Panels in a grid, which download together as one SVG. `name` is unique in its section."""

    name: str
    title: str
    panels: Sequence[Panel]
    _: KW_ONLY
    note: str = ""
    columns: int = 1
    height: int = 260  # of a panel, in pixels
    legend: Sequence[tuple[str, str]] = ()  # names and colours, for all of its panels


Block = Text | Table | Figure


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block] = ()
    _: KW_ONLY
    empty: str = "No data."  # the line that stands in for no blocks
    methods: Sequence[str] = ()  # sentences for the methods paragraph, citing by author and year
    references: Sequence[str] = ()  # what they cite, in full
    data: Any = None  # for programs: the JSON gives it under the section's name
    simulated: bool = False  # it rests on something simulated, even if the patients are real


def stored(name: str, section: Section) -> dict[str, Any]:
    """As the JSON lists it under `sections`, and as every other format is made from it."""
    blocks = [{"type": type(block).__name__.lower(), **plain(block)} for block in section.blocks]
    for block in blocks:
        if block["type"] == "figure":
            block["name"] = f"{name}-{block['name']}"
        if block["type"] == "table" and {len(row) for row in block["rows"]} - {len(block["columns"])}:
            raise ValueError(f"A row of the table {block['title']!r} has not one cell for each column.")
    about = {"name": name, "title": section.title, "simulated": section.simulated}
    return about | {"blocks": blocks, "empty": "" if blocks else section.empty}


def plain(value: Any) -> Any:
    """With only what JSON can hold. A number that is undefined becomes None."""
    if isinstance(value, np.ndarray | np.generic | pd.Series | pd.Index):
        return plain(value.tolist())
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(inner) for key, inner in value.items()}
    if isinstance(value, Sequence):
        return [plain(inner) for inner in value]
    if is_dataclass(value):
        return {each.name: plain(getattr(value, each.name)) for each in fields(value)}
    return None if pd.isna(value) else str(value)
