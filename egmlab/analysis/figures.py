"""Plots for the panels of a report, as plotly.js figures."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from egmlab.analysis.content import Plot

# From organised to continuous; told apart with any kind of colour vision.
CLASS_COLOURS = {1: "#2166ac", 2: "#67a9cf", 3: "#f2c14e", 4: "#ef8a62", 5: "#b2182b"}
# For things with no order. Neighbours differ for any kind of colour vision.
COLOURS = (
    *("#117733", "#882255", "#44aa99", "#332288", "#999933", "#cc6677", "#88ccee", "#aa4499", "#661100", "#6699cc"),
    *("#e69f00", "#333333", "#66cc55", "#dd99cc", "#775533"),
)
BLUE, RED, GREY = "#0369a1", "#b2182b", "#94a3b8"


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def axis(title: str, **options: Any) -> dict[str, Any]:
    return {"title": {"text": title}, **options}


def plot(traces: Sequence[Mapping[str, Any]], x: str = "", y: str = "", **layout: Any) -> Plot:
    """`x` and `y` are the titles of the axes."""
    return {"data": list(traces), "layout": {"xaxis": axis(x), "yaxis": axis(y), **layout}}


def line(x: Any, y: Any, colour: str = BLUE, name: str = "", *, width: float = 1.5, dash: str = "solid") -> Plot:
    """A trace. None in `x` and `y` breaks it."""
    style = {"color": colour, "width": width, "dash": dash}
    return {"type": "scatter", "mode": "lines", "x": x, "y": y, "name": name, "line": style}


def dots(x: Any, y: Any, colour: str = BLUE, name: str = "", *, size: float = 5, opacity: float = 1) -> Plot:
    """A trace."""
    style = {"color": colour, "size": size, "opacity": opacity}
    return {"type": "scatter", "mode": "markers", "x": x, "y": y, "name": name, "marker": style}


def rule(*, x: float | None = None, y: float | None = None) -> dict[str, Any]:
    """A dotted line across a plot, for the `shapes` of its layout."""
    ends = {"x0": x, "x1": x, "y0": 0, "y1": 1, "yref": "paper"}
    if x is None:
        ends = {"y0": y, "y1": y, "x0": 0, "x1": 1, "xref": "paper"}
    return {"type": "line", **ends, "line": {"width": 1.2, "dash": "dot", "color": "#334155"}}


def stacked_shares(names: Sequence[str], parts: Sequence[tuple[str, str, Sequence[Any]]], y: str) -> Plot:
    """A bar for each name. A part is its name, its colour, and its share of each bar."""
    bars = [{"type": "bar", "name": name, "x": names, "y": own, "marker": {"color": hue}} for name, hue, own in parts]
    return plot(bars, barmode="stack", xaxis={"type": "category"}, yaxis=axis(y, tickformat=".0%", range=[0, 1]))


def histogram(described: Mapping[str, Any]) -> Plot:
    """Of something with a `histogram` and a `median`, as a summary's markers have."""
    bins = list(pairwise(described["histogram"]["edges"]))
    bars = {
        "type": "bar",
        "x": [(low + high) / 2 for low, high in bins],
        "y": described["histogram"]["counts"],
        "width": [0.92 * (high - low) for low, high in bins],
        "marker": {"color": BLUE},
    }
    return plot([bars], shapes=[rule(x=described["median"])] if bins else [])
