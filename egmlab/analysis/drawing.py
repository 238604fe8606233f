"""A report's figure as SVG, drawn by matplotlib from the same plots that the page gives to plotly.js.

It knows these traces, and leaves out what it does not know:

    scatter     x (or x0 and dx), y, mode, line (color, width, dash, shape "hv"),
                marker (color, size, opacity, symbol "diamond"), error_y (array, arrayminus),
                fill "toself" with fillcolor
    scatter3d   x, y, z, marker
    bar         x, y, width, orientation, marker.color; stacked or side by side, by the layout's barmode
    box         x, q1, median, q3, lowerfence, upperfence, line.color, fillcolor
    heatmap     x, y, z, zmin, zmax, colorscale, texttemplate (any: it writes `text`, or z, in the cells)
    image       source, a PNG as a data URI

and of a layout: showlegend, shapes (lines), scene, and of each axis title, range, tickformat (percent), tickvals with
ticktext, ticksuffix, visible, type "log" and autorange "reversed".
"""

import base64
import io
import math
import textwrap
import threading
import warnings
from collections.abc import Mapping
from typing import Any

import matplotlib
import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.image import imread
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, PercentFormatter

from egmlab.analysis import figures, formatting

Spec = Mapping[str, Any]

_WIDTH_IN = 7.0  # two columns of a journal
_PIXELS_AN_INCH = 140
_POINTS_A_PIXEL = 0.6
_LINE = 140  # characters across it
_MOST_NAMES = 60  # on one axis
_DASHES = {"dot": ":", "dash": "--", "dashdot": "-."}
_STYLE = {
    **{"font.size": 6.5, "axes.titlesize": 6.5, "axes.titlelocation": "left", "axes.linewidth": 0.5},
    **{"axes.spines.top": False, "axes.spines.right": False, "axes.edgecolor": "#475569", "legend.frameon": False},
    **{f"{name}tick.major.{key}": value for name in "xy" for key, value in (("width", 0.5), ("size", 2))},
    **{"xtick.labelsize": 6, "ytick.labelsize": 6, "axes.formatter.useoffset": False},
    **{"font.family": "sans-serif", "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"]},
    **{"text.parse_math": False, "svg.fonttype": "none", "svg.hashsalt": "egmlab"},
}
_STYLING = threading.Lock()  # matplotlib's settings are global


def svg(figure: Spec) -> bytes:
    """`figure` is a block of a report that is laid out. Text stays text, for an editor to change."""
    columns = figure["columns"]
    rows = max(1, math.ceil(len(figure["panels"]) / columns))
    height = rows * (figure["height"] / _PIXELS_AN_INCH + 0.3) + 0.15 * math.ceil(len(figure["legend"]) / 3) + 0.1
    with _STYLING, matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph")  # it would quote users' text in the log; the viewer has the font
        page = Figure((_WIDTH_IN, height), layout="constrained")
        grid = page.add_gridspec(rows, columns)
        for index, panel in enumerate(figure["panels"]):
            in_space = "scene" in panel["plot"]["layout"]
            axes = page.add_subplot(grid[divmod(index, columns)], projection="3d" if in_space else None)
            lines = [line for name in ("title", "note") for line in textwrap.wrap(panel[name], _LINE // columns - 4)]
            axes.set_title("\n".join(lines), y=1, pad=4)  # a fixed place spares measuring all else round it
            _draw(axes, panel["plot"]["data"], panel["plot"]["layout"])
        if keys := [Patch(color=colour, label=name) for name, colour in figure["legend"]]:
            widths = [len(name) + 5 for name, _ in figure["legend"]]
            across = len(keys) if sum(widths) < _LINE else max(1, _LINE // max(widths))
            page.legend(handles=keys, loc="outside lower center", ncols=across, handlelength=1, columnspacing=1)
        if figure["simulated"]:
            page.suptitle("Simulated data", x=0.995, ha="right", color="#6b21a8", fontsize=6.5)
        # Saving would lay it out twice more, which is most of the time.
        page.get_layout_engine().execute(page)  # type: ignore[union-attr]
        page.set_layout_engine(None)
        output = io.BytesIO()
        page.savefig(output, format="svg", dpi=200, metadata={"Date": None, "Title": figure["title"]})
    return output.getvalue()


def _draw(axes: Any, traces: list[Spec], layout: Spec) -> None:
    bars = [trace for trace in traces if trace.get("type") == "bar"]
    _bars(axes, bars, stacked=layout.get("barmode") == "stack")
    for trace in traces:
        if draw := _TRACES.get(trace.get("type", "scatter")):
            draw(axes, trace)
    for shape in layout.get("shapes", ()):
        style = _stroke(shape.get("line", {}))
        if shape.get("yref") == "paper":
            axes.axvline(shape["x0"], **style)
        elif shape.get("xref") == "paper":
            axes.axhline(shape["y0"], **style)
        else:
            axes.plot([shape["x0"], shape["x1"]], [shape["y0"], shape["y1"]], **style)
    settings = layout.get("scene", layout)
    for name in "xyz" if "scene" in layout else "xy":
        _axis(axes, name, settings.get(f"{name}axis", {}))
    if "scene" in layout:
        axes.view_init(20, -50)
        axes.set_box_aspect(None, zoom=0.85)
        axes.tick_params(pad=-1)
        for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
            axis.labelpad = -4  # the layout leaves no room for a label that stands farther out
    if layout.get("showlegend") and axes.get_legend_handles_labels()[0]:
        axes.legend()


def _axis(axes: Any, name: str, settings: Spec) -> None:
    axis, title = getattr(axes, f"{name}axis"), settings.get("title", "")
    axis.set_label_text(title if isinstance(title, str) else title.get("text", ""))
    if logarithmic := settings.get("type") == "log":
        axes.set(**{f"{name}scale": "log"})
        axis.set_major_formatter(lambda value, _: f"{value:g}")
        axis.set_minor_formatter(lambda value, _: "")
    if "tickvals" in settings:
        axis.set_ticks(settings["tickvals"], settings.get("ticktext"))
    elif axis.units is not None:  # names, not numbers
        names = [label.get_text() for label in axis.get_ticklabels()]
        crowded = sum(map(len, names)) > 90 * axes.get_position().width
        axis.set_tick_params(labelrotation=90 * (name == "x" and crowded), label1On=len(names) <= _MOST_NAMES)
    elif not logarithmic:
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
    if "%" in settings.get("tickformat", ""):
        axis.set_major_formatter(PercentFormatter(1))
    if suffix := settings.get("ticksuffix"):
        axis.set_major_formatter(lambda value, _: f"{value:g}{suffix}")
    if "range" in settings:
        axes.set(**{f"{name}lim": [10**end if logarithmic else end for end in settings["range"]]})
    if settings.get("autorange") == "reversed":
        axis.set_inverted(True)
    if settings.get("visible") is False:
        axis.set_visible(False)
        axes.spines["bottom" if name == "x" else "left"].set_visible(False)


def _values(given: list[Any]) -> Any:
    return given if any(isinstance(each, str) for each in given) else np.array(given, dtype=float)


def _stroke(line: Spec) -> dict[str, Any]:
    width, dash = _POINTS_A_PIXEL * line.get("width", 1.5), _DASHES.get(line.get("dash", ""), "-")
    return {"color": line.get("color", figures.BLUE), "linewidth": width, "linestyle": dash}


def _scatter(axes: Any, trace: Spec) -> None:
    places = [_values(trace[name]) for name in "xyz" if name in trace]
    if "z" in trace and not len(trace["z"]):
        return  # it would stretch the axes to zero
    if "x" not in trace:
        places.insert(0, trace.get("x0", 0) + trace.get("dx", 1) * np.arange(len(trace["y"])))
    mode, line, marker = trace.get("mode", "lines"), trace.get("line", {}), trace.get("marker", {})
    colour, label = marker.get("color", line.get("color", figures.BLUE)), trace.get("name")
    if trace.get("fill") == "toself":
        axes.fill(*places, color=trace.get("fillcolor", colour), linewidth=0)
    if "lines" in mode:
        axes.plot(*places, **_stroke(line), label=label, drawstyle="steps-post" if line.get("shape") == "hv" else None)
    if errors := trace.get("error_y"):
        reach = np.nan_to_num([_values(errors.get("arrayminus", errors["array"])), _values(errors["array"])])
        axes.errorbar(*places, yerr=reach, fmt="none", color=colour, linewidth=0.6, capsize=1.5)
    if "markers" in mode:
        edge = marker.get("line", {})
        axes.scatter(
            *places,
            s=(_POINTS_A_PIXEL * marker.get("size", 5) * (len(places) - 1) ** 0.5) ** 2,
            color=colour,
            alpha=marker.get("opacity", 1),
            marker="D" if marker.get("symbol") == "diamond" else "o",
            edgecolors=edge.get("color", "none"),
            linewidths=_POINTS_A_PIXEL * edge.get("width", 0),
            label=None if "lines" in mode else label,
            zorder=3,
        )
        axes.computed_zorder = False  # in space, later traces stay in front


def _bars(axes: Any, traces: list[Spec], *, stacked: bool) -> None:
    tops: dict[Any, float] = {}
    for index, trace in enumerate(traces):
        lying = trace.get("orientation") == "h"
        given, sizes = (trace[name] for name in ("yx" if lying else "xy"))
        sizes, axis = np.nan_to_num(_values(sizes)), axes.yaxis if lying else axes.xaxis
        if not given:
            continue
        axis.update_units(given)
        places, width = np.array(axis.convert_units(given), dtype=float), np.array(trace.get("width", 0.8))
        starts = [tops.get(place, 0) for place in given]
        if stacked:
            tops |= dict(zip(given, starts + sizes, strict=True))
        else:
            width = width / len(traces)
            places = places + width * (index - (len(traces) - 1) / 2)
        colour = trace.get("marker", {}).get("color", figures.colour(index))
        (axes.barh if lying else axes.bar)(places, sizes, width, starts, color=colour, label=trace.get("name"))


def _box(axes: Any, trace: Spec) -> None:
    keys = {"med": "median", "q1": "q1", "q3": "q3", "whislo": "lowerfence", "whishi": "upperfence"}
    boxes = [{key: trace[name][index] for key, name in keys.items()} for index in range(len(trace["x"]))]
    stroke = _stroke(trace.get("line", {}))
    axes.xaxis.update_units(trace["x"])
    axes.bxp(
        boxes,
        axes.xaxis.convert_units(trace["x"]),
        widths=0.55,
        patch_artist=True,
        showfliers=False,
        manage_ticks=False,
        boxprops={"facecolor": trace.get("fillcolor", "none"), "edgecolor": stroke["color"], "linewidth": 0.8},
        **dict.fromkeys(("whiskerprops", "capprops", "medianprops"), stroke),
    )


def _heatmap(axes: Any, trace: Spec) -> None:
    z, scale = np.array(trace["z"], dtype=float), trace.get("colorscale", "Blues")
    if isinstance(scale, str):
        scale = scale if scale in matplotlib.colormaps else scale.lower()
    else:
        scale = LinearSegmentedColormap.from_list("scale", [tuple(stop) for stop in scale])
    x, y = (_values(trace.get(name, list(range(size)))) for name, size in zip("xy", z.shape[::-1], strict=True))
    mesh = axes.pcolormesh(
        x, y, z, cmap=scale, vmin=trace.get("zmin"), vmax=trace.get("zmax"), shading="nearest", rasterized=z.size > 400
    )
    if "texttemplate" in trace:
        for (row, column), value in np.ndenumerate(z):
            text = trace["text"][row][column] if "text" in trace else formatting.figure(value)
            dark = np.dot(mesh.to_rgba(value)[:3], [0.3, 0.6, 0.1]) < 0.5
            axes.text(x[column], y[row], text, ha="center", va="center", color="white" if dark else "black")


def _image(axes: Any, trace: Spec) -> None:
    axes.imshow(imread(io.BytesIO(base64.b64decode(trace["source"].partition(",")[2]))))
    axes.set_axis_off()


_TRACES = {"scatter": _scatter, "scatter3d": _scatter, "box": _box, "heatmap": _heatmap, "image": _image}
