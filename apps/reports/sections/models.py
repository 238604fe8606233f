"""What the promoted models say."""

from typing import Any

from apps.reports.subject import Subject
from apps.training import predictions
from egmlab.analysis import figures
from egmlab.analysis.content import Block, Column, Figure, Panel, Section, Table, Text
from egmlab.analysis.formatting import counted

ORDER = 80


def build(subject: Subject) -> Section:
    summaries = predictions.summarize(subject.segments)
    return Section(
        "Predictions of models",
        [block for each in summaries for block in _blocks(each, by_patient=subject.cohort is not None)],
        empty="No model is promoted for these signals.",
        methods=[_method(each) for each in summaries],
        data=summaries,
        simulated=any(each["trained_on_simulated"] for each in summaries),
    )


def state(subject: Subject) -> str:
    scored = predictions.standing().filter(segment__in=subject.segments)
    counts = [(str(each), each.classes, scored.filter(model=each).count()) for each in predictions.promoted()]
    return "".join(repr(each) for each in counts if each[-1])


def _method(summary: dict[str, Any]) -> str:
    data = "simulated data" if summary["trained_on_simulated"] else counted(summary["training_patients"], "patient")
    return (
        f"{summary['kind'].capitalize()}s were classed by the model {summary['name']} "
        f"(recipe {summary['recipe']}, SHA-256 {summary['sha256'][:12]}), trained on {data}."
    )


def _blocks(summary: dict[str, Any], *, by_patient: bool) -> list[Block]:
    name, classes, patients = summary["name"], summary["classes"], summary["by_patient"]
    kinds = f"{summary['kind'].capitalize()}s"
    note = f"By {summary['recipe']}: {summary['scored']:,} of {counted(summary['segments'], summary['kind'])}."
    if summary["scored"] < summary["segments"]:
        note += " The rest do not fit the model, or have not been scored yet."
    if summary["trained_on_simulated"]:
        note += " The model was trained on simulated data."
    columns = [Column("Predicted class", "text"), Column(kinds), Column("Share", "bar")]
    rows = [[each["name"], each["count"], each["share"]] for each in classes]
    blocks: list[Block] = [Table(name, columns, rows, note=note, colours=[each["colour"] for each in classes])]
    if seen := sum(patient["trained_on"] for patient in patients):
        whom = f"{seen} of these {counted(len(patients), 'patient')}" if by_patient else "this patient"
        blocks.append(Text(f"{name} was trained on {whom}, so its answers there are no test of it.", "warn"))
    if by_patient and patients:
        parts = [
            (each["name"], each["colour"], [patient["shares"][index] for patient in patients])
            for index, each in enumerate(classes)
        ]
        bars = figures.stacked_shares([patient["pseudonym"] for patient in patients], parts, kinds)
        title, legend = f"{name}, by patient", [part[:2] for part in parts]
        blocks.append(Figure(summary["model"], title, [Panel(bars)], legend=legend))
        columns = [Column("Patient", "text"), Column("Trained on", "text"), Column(kinds)]
        columns += [Column(each["name"], "percent") for each in classes]
        rows = [[p["pseudonym"], "Yes" if p["trained_on"] else "No", sum(p["counts"]), *p["shares"]] for p in patients]
        blocks.append(Table(title, columns, rows, folded=True))
    return blocks
