"""Who is in a cohort."""

import hashlib
from dataclasses import dataclass
from typing import Any

from django.db.models import QuerySet

from apps.patients.models import Patient
from apps.procedures.models import Map, Procedure, Segment

_OF_PATIENT = {
    "patients": "id__in",
    "diagnosis": "diagnosis__in",
    "sex": "sex__in",
    "age_years_min": "age_years__gte",
    "age_years_max": "age_years__lte",
    "simulated": "simulated",
}
_OF_PROCEDURE = {"system": "system__in"}


@dataclass(frozen=True)
class Selection:
    patients: QuerySet[Patient]
    procedures: QuerySet[Procedure]

    @property
    def maps(self) -> QuerySet[Map]:
        return Map.objects.filter(procedure__in=self.procedures)

    @property
    def segments(self) -> QuerySet[Segment]:
        return Segment.objects.filter(procedure__in=self.procedures, active=True)

    def state(self) -> str:
        """Changes whenever the selection's results would."""
        patients = self.patients.order_by("id").values_list("id", "age_years", "sex", "diagnosis", "simulated")
        procedures = self.procedures.order_by("id").values_list("id", "patient", "changed_at")
        return hashlib.sha256(repr([list(patients), list(procedures)]).encode()).hexdigest()


def select(filter: dict[str, Any]) -> Selection:
    """A condition on procedures also leaves out a patient's other procedures."""
    patients = Patient.objects.filter(**_conditions(filter, _OF_PATIENT))
    procedures = Procedure.objects.filter(patient__in=patients, **_conditions(filter, _OF_PROCEDURE))
    return Selection(patients.filter(id__in=procedures.values("patient")), procedures)


def _conditions(filter: dict[str, Any], lookups: dict[str, str]) -> dict[str, Any]:
    return {lookup: filter[name] for name, lookup in lookups.items() if name in filter}
