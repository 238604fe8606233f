from typing import Any

from django.http import HttpResponse
from django_filters import rest_framework as filters
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from apps.cohorts.models import Cohort
from apps.common.errors import Conflict
from apps.jobs.models import Status
from apps.organizations.scoped_api import ReadOnlyViewSet, ScopedViewSet
from apps.patients.api import PatientSerializer
from apps.patients.models import Patient
from apps.reports import formats, serializers, services
from apps.reports.models import Report

_FILES = {(200, media_type): OpenApiTypes.BINARY for media_type in formats.MEDIA_TYPES.values()}
_in_any_format = extend_schema(
    parameters=[formats.FormatSerializer],
    responses={200: serializers.FinishedReportSerializer, 202: serializers.ReportSerializer, **_FILES},
)


def _reply(report: Report, format: str = "json", figure: str = "") -> HttpResponse:
    about = serializers.ReportSerializer(report).data
    if report.job.status == Status.DONE and format != "json":
        return formats.as_file(services.read(report, format), f"report-{str(report.id)[:8]}", format, figure)
    if report.job.status == Status.DONE:
        return Response({**about, **services.read(report)})
    if report.job.finished:
        raise Conflict(f"This report was not made. {report.job.error or 'It was cancelled.'} A POST starts a new one.")
    return Response(about, status=202, headers={"Retry-After": "1"})


class PatientResults(ScopedViewSet):
    queryset = Patient.objects.all()
    serializer_class = serializers.PatientResultsSerializer

    @extend_schema(parameters=[formats.FormatSerializer], responses={200: serializer_class, **_FILES})
    @action(detail=True)
    def results(self, request: Request, **route: Any) -> HttpResponse:
        """Counts, quality, classes, markers and dispersion, over all of the patient's procedures."""
        patient, asked = self.get_object(), self.asked(formats.FormatSerializer)
        results = services.patient_results(patient, asked["format"])
        if asked["format"] != "json":
            return formats.as_file(results, patient.pseudonym, **asked)
        return Response({"patient": PatientSerializer(patient).data, **results})


class CohortReport(ScopedViewSet):
    queryset = Cohort.objects.all()
    serializer_class = serializers.ReportSerializer

    @_in_any_format
    @action(detail=True)
    def report(self, request: Request, **route: Any) -> HttpResponse:
        """The newest report: 202 while it is being made, then 200."""
        cohort, asked = self.get_object(), self.asked(formats.FormatSerializer)
        return _reply(services.latest_report(cohort), **asked)

    @extend_schema(request=None, responses={202: serializers.ReportSerializer})
    @report.mapping.post
    def new_report(self, request: Request, **route: Any) -> HttpResponse:
        """Make a new report, of the data as they are now. The earlier ones stay under `reports/`."""
        return _reply(services.new_report(self.get_object()))


class ReportFilter(filters.FilterSet):
    cohort = filters.UUIDFilter()


class Reports(ReadOnlyViewSet):
    queryset = Report.objects.select_related("job", "cohort").defer("content")
    serializer_class = serializers.ReportSerializer
    filterset_class = ReportFilter

    @_in_any_format
    def retrieve(self, request: Request, *args: Any, **route: Any) -> Any:
        return _reply(self.get_object(), **self.asked(formats.FormatSerializer))


ROUTES = [("patients", PatientResults), ("cohorts", CohortReport), ("reports", Reports)]
