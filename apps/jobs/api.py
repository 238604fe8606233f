from typing import Any

from django_filters import rest_framework as filters
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from apps.jobs import services
from apps.jobs.models import Job, Status
from apps.organizations.scoped_api import ReadOnlyViewSet


class JobSerializer(serializers.ModelSerializer):
    class Meta:
        model = Job
        fields = [
            *("id", "kind", "status", "progress", "error", "attempts", "parent"),
            *("created_at", "started_at", "heartbeat_at", "finished_at"),
        ]
        read_only_fields = fields


class WithJobSerializer(serializers.ModelSerializer):
    FIELDS = ("id", "status", "progress", "error", "job", "created_at")

    job = serializers.UUIDField(source="job_id", read_only=True)
    status = serializers.ChoiceField(Status.choices, source="job.status", read_only=True)
    progress = serializers.FloatField(source="job.progress", read_only=True)
    error = serializers.CharField(source="job.error", read_only=True)


class JobFilter(filters.FilterSet):
    parent = filters.UUIDFilter(help_text="The parts of this job. Without it, no parts are listed.")

    class Meta:
        model = Job
        fields = ["kind", "status"]


class Jobs(ReadOnlyViewSet):
    queryset = Job.objects.all()
    serializer_class = JobSerializer
    filterset_class = JobFilter
    sortable = {"created_at": "created_at", "kind": "kind", "status": "status"}

    def filter_queryset(self, queryset: Any) -> Any:
        top_only = self.action == "list" and not self.request.query_params.get("parent")
        return super().filter_queryset(queryset.filter(parent=None) if top_only else queryset)

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def cancel(self, request: Request, **route: Any) -> Response:
        """Stop the job and all its parts. What it has finished stays."""
        return self.shown(services.cancel(self.get_object()))

    @extend_schema(request=None, responses={202: JobSerializer})
    @action(detail=True, methods=["post"])
    def retry(self, request: Request, **route: Any) -> Response:
        """Run again what failed or was cancelled."""
        return self.shown(services.retry(self.get_object()), 202)


ROUTES = [("jobs", Jobs)]
