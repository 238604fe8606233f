"""Every kind of job, and the chores that visit the organizations one by one."""

import logging
from collections.abc import Callable

from apps.analysis import measuring
from apps.cohorts import clustering
from apps.jobs import messages, runs, sweeper
from apps.organizations.models import Organization
from apps.organizations.tenancy import organization_scope
from apps.reports import services as reports
from apps.uploads import ingestion, quarantine
from workers.app import app

_log = logging.getLogger(__name__)

HANDLERS: dict[str, Callable[..., None]] = {
    "ingest": ingestion.ingest,
    "measure": measuring.measure,
    "measure_again": measuring.measure_again,
    "cluster": clustering.cluster,
    "report": reports.make_report,
}


@app.task(name=messages.TASK)
def run_job(organization_id: str, job_id: str) -> None:
    runs.run_job(organization_id, job_id, HANDLERS)


@app.task(name="egmlab.sweep")
def sweep() -> None:
    _in_each_organization(sweeper.sweep)


@app.task(name="egmlab.tidy")
def tidy() -> None:
    _in_each_organization(quarantine.delete_expired)
    _in_each_organization(measuring.current_method)  # after an upgrade, this starts measuring again


def _in_each_organization(chore: Callable[[], object]) -> None:
    for organization in Organization.objects.all():
        try:
            with organization_scope(organization):
                chore()
        except Exception:
            _log.exception("A chore failed in organization %s.", organization.id)
