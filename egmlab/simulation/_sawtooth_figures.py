"""Figures 4 and 5 of Ghrissi et al. (2020), from our own runs."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

_STYLES = (("#0072b2", "o"), ("#d55e00", "s"), ("#009e73", "^"))
_KURTOSIS = "Excess kurtosis of VAVp"


def figure_4(table: pd.DataFrame, delay: pd.DataFrame, combined: pd.DataFrame, runs: int) -> Figure:
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    figure.suptitle("Delay flattens the distribution of VAVp (simulated sawtooth signals)")
    left, right = figure.subplots(1, 2, sharey=True)
    _curves(left, delay, "delayed", "delay", "{} ms")
    left.set(title="No fractionation", xlabel="Delayed leads", ylabel=_KURTOSIS)
    left.legend(title="Delay", frameon=False)
    _curves(right, pd.concat([table[table.delayed > 0].assign(degree=1), combined]), "delayed", "degree", "d = {}")
    right.set(title=f"Delay of 88 ms; mean ± SD of {runs} runs", xlabel="Delayed leads")
    right.legend(title="Fractionation", frameon=False)
    for axes in (left, right):
        axes.axhline(0, color="0.6", linewidth=0.8, zorder=0)
    return figure


def figure_5(fractionation: pd.DataFrame, runs: int) -> Figure:
    figure = Figure(figsize=(6.5, 3.8), layout="constrained")
    figure.suptitle("Fractionation and VAVp (simulated sawtooth signals)")
    axes = figure.subplots()
    _curves(axes, fractionation, "fractionated", "highest_degree", "d from 1 to {}")
    axes.set(title=f"No delay; mean ± SD of {runs} runs", xlabel="Fractionated leads", ylabel=_KURTOSIS)
    axes.legend(frameon=False)
    return figure


def _curves(axes: Axes, rows: pd.DataFrame, x: str, series: str, label: str) -> None:
    for place, ((value, curve), (colour, marker)) in enumerate(zip(rows.groupby(series), _STYLES, strict=True)):
        spread = curve.kurtosis_sd if curve.kurtosis_sd.notna().all() else None
        beside = 0.08 * (place - 1)  # curves that coincide stay visible
        axes.errorbar(
            curve[x] + beside, curve["kurtosis"], spread, color=colour, marker=marker, ms=4, label=label.format(value)
        )
    axes.set_xticks(rows[x].unique())
    axes.spines[["top", "right"]].set_visible(False)
