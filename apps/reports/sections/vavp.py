"""The Hellinger clustering of a cohort's VAVp histograms."""

from apps.cohorts.models import Cohort
from apps.cohorts.vavp import STUDY
from apps.jobs.runs import Run
from apps.reports.subject import Subject
from egmlab.analysis import vavp_study
from egmlab.analysis.content import Section

ORDER = 52


def prepare(run: Run, cohort: Cohort) -> None:
    STUDY.ensure(run, cohort, lambda share: run.report(0.8 + 0.15 * share))


def state(subject: Subject) -> str:
    current = subject.cohort and STUDY.current(subject.cohort)
    return str(current.id) if current else ""


def build(subject: Subject) -> Section | None:
    if subject.cohort is None:
        return None
    current = STUDY.current(subject.cohort)
    return vavp_study.section(current.result | {"run": str(current.id)} if current else None)
