from typing import Any

from apps.analysis.results import summarize
from apps.audit import services as audit
from apps.cohorts.models import Cohort
from apps.cohorts.selection import select
from apps.common.database import lock
from apps.jobs import services as jobs
from apps.jobs.runs import Run
from apps.patients.models import Patient
from apps.patients.services import record_view
from apps.reports.models import Report
from egmlab.markers import MARKERS, QUALITIES


def patient_results(patient: Patient) -> dict[str, Any]:
    record_view(patient, "results")
    return summarize(Patient.objects.filter(id=patient.id), patient.procedures.all())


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


def read(report: Report) -> dict[str, Any]:
    """A finished report's content, with `stale`: whether newer data exists."""
    assert report.content is not None
    audit.record("report.viewed", report)
    return _in_order(report.content) | {"stale": report.state != select(report.cohort.filter).state()}


def make_report(run: Run, report: str) -> None:
    with run.transaction():
        stored = Report.objects.filter(id=report, content__isnull=True).first()
        if stored is None:
            return
        selection = select(stored.cohort.filter)
        state = selection.state()  # first: whatever changes from here on makes the report stale
        content = summarize(selection.patients, selection.procedures) | {"filter": stored.cohort.filter}
        Report.objects.filter(id=report).update(content=content, state=state)


def _in_order(content: dict[str, Any]) -> dict[str, Any]:
    """PostgreSQL sorts the keys of stored JSON."""
    orders = {"markers": list(MARKERS), "quality": list(QUALITIES)}
    return content | {
        part: {name: content[part][name] for name in order if name in content[part]} | content[part]
        for part, order in orders.items()
    }
