"""Heartbeats of the surface leads: classes, heart rate, runs and typical beats."""

from typing import Any

import numpy as np
from django.db.models import Count, Max, QuerySet

from apps.beats import presentation, services
from apps.beats.models import BeatAnalysis
from apps.reports.subject import Subject
from egmlab import beats
from egmlab.analysis import figures
from egmlab.analysis.content import Block, Column, Figure, Panel, Section, Table, Text
from egmlab.analysis.formatting import counted, figure, listed

ORDER = 70

_RECORDINGS_DRAWN = 6
_PATIENTS_DRAWN = 60
_GROUPS = ("singles", "couplets", "runs")
_REFERENCES = (
    "Goldberger AL, et al. (2000). PhysioBank, PhysioToolkit, and PhysioNet. Circulation 101(23).",
    "Greenwald SD (1990). The MIT-BIH Supraventricular Arrhythmia Database. PhysioNet.",
    "Moody GB, Mark RG (2001). The MIT-BIH Arrhythmia Database. PhysioNet.",
)


def build(subject: Subject) -> Section | None:
    analyses = list(_analyses(subject).select_related("procedure__patient", "recording").defer("trend", "typical"))
    unjudged = services.unjudged(subject.procedures)
    if not analyses and not any(unjudged.values()):
        return None
    by_patient: dict[str, list[BeatAnalysis]] = {}
    for analysis in sorted(analyses, key=lambda analysis: analysis.procedure.patient.pseudonym):
        by_patient.setdefault(analysis.procedure.patient.pseudonym, []).append(analysis)
    total, patients = _summed(analyses), {name: _summed(own) for name, own in by_patient.items()}
    data = (
        total
        | unjudged
        | {
            "analyses": [analysis.id for analysis in analyses],
            "by_patient": [{"pseudonym": name, **own} for name, own in patients.items()],
        }
    )
    if not total["beats"]:
        none_found = f"No beat was found in {counted(len(analyses), 'recording')}. " if analyses else ""
        return Section("Heartbeats", empty=none_found + _left_out(unjudged), data=data)
    blocks: list[Block] = [
        Text(f"{_headline(total, len(analyses))} {_left_out(unjudged)}".strip()),
        Text(presentation.CAUTION, "hint"),
        presentation.class_table(total["counts"], total["analysed_s"]),
        _runs(total),
    ]
    if subject.cohort:
        blocks += _of_patients({name: own for name, own in patients.items() if own["beats"]})
    methods = _methods(analyses)
    return Section("Heartbeats", [*blocks, *_drawn(analyses)], methods=methods, references=_REFERENCES, data=data)


def state(subject: Subject) -> str:
    found = _analyses(subject).aggregate(count=Count("id"), latest=Max("analysed_at"))
    return str(found) if found["count"] else ""


def _analyses(subject: Subject) -> QuerySet[BeatAnalysis]:
    return BeatAnalysis.objects.filter(procedure__in=subject.procedures)


def _summed(analyses: list[BeatAnalysis]) -> dict[str, Any]:
    counts = {label: sum(each.counts[label] for each in analyses) for label in beats.CLASSES}
    total, seconds = sum(counts.values()), sum(each.analysed_s for each in analyses)
    return {
        "beats": total,
        "counts": counts,
        "burden": {label: count / total if total else None for label, count in counts.items()},
        "analysed_s": seconds,
        "mean_hr_bpm": sum((each.mean_hr_bpm or 0) * each.analysed_s for each in analyses) / seconds
        if seconds
        else None,
        "min_hr_bpm": min((each.min_hr_bpm for each in analyses if each.min_hr_bpm), default=None),
        "max_hr_bpm": max((each.max_hr_bpm for each in analyses if each.max_hr_bpm), default=None),
        "pauses": sum(each.pauses for each in analyses),
        "runs": {
            label: {group: sum(each.runs[label][group] for each in analyses) for group in _GROUPS}
            | {"longest": max((run["beats"] for each in analyses for run in each.runs[label]["longest"]), default=None)}
            for label in "SV"
        },
    }


def _headline(total: dict[str, Any], recordings: int) -> str:
    text = f"{counted(total['beats'], 'beat')} in {counted(recordings, 'recording')}, over "
    text += (
        f"{presentation.clock(1000 * total['analysed_s'])}. The mean heart rate was {figure(total['mean_hr_bpm'])} bpm"
    )
    if total["min_hr_bpm"]:
        text += f" ({figure(total['min_hr_bpm'])} to {figure(total['max_hr_bpm'])} over eight intervals)"
    return f"{text}, with {counted(total['pauses'], 'pause')} of 2 s or more."


def _left_out(unjudged: dict[str, int]) -> str:
    why = {
        "too_short": f"Too short to judge beats (under {beats.MIN_SECONDS} s)",
        "too_slow": f"Sampled too slowly to judge beats (under {beats.MIN_RATE_HZ} Hz)",
    }
    return " ".join(f"{why[name]}: {counted(count, 'recording')}." for name, count in unjudged.items() if count)


def _runs(total: dict[str, Any]) -> Table:
    titles = ("Single", "Couplets", "Runs of 3 or more", "Longest run, beats")
    rows = [[f"{label}  {beats.CLASSES[label]}", *runs.values()] for label, runs in total["runs"].items()]
    return Table("Ectopic beats in a row", [Column("Class", "text"), *map(Column, titles)], rows)


def _of_patients(patients: dict[str, dict[str, Any]]) -> list[Block]:
    """Pooled counts are led by the longest recordings, so each patient also counts once."""
    quartiles = [
        (f"{label}  {name}", tuple(np.percentile([own["burden"][label] for own in patients.values()], (50, 25, 75))))
        for label, name in beats.CLASSES.items()
    ]
    columns = [Column("Patient", "text"), Column("Beats"), Column("Mean rate, bpm")]
    columns += [Column(f"{label} burden", "percent") for label in "SVFQ"] + [Column("S runs"), Column("V runs")]
    rows = [
        [name, own["beats"], own["mean_hr_bpm"], *(own["burden"][label] for label in "SVFQ")]
        + [own["runs"][label]["runs"] for label in "SV"]
        for name, own in patients.items()
    ]
    drawn = sorted(patients, key=lambda name: patients[name]["burden"]["N"])[:_PATIENTS_DRAWN]
    parts = [
        (label, presentation.COLOURS[label], [patients[name]["burden"][label] for name in drawn]) for label in "SVFQ"
    ]
    plot = figures.stacked_shares(drawn, parts, "Share of beats")
    del plot["layout"]["yaxis"]["range"]
    note = f"The {len(drawn)} patients with the highest burden." if len(drawn) < len(patients) else ""
    return [
        Table("Burden over patients", [Column("Class", "text"), Column("Median (quartiles)", "percent")], quartiles),
        Figure("burden", "Burden by patient", [Panel(plot)], legend=presentation.legend("SVFQ"), note=note),
        Table("Beats by patient", columns, rows, folded=len(rows) > 12),
    ]


def _drawn(analyses: list[BeatAnalysis]) -> list[Block]:
    with_beats = sorted((each for each in analyses if each.beat_count), key=lambda each: -each.analysed_s)
    named = [
        (f"{each.procedure.patient.pseudonym}, recording {each.recording.number}", each)
        for each in with_beats[:_RECORDINGS_DRAWN]
    ]
    note = f"The figures show the {len(named)} longest of {len(with_beats):,} recordings. Each has a page of its own."
    return [*([Text(note, "hint")] if len(named) < len(with_beats) else []), *presentation.figures_of(named)]


def _methods(analyses: list[BeatAnalysis]) -> list[str]:
    annotated = sum(each.peaks != BeatAnalysis.Peaks.DETECTED for each in analyses)
    peaks = "R peaks of the surface leads were found by EGMlab's detector"
    if annotated == len(analyses):
        peaks = "R peaks were taken from the records' annotations, and detected where there were none"
    elif annotated:
        peaks += f", or taken from the annotations of {counted(annotated, 'recording')}"
    models = listed(sorted({each.method["model"] for each in analyses}))
    return [
        f"{peaks}.",
        f"Beats were given AAMI classes by EGMlab's model {models}, trained on the MIT-BIH Arrhythmia (Moody and Mark, "
        "2001) and Supraventricular Arrhythmia (Greenwald, 1990) databases of PhysioNet (Goldberger et al., 2000). "
        "Burden is a class's share of all beats.",
    ]
