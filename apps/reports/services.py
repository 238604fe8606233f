import hashlib
from typing import Any

from django.utils import timezone

from apps.audit import services as audit
from apps.cohorts.models import Cohort
from apps.cohorts.selection import select
from apps.common.database import lock
from apps.jobs import services as jobs
from apps.jobs.runs import Run
from apps.patients.models import Patient
from apps.patients.services import record_view
from apps.reports import sections
from apps.reports.models import Report
from apps.reports.subject import Subject
from egmlab.analysis.report import assemble
from egmlab.markers import MARKERS, QUALITIES


def patient_results(patient: Patient, format: str = "json") -> dict[str, Any]:
    record_view(patient, "results")
    if format != "json":
        audit.record("results.exported", patient, format=format)
    subject = Subject.of_patient(patient)
    return assemble(patient.pseudonym, subject.summary, sections.build_all(subject))


def latest_report(cohort: Cohort) -> Report:
    """The cohort's newest report. The first to ask for one starts it."""
    lock(f"report {cohort.id}")
    return cohort.reports.select_related("job").first() or new_report(cohort)


def new_report(cohort: Cohort) -> Report:
    """Start a report of the data as they are now, unless one is under way."""
    lock(f"report {cohort.id}")
    report = cohort.reports.select_related("job").first()
    if report is None or report.job.finished:
        report = Report(cohort=cohort)
        report.job = jobs.start("report", report=str(report.id))
        report.save(force_insert=True)
    return report


def read(report: Report, format: str = "json") -> dict[str, Any]:
    """A finished report's content, with `stale`: whether newer data exists."""
    assert report.content is not None
    if format == "json":
        audit.record("report.viewed", report)
    else:
        audit.record("report.exported", report, format=format)
    subject = Subject.of_cohort(report.cohort)
    return _in_order(report.content) | {"stale": report.state != _state(subject.selection.state(), subject)}


def make_report(run: Run, report: str) -> None:
    with run.transaction():
        stored = Report.objects.filter(id=report, content__isnull=True).first()
        if stored is None:
            return
        cohort = stored.cohort
        of_data = select(cohort.filter).state()  # first: whatever changes from here on makes the report stale
    sections.prepare_all(run, cohort)
    with run.transaction():
        subject = Subject.of_cohort(cohort)
        state = _state(of_data, subject)
        content = assemble(cohort.name, subject.summary, sections.build_all(subject))
        content |= {"filter": cohort.filter, "made_at": timezone.now().isoformat(timespec="seconds")}
        Report.objects.filter(id=report).update(content=content, state=state)


def _state(of_data: str, subject: Subject) -> str:
    return hashlib.sha256((of_data + sections.state_of_all(subject)).encode()).hexdigest()


def _in_order(content: dict[str, Any]) -> dict[str, Any]:
    """PostgreSQL sorts the keys of stored JSON."""
    orders = {"markers": list(MARKERS), "quality": list(QUALITIES)}
    return content | {
        part: {name: content[part][name] for name in order if name in content[part]} | content[part]
        for part, order in orders.items()
    }
