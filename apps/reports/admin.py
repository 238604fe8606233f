from typing import Any

from django.contrib import admin
from django.db.models import Count, QuerySet
from django.http import HttpRequest
from django.urls import reverse
from django.utils.safestring import mark_safe

from apps.analysis.admin.procedures import when
from apps.cohorts import comparing
from apps.cohorts.models import Cohort
from apps.cohorts.selection import described, select
from apps.common.templatetags.display import list_link, moment, named
from apps.jobs.models import Status
from apps.organizations.models import Owned
from apps.organizations.navigation import DAILY, Entry
from apps.organizations.scoped_admin import ScopedAdmin, column
from apps.organizations.site import site
from apps.patients.models import Patient
from apps.procedures.models import Map, MappingPoint, Recording, Segment
from apps.reports import cohort_forms, services
from apps.reports.models import Report
from egmlab.analysis import html
from egmlab.analysis.formatting import words


def _shown(content: dict[str, Any], owner: Owned, route: str) -> dict[str, str]:
    """`route` is where the API gives the same content as files."""
    address = f"/api/v1/orgs/{owner.organization.slug}/{route}"
    links = {
        row["pseudonym"]: reverse("admin:patients_patient_change", args=[row["id"]]) for row in content["by_patient"]
    }
    # The fragment's template has escaped every value.
    return {"address": address, "summary": mark_safe(html.fragment(content, links=links, address=address))}


@admin.register(Patient, site=site)
class PatientAdmin(ScopedAdmin):
    entry = Entry("Patients", "person", DAILY, 20)
    page_template = "reports/patient.html"
    list_before_template = "reports/find_patient.html"
    empty_text = "Patients appear here once an export has been uploaded."
    list_display = [
        column("Patient", named, "pseudonym"),
        column("Age", lambda patient: patient.age, "age_years"),
        column("Sex", lambda patient: words(patient.sex), "sex"),
        column("Diagnosis", lambda patient: words(patient.diagnosis), "diagnosis"),
        column("Procedures", lambda patient: patient.procedure_count, "procedure_count"),
        column("Added", lambda patient: moment(patient.created_at), "created_at"),
    ]
    list_filter = ["diagnosis", "sex", "simulated"]
    ordering = ["-created_at"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Patient]:
        return Patient.objects.annotate(procedure_count=Count("procedures"))

    def page_context(self, request: HttpRequest, instance: Patient) -> dict[str, Any]:
        results = services.patient_results(instance)
        counts, mine = results["counts"], {"procedure__patient": instance.id}
        lists = {
            "electrograms": list_link(Segment, "Electrograms", is_reference=False, **mine),
            "sites": list_link(Segment, "Sites", kind="site", is_reference=False, **mine),
            "maps": list_link(Map, "Maps", **mine),
            "mapping_points": list_link(MappingPoint, "Mapping points", map__procedure__patient=instance.id),
            "recordings": list_link(Recording, "Recordings", **mine),
        }
        return {
            "facts": {"Age": instance.age, "Sex": words(instance.sex), "Diagnosis": words(instance.diagnosis)},
            "lists": [address for name, address in lists.items() if counts[name]],
            "procedures": [(procedure, when(procedure)) for procedure in instance.procedures.all()],
            **_shown(results, instance, f"patients/{instance.id}/results/"),
        }


@admin.register(Cohort, site=site)
class CohortAdmin(ScopedAdmin):
    entry = Entry("Cohorts", "groups", DAILY, 40)
    page_template = "reports/cohort.html"
    list_before_template = "reports/new_cohort.html"
    empty_text = "A cohort is a group of patients with a report of its own."
    list_display = [
        "name",
        column("Who", lambda cohort: described(cohort.filter)),
        column("Patients", lambda cohort: select(cohort.filter).patients.count()),
        column("Made", lambda cohort: moment(cohort.created_at), "created_at"),
    ]

    def list_context(self, request: HttpRequest) -> dict[str, Any]:
        return {"form": cohort_forms.filter_form({})}

    def page_context(self, request: HttpRequest, instance: Cohort) -> dict[str, Any]:
        return {
            "conditions": described(instance.filter),
            "earlier": instance.reports.filter(job__status=Status.DONE).defer("content"),
            "form": cohort_forms.filter_form(instance.filter),
            "analyses": cohort_forms.analysis_forms(instance),
            "comparisons": [(each, comparing.names(each.groups)) for each in instance.comparisons.all()],
            **_report_context(services.latest_report(instance)),
        }


@admin.register(Report, site=site)
class ReportAdmin(ScopedAdmin):
    page_template = "reports/report.html"
    list_display = [column("Report", str, "created_at"), "cohort"]

    def page_context(self, request: HttpRequest, instance: Report) -> dict[str, Any]:
        return _report_context(instance)


def _report_context(report: Report) -> dict[str, Any]:
    if report.job.status != Status.DONE:
        return {"report": report}
    content = services.read(report)
    return {"report": report, "stale": content["stale"], **_shown(content, report, f"reports/{report.id}/")}
