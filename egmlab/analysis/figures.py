"""A summary's plots, as plotly.js figures."""

from html import escape
from itertools import pairwise
from typing import Any

Figure = dict[str, Any]

# From organised to continuous; told apart with any kind of colour vision.
CLASS_COLOURS = {1: "#2166ac", 2: "#67a9cf", 3: "#f2c14e", 4: "#ef8a62", 5: "#b2182b"}
_BAR_COLOUR = "#0369a1"


def class_shares_by_patient(summary: dict[str, Any]) -> Figure:
    patients = [patient for patient in summary["by_patient"] if patient["usable_electrograms"]]
    bars = [
        {
            "type": "bar",
            "name": f"{entry['class']} {entry['name']}",
            "x": [escape(patient["pseudonym"]) for patient in patients],
            "y": [patient["class_shares"][index] for patient in patients],
            "marker": {"color": CLASS_COLOURS[entry["class"]]},
            "hovertemplate": "%{x}: %{y:.1%}",
        }
        for index, entry in enumerate(summary["classes"])
    ]
    layout = {
        "barmode": "stack",
        "height": 300,
        "xaxis": {"type": "category"},
        "yaxis": {"tickformat": ".0%", "range": [0, 1], "title": {"text": "Usable electrograms"}},
    }
    return {"data": bars, "layout": layout}


def histogram(marker: dict[str, Any]) -> Figure:
    bins = list(pairwise(marker["histogram"]["edges"]))
    bars = {
        "type": "bar",
        "x": [(low + high) / 2 for low, high in bins],
        "y": marker["histogram"]["counts"],
        "width": [0.92 * (high - low) for low, high in bins],
        "marker": {"color": _BAR_COLOUR},
        "hovertemplate": "%{x:.3~g}: %{y}<extra></extra>",
    }
    median = {"type": "line", "x0": marker["median"], "x1": marker["median"], "yref": "paper", "y0": 0, "y1": 1}
    return {"data": [bars], "layout": {"height": 150, "shapes": [median | {"line": {"width": 1.5, "dash": "dot"}}]}}
