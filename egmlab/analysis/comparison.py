"""Two groups of patients compared, with one value for each patient."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from egmlab import statistics
from egmlab.analysis import figures
from egmlab.analysis.content import Block, Column, Figure, Panel, Table, Text, plain
from egmlab.analysis.formatting import counted, marker_name
from egmlab.analysis.summary import quartiles
from egmlab.clustering import CLASS_NAMES
from egmlab.markers import MARKERS

Row = Mapping[str, Any]  # of a summary's `by_patient`

METHODS = (
    "Groups of patients were compared on one value for each patient (a share, or the median of a marker) by the "
    "Mann-Whitney test with Holm's adjustment, and by the Hodges-Lehmann difference with its 95% interval."
)
_SHARES = [*(f"class_{number}" for number in CLASS_NAMES), "fractionated", "dispersed"]
_LABELS = {
    **{f"class_{number}": f"Class {number}, %" for number in CLASS_NAMES},
    **{"fractionated": "Fractionated, %", "dispersed": "Dispersed sites, %", "vavp_kurtosis": "VAVp kurtosis"},
    **{name: marker_name(name) for name in MARKERS},
}
_BY_VOLTAGE = {*_SHARES[:-1], *(name for name, marker in MARKERS.items() if marker.depends_on_voltage)}
_COLOURS = (figures.BLUE, "#d97706")


def compare(names: Sequence[str], groups: Sequence[Sequence[Row]]) -> dict[str, Any]:
    """Shares are from 0 to 1, and a difference is the first group's less the second's."""
    first, second = (pd.DataFrame(map(_values, rows), columns=list(_LABELS), dtype=float) for rows in groups)
    tests = [statistics.mann_whitney(first[name], second[name], exact=True) for name in _LABELS]
    measures = [
        {
            "measure": name,
            "groups": [{**quartiles(table[name]), "values": table[name].dropna()} for table in (first, second)],
            "difference": statistics.hodges_lehmann(first[name], second[name]),
            "u": test.statistic,
            "p": test.p,
            "p_holm": adjusted,
        }
        for name, test, adjusted in zip(_LABELS, tests, statistics.holm([test.p for test in tests]), strict=True)
    ]
    about = [{"name": name, "patients": len(rows)} for name, rows in zip(names, groups, strict=True)]
    uncalibrated = any(row["uncalibrated"] for rows in groups for row in rows)
    return plain({"groups": about, "uncalibrated": uncalibrated, "measures": measures})


def blocks(result: Mapping[str, Any], name: str) -> Iterator[Block]:
    title = "{} against {}".format(*(f"“{group['name']}”" for group in result["groups"]))
    if not all(group["patients"] for group in result["groups"]):
        yield Text(f"{title}: one of the groups has no patient.")
        return
    heads = [f"{group['name']} (n = {group['patients']})" for group in result["groups"]]
    rows, panels = [], []
    for each in result["measures"]:
        label = _LABELS[each["measure"]] + " †" * (result["uncalibrated"] and each["measure"] in _BY_VOLTAGE)
        scale = 100 if each["measure"] in _SHARES else 1
        triples = [[group[key] for key in ("median", "q1", "q3")] for group in each["groups"]]
        triples.append([each["difference"][key] for key in ("value", "low", "high")])
        rows.append([label, *(scale * np.array(triples, dtype=float)), each["p"], each["p_holm"]])
        if each["measure"] in (*_SHARES, "vavp_kurtosis"):
            panels.append(Panel(_strips(each["groups"], scale), label))
    legend = list(zip(heads, _COLOURS, strict=True))
    yield Figure(
        name, title, panels, note="A dot for each patient, and the median.", columns=4, height=140, legend=legend
    )
    note = "Median (quartiles) over patients. The difference has its 95% interval where the groups are large enough."
    if result["left_out"]:
        note += f" Left out, being in neither group or in both: {counted(result['left_out'], 'patient')}."
    columns = [Column("Measure", "text"), *map(Column, heads), Column("Difference")]
    yield Table(title, [*columns, Column("p", "p"), Column("p, Holm", "p")], rows, note=note)


def _values(row: Row) -> list[float | None]:
    shares = [*row["class_shares"], row["fractionated_share"], row["dispersed_share"]]
    return [*shares, row["vavp_kurtosis"], *(row["medians"][name] for name in MARKERS)]


def _strips(groups: Sequence[Row], scale: float) -> dict[str, Any]:
    traces = []
    for place, (group, colour) in enumerate(zip(groups, _COLOURS, strict=True)):
        if group["n"]:
            spread = place + np.linspace(-0.25, 0.25, group["n"] + 2)[1:-1]
            traces.append(figures.dots(spread, scale * np.array(group["values"]), colour, size=6, opacity=0.8))
            traces.append(figures.line([place - 0.3, place + 0.3], [scale * group["median"]] * 2, "#0f172a"))
    return figures.plot(traces, xaxis={"visible": False, "range": [-0.6, 1.6]})
