"""The groups of patients that were set up to be compared."""

from apps.cohorts import comparing
from apps.cohorts.selection import digest
from apps.reports.subject import Subject
from egmlab.analysis import comparison
from egmlab.analysis.content import Section

ORDER = 55


def state(subject: Subject) -> str:
    stored = subject.cohort.comparisons.all() if subject.cohort else []
    members = [(each.id, [sorted(ids) for ids in comparing.members(each.groups, subject.selection)]) for each in stored]
    return digest(members) if members else ""


def build(subject: Subject) -> Section | None:
    if subject.cohort is None:
        return None
    results = [comparing.result(each, subject.selection, subject.summary) for each in subject.cohort.comparisons.all()]
    return Section(
        "Groups compared",
        [block for number, each in enumerate(results, 1) for block in comparison.blocks(each, str(number))],
        empty="No two groups of patients have been chosen for comparison.",
        methods=[comparison.METHODS] * bool(results),
        data=results,
    )
