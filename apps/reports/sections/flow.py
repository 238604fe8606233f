"""Who was left out of a cohort, and why."""

from apps.cohorts import selection
from apps.reports.subject import Subject
from egmlab.analysis.content import Column, Section, Table
from egmlab.analysis.formatting import counted

ORDER = 10


def state(subject: Subject) -> str:
    return selection.digest(subject.cohort.name, subject.cohort.filter) if subject.cohort else ""


def build(subject: Subject) -> Section | None:
    if subject.cohort is None:
        return None
    # A frozen report names only its own patients, so that erasing another need not delete it.
    steps = [
        {name: step[name] for name in step if name != "pseudonyms"} for step in selection.flow(subject.cohort.filter)
    ]
    everyone, chosen = steps[0]["remaining"], steps[-1]["remaining"]
    table = Table(
        "Flow of patients",
        [Column("Condition", "text"), Column("Left out"), Column("Remaining"), Column("Share", "bar")],
        [[step["text"], step["left_out"], step["remaining"], step["remaining"] / (everyone or 1)] for step in steps],
        note="A patient is left out at the first condition that they fail. An unknown value fails it.",
    )
    conditions = f" ({selection.described(subject.cohort.filter)})" if subject.cohort.filter else ""
    method = f"The cohort took {chosen:,} of {counted(everyone, 'patient')}{conditions}."
    return Section("Who is in the cohort", [table], methods=[method], data=steps)
