"""Whom a report is about."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from django.db.models import QuerySet

from apps.analysis.results import summarize
from apps.cohorts.models import Cohort
from apps.cohorts.selection import Selection, select
from apps.patients.models import Patient
from apps.procedures.models import Map, Procedure, Segment


@dataclass(frozen=True)
class Subject:
    """One patient or one cohort; the other is None."""

    selection: Selection
    patient: Patient | None = None
    cohort: Cohort | None = None

    @classmethod
    def of_patient(cls, patient: Patient) -> "Subject":
        return cls(Selection(Patient.objects.filter(id=patient.id), patient.procedures.all()), patient=patient)

    @classmethod
    def of_cohort(cls, cohort: Cohort) -> "Subject":
        return cls(select(cohort.filter), cohort=cohort)

    @property
    def patients(self) -> QuerySet[Patient]:
        return self.selection.patients

    @property
    def procedures(self) -> QuerySet[Procedure]:
        return self.selection.procedures

    @property
    def maps(self) -> QuerySet[Map]:
        """Of the cohort's chambers, if it names any."""
        return self.selection.maps

    @property
    def segments(self) -> QuerySet[Segment]:
        """The active ones, of every kind; from the cohort's chambers, if it names any."""
        return self.selection.segments

    @cached_property
    def summary(self) -> dict[str, Any]:
        return summarize(self.patients, self.procedures, self.maps, self.segments)
