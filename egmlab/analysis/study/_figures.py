"""The study's figures, after figures 2 to 7 of the paper."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from egmlab.analysis import figures
from egmlab.analysis.content import Figure, Panel, Plot
from egmlab.analysis.formatting import cell, marker_name, p_value
from egmlab.clustering._features import scaled

Result = Mapping[str, Any]
Keys = Sequence[tuple[str, str]]  # a name and a colour for each group

CRITERION_KEYS = [("Normal", figures.GREY), ("Fractionated", "#4c1d95")]
NOISE_KEY = ("No cluster", "#cbd5e1")
_BOXES = "Median, quartiles, and 5th to 95th percentile of electrograms. Grey dots are the patients' means."


def choice(result: Result) -> Figure:
    found = result["choice"]

    def panel(title: str, curve: str, y: str, picked: int | None, **trace: Any) -> Panel:
        traces = [figures.line(found["ks"], found[curve]) | {"mode": "lines+markers", **trace}]
        if picked:
            traces.append(figures.dots([picked], [found[curve][picked - 2]], figures.RED, size=10))
        clusters = figures.axis("Clusters", tickvals=found["ks"][:: 1 + (len(found["ks"]) > 8)])
        plot = figures.plot(traces, y=y, xaxis=clusters, shapes=[figures.rule(x=result["k"])])
        return Panel(plot, title, f"picks {picked}" if picked else "picks none")

    panels = [
        panel("Elbow", "inertia", "Sum of squares", found["by_elbow"]),
        panel("Silhouette", "silhouette", "Mean silhouette", found["by_silhouette"]),
        panel("Gap statistic", "gap", "Gap", found["by_gap"], error_y={"array": found["gap_error"], "thickness": 1}),
    ]
    peaks = ", ".join(map(str, found["silhouette_peaks"]))
    note = f"By k-means. Red is each rule's pick, and the dotted line the number used. The silhouette peaks at {peaks}."
    return Figure("k", "The number of clusters", panels, note=note, columns=3, height=210)


def space(result: Result, keys: Keys) -> Figure:
    scatter, features = result["scatter"], result["settings"]["features"][:3]

    def panel(title: str, groups: Sequence[int], of_group: Keys, *more: Plot) -> Panel:
        traces = [_points(scatter, features, groups, n, key) for n, key in enumerate(of_group)] + list(more)
        scene = {f"{axis}axis": figures.axis(marker_name(name)) for axis, name in zip("xyz", features, strict=True)}
        view = {"camera": {"eye": {"x": 1.35, "y": -1.6, "z": 0.7}, "center": {"z": -0.15}}, "aspectmode": "cube"}
        return Panel({"data": traces, "layout": {"scene": scene | view}}, title)

    panels = [
        panel("By the CARTO criterion", scatter["fractionated"], CRITERION_KEYS),
        panel("By cluster", scatter["cluster"], [NOISE_KEY, *keys], _centres(result, features)),
    ]
    legend = [*CRITERION_KEYS, *_with_noise(result, keys)]
    return Figure("space", "The space of features", panels, note=_shown(result), columns=2, height=400, legend=legend)


def planes(result: Result, keys: Keys) -> Figure:
    scatter, panels = result["scatter"], []
    has_boundaries = result["settings"]["method"] == "kmeans"
    for pair in combinations(result["settings"]["features"][:3], 2):
        traces = [_points(scatter, pair, scatter["cluster"], n, key) for n, key in enumerate([NOISE_KEY, *keys])]
        if has_boundaries:
            low, high = (np.array([result[end][name] for name in pair]) for end in ("scale_min", "scale_max"))
            centres = np.array([[each["centre"][name] for name in pair] for each in result["clusters"]])
            edges = voronoi_edges(scaled(centres, low, high))
            x, y = np.reshape([[*(low + edge * (high - low)), [np.nan] * 2] for edge in edges], (-1, 2)).T
            traces.append(figures.line(x, y, "#0f172a", width=1.2))
        panels.append(Panel(figures.plot([*traces, _centres(result, pair)], *map(marker_name, pair))))
    note, title = _shown(result), "Clusters in each plane"
    if has_boundaries:
        title = "Decision boundaries"
        note += " Lines part the projected centres. A cluster depends on every feature, so some points cross them."
    return Figure("planes", title, panels, note=note, columns=3, legend=_with_noise(result, keys))


def voronoi_edges(centres: NDArray[np.float64]) -> Iterator[NDArray[np.float64]]:
    """The two ends of each edge between the cells of these centres, within the unit square."""
    for first, second in combinations(centres, 2):
        middle, along = (first + second) / 2, np.array([first[1] - second[1], second[0] - first[0]])
        # Each limit reads: normal . point <= bound.
        normals = np.vstack([2 * (centres - first), np.eye(2), -np.eye(2)])
        bounds = np.r_[(centres**2).sum(axis=1) - first @ first, 1, 1, 0, 0]
        rates, room = normals @ along, bounds - normals @ middle
        rising, falling = rates > 1e-12, rates < -1e-12
        if rising.any() and (room[~rising & ~falling] > -1e-9).all():
            start, stop = (room[falling] / rates[falling]).max(), (room[rising] / rates[rising]).min()
            if start < stop:
                yield middle + np.outer([start, stop], along)


def by_patient(result: Result, keys: Keys) -> Figure:
    rows = result["by_patient"]
    parts = [(*key, [row["shares"][index] for row in rows]) for index, key in enumerate(keys)]
    if result["noise"]:
        parts.append((*NOISE_KEY, [1 - sum(row["shares"]) for row in rows]))
    plot = figures.stacked_shares([row["pseudonym"] for row in rows], parts, "Electrograms")
    return Figure("patients", "Clusters by patient", [Panel(plot)], legend=_with_noise(result, keys))


def markers_by_cluster(result: Result, keys: Keys, titles: Mapping[str, str]) -> Figure:
    numbers = [str(number + 1) for number in range(len(keys))]
    panels = [
        Panel(_boxes(each["groups"], keys, numbers), titles[each["marker"]], _tested(each, "kruskal_wallis", "ε²"))
        for each in result["markers_by_cluster"]
    ]
    note = f"{_BOXES} The p is Kruskal-Wallis's, and ε² has its 95% interval over patients."
    return Figure("markers", "Markers by cluster", panels, note=note, columns=3, height=170, legend=keys)


def markers_by_criterion(result: Result, titles: Mapping[str, str]) -> Figure:
    names = [name for name, _ in CRITERION_KEYS]
    panels = [
        Panel(_boxes(each["groups"], CRITERION_KEYS, names), titles[each["marker"]], _tested(each, "mann_whitney", "δ"))
        for each in result["markers_by_criterion"]
    ]
    note = f"{_BOXES} The p is Mann-Whitney's, and Cliff's δ has its 95% interval over patients."
    return Figure("criterion", "Markers by the CARTO criterion", panels, note=note, columns=3, height=150)


def traces(result: Result, keys: Keys) -> Figure:
    panels = []
    for cluster, (name, colour) in zip(result["clusters"], keys, strict=True):
        for each in cluster["typical"]:
            trace = figures.line(None, each["samples_mv"], colour, width=1) | {"x0": 0, "dx": 1 / each["fs_hz"]}
            del trace["x"]
            plot = figures.plot([trace], y="mV" + " †" * (not each["calibrated"]), xaxis={"ticksuffix": " s"})
            panels.append(Panel(plot, f"{name} ({each['pseudonym']})"))
    note = "From the tenth of each cluster that lies nearest to its centre. Each has its own scale of voltage."
    return Figure("traces", "Typical electrograms", panels, note=note, columns=2, height=100)


def _tested(marker: Result, test: str, symbol: str) -> str:
    p, effect = marker[test]["p"], marker.get("epsilon_squared") or marker["cliffs_delta"]
    if p is None:
        return "not tested"
    shown = cell([effect["value"], effect["low"], effect["high"]], "effect")
    return f"p {'' if p < 0.0001 else '= '}{p_value(p)}; {symbol} {shown}"


def _boxes(groups: Sequence[Result], keys: Keys, ticks: Sequence[str]) -> Plot:
    parts = {"median": "median", "q1": "q1", "q3": "q3", "lowerfence": "p5", "upperfence": "p95"}
    traces = []
    for place, (group, (name, colour)) in enumerate(zip(groups, keys, strict=True)):
        if group["n"]:
            box = {"type": "box", "name": name, "x": [place], "width": 0.55, "fillcolor": f"{colour}44"}
            traces.append(box | {"line": {"color": colour, "width": 1.5}} | {k: [group[v]] for k, v in parts.items()})
            spread = place + np.linspace(-0.16, 0.16, len(group["patient_means"]) + 2)[1:-1]
            traces.append(figures.dots(spread.round(3), group["patient_means"], "#475569", size=3.5, opacity=0.6))
    places = {"tickvals": list(range(len(ticks))), "ticktext": ticks, "range": [-0.6, len(ticks) - 0.4]}
    return figures.plot(traces, xaxis=places)


def _points(scatter: Result, features: Sequence[str], groups: Sequence[int], group: int, key: tuple[str, str]) -> Plot:
    own = np.array(groups) == group
    trace = figures.dots([], [], key[1], key[0], size=3.5 if len(features) == 2 else 2.2, opacity=0.7)
    return _placed(trace, [np.array(scatter[name])[own] for name in features])


def _centres(result: Result, features: Sequence[str]) -> Plot:
    trace = figures.dots([], [], "#ffffff", "Centre", size=9 if len(features) == 2 else 6)
    trace["marker"]["line"] = {"color": "#0f172a", "width": 1.5}
    return _placed(trace, [[each["centre"][name] for each in result["clusters"]] for name in features])


def _placed(trace: Plot, places: Sequence[Any]) -> Plot:
    return trace | dict(zip("xyz", places, strict=False)) | {"type": "scatter3d" if len(places) == 3 else "scatter"}


def _with_noise(result: Result, keys: Keys) -> Keys:
    return [*keys, NOISE_KEY] if result["noise"] else keys


def _shown(result: Result) -> str:
    shown, note = len(result["scatter"]["cluster"]), "White dots are the centres."
    if shown < result["electrograms"]:
        note += f" A random {shown:,} of the {result['electrograms']:,} electrograms are drawn."
    return note + " Only the first three features are drawn." * (len(result["settings"]["features"]) > 3)
