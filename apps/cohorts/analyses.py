"""What the analyses of a cohort share: running as a job of their own, or inside a report's."""

import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import pandas as pd
from django.db.models import Model

from apps.cohorts.models import Analysis, Cohort
from apps.cohorts.selection import Selection, select
from apps.common.database import among, insert_frame
from apps.common.errors import Refused
from apps.jobs import services as jobs
from apps.jobs.models import Status
from apps.jobs.runs import Run
from apps.patients.models import Patient
from apps.procedures.models import Segment

A = TypeVar("A", bound=Analysis)
Progress = Callable[[float], None]


@dataclass(frozen=True)
class Kind(Generic[A]):
    job: str
    model: type[A]
    assignment: type[Model]
    # Fills in the result of the row, and gives its assignments. It runs outside any transaction.
    compute: Callable[[Run, A, Progress], pd.DataFrame]
    state: Callable[[A, Selection], str] = lambda analysis, selection: selection.state()

    def do(self, run: Run, id: str) -> None:
        with run.transaction():
            analysis = self._rows().filter(id=id, result__isnull=True).select_related("cohort").first()
            if analysis is None:
                return
            analysis.state = self.state(analysis, select(analysis.cohort.filter))
        assignments = self.compute(run, analysis, run.report)
        with run.transaction():
            if self._rows().select_for_update().filter(id=id).exists():
                self._store(analysis, assignments)

    def current(self, cohort: Cohort) -> A | None:
        """The newest that is finished, if it was made from the data as they are now."""
        newest = self._rows().filter(cohort=cohort, result__isnull=False).defer("result").first()
        return newest if newest and newest.state == self.state(newest, select(cohort.filter)) else None

    def ensure(self, run: Run, cohort: Cohort, report: Progress) -> None:
        """Inside another job, bring the cohort's analysis up to date, with the settings that were last chosen."""
        with run.transaction():
            chosen = self._rows().filter(cohort=cohort).exclude(job__status__in=[Status.FAILED, Status.CANCELLED])
            last = chosen.defer("result").first()
            if last and last == self.current(cohort):
                return
            settings = {name: getattr(last, name) for name in self.model.SETTINGS} if last else self.model.DEFAULTS
            analysis = self.model(cohort=cohort, **settings)
            analysis.state = self.state(analysis, select(cohort.filter))
        with suppress(Refused):  # there is too little data, which the report says
            assignments = self.compute(run, analysis, report)
            with run.transaction():
                if Cohort.objects.select_for_update(no_key=True).filter(id=cohort.id).exists():
                    analysis.job = jobs.start_group(self.job)
                    self._store(analysis, assignments)
                    jobs.settle(analysis.job)

    def _store(self, analysis: A, assignments: pd.DataFrame) -> None:
        if Segment.objects.filter(id__in=among(assignments["segment_id"])).count() < len(assignments):
            raise Refused("Some of the cohort's data was erased meanwhile. Start again.")
        analysis.save()
        ids = [uuid.uuid4() for _ in range(len(assignments))]
        rows = assignments.assign(id=ids, organization_id=analysis.organization_id, run_id=analysis.id)
        insert_frame(self.assignment, rows)

    def _rows(self) -> Any:
        return self.model._default_manager.all()


def pseudonyms(table: pd.DataFrame) -> dict[str, str]:
    """Of the patients in a table of results, by id."""
    patients = Patient.objects.filter(id__in=list(table["patient"].unique()))
    return {str(id): pseudonym for id, pseudonym in patients.values_list("id", "pseudonym")}
