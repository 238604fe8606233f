"""Analyses as the tables and figures of a report, which the page of one recording shows too."""

from collections.abc import Sequence

from apps.beats.models import BeatAnalysis
from apps.procedures.files import Signals
from egmlab.analysis import figures
from egmlab.analysis.content import Column, Figure, Panel, Plot, Table
from egmlab.beats import CLASSES

COLOURS = {"N": "#475569", "S": "#0284c7", "V": "#b2182b", "F": "#d97706", "Q": "#7c3aed"}
CAUTION = (
    "A model gave these classes, and no person has checked them. It errs most on S: in atrial fibrillation, in long "
    "tachycardias, and where a beat is only a little early."
)


def clock(ms: float) -> str:
    """From the start of a recording, as h:mm:ss."""
    minutes, seconds = divmod(int(ms // 1000), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def class_table(counts: dict[str, int], analysed_s: float) -> Table:
    total, hours = sum(counts.values()), analysed_s / 3600
    rows = [
        [f"{label}  {CLASSES[label]}", count, count / total if total else None, count / hours if hours else None]
        for label, count in counts.items()
    ]
    columns = [Column("Class", "text"), Column("Beats"), Column("Burden", "bar"), Column("An hour")]
    return Table("Beats by class", columns, rows, colours=list(COLOURS.values()))


def heart_rate(analysis: BeatAnalysis) -> Plot:
    times, unit = _times(analysis)
    rate = figures.line(times, analysis.trend["hr_bpm"], COLOURS["N"], "Heart rate")
    return figures.plot([rate], x=f"Time, {unit}", y="Beats a minute")


def ectopy(analysis: BeatAnalysis) -> Plot:
    times, unit = _times(analysis)
    bars = [
        {"type": "bar", "name": label, "x": times, "y": analysis.trend[label], "marker": {"color": COLOURS[label]}}
        for label in "SV"
    ]
    return figures.plot(bars, x=f"Time, {unit}", y=f"Beats in {analysis.trend['bin_s']} s", barmode="stack")


def typical(analysis: BeatAnalysis) -> list[Panel]:
    """A panel for each of the first two leads."""
    channels = Signals(analysis.procedure).describe(analysis.recording)
    classes, panels = analysis.typical["classes"], []
    for place, row in enumerate(analysis.rows[: len(next(iter(classes.values()), ()))]):
        lines = [
            figures.line(analysis.typical["time_ms"], leads[place], COLOURS[label], label)
            for label in CLASSES
            if (leads := classes.get(label))
        ]
        unit = channels[row].unit if channels[row].calibrated else "Uncalibrated"
        panels.append(Panel(figures.plot(lines, x="From the R peak, ms", y=unit), f"Lead {channels[row].name}"))
    return panels


def legend(labels: Sequence[str] | str) -> list[tuple[str, str]]:
    return [(f"{label} {CLASSES[label].lower()}", COLOURS[label]) for label in labels]


def figures_of(named: Sequence[tuple[str, BeatAnalysis]]) -> list[Figure]:
    """A row of panels for each analysis, under its name."""
    over_time, shapes = [], []
    for name, analysis in named:
        before = f"{name}: " if len(named) > 1 else ""
        over_time += [
            Panel(heart_rate(analysis), f"{before}Heart rate"),
            Panel(ectopy(analysis), f"{before}Ectopic beats"),
        ]
        shapes += [Panel(panel.plot, before + panel.title) for panel in typical(analysis)]
    present = [label for label in CLASSES if any(label in analysis.typical["classes"] for _, analysis in named)]
    note = "The median of up to 100 beats of each class."
    made = [
        Figure("time", "Heart rate and ectopic beats over time", over_time, columns=2, height=210, legend=legend("SV")),
        Figure("typical", "Typical beats", shapes, columns=2, height=210, legend=legend(present), note=note),
    ]
    return [figure for figure in made if figure.panels]


def _times(analysis: BeatAnalysis) -> tuple[list[float], str]:
    duration_s, trend = analysis.recording.duration_ms / 1000, analysis.trend
    unit_s = 1 if duration_s <= 180 else 60 if duration_s <= 3 * 3600 else 3600
    middles = [round((place + 0.5) * trend["bin_s"] / unit_s, 4) for place in range(len(trend["hr_bpm"]))]
    return middles, {1: "s", 60: "min", 3600: "h"}[unit_s]
