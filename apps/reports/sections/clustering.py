"""The clustering study of a cohort."""

from apps.cohorts.clustering import STUDY
from apps.cohorts.models import Cohort
from apps.jobs.runs import Run
from apps.reports.subject import Subject
from egmlab.analysis import study
from egmlab.analysis.content import Section

ORDER = 40


def prepare(run: Run, cohort: Cohort) -> None:
    STUDY.ensure(run, cohort, lambda share: run.report(0.4 + 0.4 * share))


def state(subject: Subject) -> str:
    current = subject.cohort and STUDY.current(subject.cohort)
    return str(current.id) if current else ""


def build(subject: Subject) -> Section | None:
    if subject.cohort is None:
        return None
    current = STUDY.current(subject.cohort)
    return study.section(current.result | {"run": str(current.id)} if current else None)
