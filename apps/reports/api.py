from typing import Any

from django_filters import rest_framework as filters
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
from apps.reports import serializers, services
from apps.reports.models import Report

_REPORT_REPLIES = {200: serializers.FinishedReportSerializer, 202: serializers.ReportSerializer}


def _reply(report: Report) -> Response:
    about = serializers.ReportSerializer(report).data
    if report.job.status == Status.DONE:
        return Response({**about, **services.read(report)})
    if report.job.finished:
        raise Conflict(f"This report was not made. {report.job.error or 'It was cancelled.'} A POST starts a new one.")
    return Response(about, status=202, headers={"Retry-After": "1"})


class PatientResults(ScopedViewSet):
    queryset = Patient.objects.all()
    serializer_class = serializers.PatientResultsSerializer

    @action(detail=True)
    def results(self, request: Request, **route: Any) -> Response:
        """Counts, quality, classes, markers and dispersion, over all of the patient's procedures."""
        patient = self.get_object()
        return Response({"patient": PatientSerializer(patient).data, **services.patient_results(patient)})


class CohortReport(ScopedViewSet):
    queryset = Cohort.objects.all()
    serializer_class = serializers.ReportSerializer

    @extend_schema(responses=_REPORT_REPLIES)
    @action(detail=True)
    def report(self, request: Request, **route: Any) -> Response:
        """The newest report: 202 while it is being made, then 200."""
        return _reply(services.latest_report(self.get_object()))

    @extend_schema(request=None, responses={202: serializers.ReportSerializer})
    @report.mapping.post
    def new_report(self, request: Request, **route: Any) -> Response:
        """Make a new report, of the data as they are now. The earlier ones stay under `reports/`."""
        return _reply(services.new_report(self.get_object()))


class ReportFilter(filters.FilterSet):
    cohort = filters.UUIDFilter()


class Reports(ReadOnlyViewSet):
    queryset = Report.objects.select_related("job", "cohort").defer("content")
    serializer_class = serializers.ReportSerializer
    filterset_class = ReportFilter

    @extend_schema(responses=_REPORT_REPLIES)
    def retrieve(self, request: Request, *args: Any, **route: Any) -> Response:
        return _reply(self.get_object())


ROUTES = [("patients", PatientResults), ("cohorts", CohortReport), ("reports", Reports)]
