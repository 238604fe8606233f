"""An evaluation's and a comparison's plots, as plotly.js figures."""

from html import escape
from typing import Any

from egmlab.analysis.content import Plot
from egmlab.analysis.figures import BLUE, GREY

_AMBER = "#d97706"
_DIAGONAL = {"type": "line", "x0": 0, "y0": 0, "x1": 1, "y1": 1, "line": {"color": GREY, "width": 1, "dash": "dot"}}
_HEIGHT = 300


def of_evaluation(evaluation: dict[str, Any], colours: dict[str, str]) -> list[tuple[str, str, Plot]]:
    """Each with its title, and a hint on how to read it."""
    shown = [each for each in evaluation["classes"] if evaluation["positive"] in (None, each["name"])]

    def curves(name: str, axes: dict[str, str], mode: str, diagonal: bool) -> Plot:
        x, y = axes
        lines = [
            {"x": each[name][x], "y": each[name][y], "name": escape(each["name"]), "mode": mode}
            | {"line": {"color": colours.get(each["name"], BLUE)}}
            for each in shown
        ]
        scales = [{"title": {"text": title}, "range": [-0.03, 1.03]} for title in axes.values()]
        layout = {"height": _HEIGHT, "xaxis": scales[0], "yaxis": scales[1], "shapes": [_DIAGONAL] * diagonal}
        return {"data": lines, "layout": layout | {"showlegend": True, "legend": {"orientation": "h", "y": 1.12}}}

    roc = curves("roc", {"fpr": "False positive rate", "tpr": "True positive rate"}, "lines", True)
    recall = curves("precision_recall", {"recall": "Recall (TPR)", "precision": "Precision (PPV)"}, "lines", False)
    calibration = curves(
        "calibration", {"predicted": "Predicted probability", "observed": "Observed share"}, "lines+markers", True
    )
    return [
        ("Confusion", "Counts, shaded by their share of the label's row.", _confusion(evaluation)),
        ("ROC", "The dotted line is chance.", roc),
        ("Precision and recall", "Where a class is rare, this says more than ROC.", recall),
        ("Calibration", "On the dotted line, a probability means what it says.", calibration),
    ]


def _confusion(evaluation: dict[str, Any]) -> Plot:
    names, counts = [escape(each["name"]) for each in evaluation["classes"]], evaluation["confusion"]
    cells = {
        "type": "heatmap",
        "x": names,
        "y": names,
        "z": [[count / max(sum(row), 1) for count in row] for row in counts],
        "text": [[f"{count:,}" for count in row] for row in counts],
        "texttemplate": "%{text}",
        "textfont": {"size": 14},
        "hovertemplate": "Labelled %{y}, predicted %{x}: %{z:.1%}<extra></extra>",
        "colorscale": [[0, "#f8fafc"], [1, BLUE]],
        **{"zmin": 0, "zmax": 1, "showscale": False, "xgap": 2, "ygap": 2},
    }
    xaxis = {"type": "category", "title": {"text": "Predicted"}, "showline": False}
    yaxis = {"type": "category", "title": {"text": "Labelled"}, "autorange": "reversed", "showgrid": False}
    return {"data": [cells], "layout": {"height": _HEIGHT, "xaxis": xaxis, "yaxis": yaxis}}


def of_comparison(result: dict[str, Any], metric: str, title: str) -> Plot:
    """Each row's figure, with its interval."""
    rows = [row for row in result["rows"] if row["metrics"][metric] is not None]
    values = [row["metrics"][metric] for row in rows]
    ends = [row["intervals"][metric] or (value, value) for row, value in zip(rows, values, strict=True)]
    points = {
        "x": values,
        "y": [escape(row["name"]) for row in rows],
        "mode": "markers",
        "marker": {"size": 9, "color": [_AMBER if r["leaky"] else GREY if r["baseline"] else BLUE for r in rows]},
        "error_x": {
            "array": [high - value for (_, high), value in zip(ends, values, strict=True)],
            "arrayminus": [value - low for (low, _), value in zip(ends, values, strict=True)],
            **{"color": GREY, "thickness": 1.5, "width": 3},
        },
        "hovertemplate": "%{y}: %{x:.3f}<extra></extra>",
    }
    xaxis = {"title": {"text": title}, "range": [-0.03, 1.03], "showgrid": True}
    layout = {"height": 70 + 28 * len(rows), "xaxis": xaxis, "yaxis": {"type": "category", "autorange": "reversed"}}
    return {"data": [points], "layout": layout}
