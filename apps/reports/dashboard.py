"""The first page, which says what to do next."""

from typing import Any

from django.http import HttpRequest

from apps.cohorts.models import Cohort
from apps.jobs.models import UNFINISHED
from apps.organizations.middleware import membership_of
from apps.organizations.roles import Ability
from apps.patients.models import Patient
from apps.procedures.models import Procedure, Term
from apps.uploads.models import Upload


def first_page(request: HttpRequest, context: dict[str, Any]) -> dict[str, Any]:
    membership = membership_of(request)
    if membership is None or not membership.can(Ability.READ):
        return context
    patients, cohort = Patient.objects.count(), Cohort.objects.first()
    uploads = Upload.objects.select_related("job")
    return context | {
        "patient_count": patients,
        "simulated_count": Patient.objects.filter(simulated=True).count(),
        "procedure_count": Procedure.objects.count(),
        "cohort": cohort,
        "next_step": "upload" if not patients else "cohort" if cohort is None else "patients",
        "uploads": uploads[:5],
        "loading": uploads.filter(job__status__in=UNFINISHED).last(),
        "pending_names": Term.objects.filter(state=Term.State.PENDING).count(),
    }
