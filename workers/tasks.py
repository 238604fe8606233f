"""Runs what each app's `work` module names: `HANDLERS` by kind of job and, for each organization, hourly `CHORES` and
quick `TICKS`, which come with every sweep."""

import logging
from collections.abc import Callable

from apps.common import counters
from apps.common.discovery import app_modules
from apps.common.log_context import logging_as
from apps.jobs import messages, runs, sweeper
from apps.organizations.models import Organization
from apps.organizations.tenancy import organization_scope
from workers.app import app

_log = logging.getLogger(__name__)

_WORK = app_modules("work")
HANDLERS: dict[str, Callable[..., None]] = {kind: handler for work in _WORK for kind, handler in work.HANDLERS.items()}
CHORES: list[Callable[[], object]] = [chore for work in _WORK for chore in getattr(work, "CHORES", ())]
TICKS: list[Callable[[], object]] = [tick for work in _WORK for tick in getattr(work, "TICKS", ())]


@app.task(name=messages.TASK)
def run_job(organization_id: str, job_id: str) -> None:
    with logging_as(job_id=job_id, organization_id=organization_id):
        runs.run_job(organization_id, job_id, HANDLERS)


@app.task(name="egmlab.sweep")
def sweep() -> None:
    for tick in (sweeper.sweep, *TICKS):
        _in_each_organization(tick)
    counters.note_sweep()


@app.task(name="egmlab.tidy")
def tidy() -> None:
    for chore in CHORES:
        _in_each_organization(chore)


def _in_each_organization(chore: Callable[[], object]) -> None:
    for organization in Organization.objects.all():
        try:
            with organization_scope(organization):
                chore()
        except Exception:
            _log.exception("A chore failed in organization %s.", organization.id)
