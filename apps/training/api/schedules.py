from typing import Any

from django_filters import rest_framework as filters
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from apps.organizations.scoped_api import ReadOnlyViewSet
from apps.training import decisions, schedules
from apps.training.api.runs import WithStatusFilter
from apps.training.models import Retraining, Schedule
from apps.training.serializers.schedules import RetrainingSerializer, ScheduleSerializer


class Schedules(ReadOnlyViewSet):
    """Each retrains a label set's model when its labels have changed, and promotes only a better one."""

    queryset = Schedule.objects.select_related("label_set")
    serializer_class = ScheduleSerializer
    sortable = {"name": "name", "created_at": "created_at"}

    def create(self, request: Request, **route: Any) -> Response:
        return self.shown(schedules.create(**self.validated(self.serializer_class)), 201)

    def partial_update(self, request: Request, **route: Any) -> Response:
        return self.shown(schedules.change(self.get_object(), **self.validated(self.serializer_class, partial=True)))

    def destroy(self, request: Request, **route: Any) -> Response:
        schedules.delete(self.get_object())
        return Response(status=204)

    @extend_schema(request=None, responses={202: RetrainingSerializer})
    @action(detail=True, methods=["post"])
    def run(self, request: Request, **route: Any) -> Response:
        """Retrain now, even if no label has changed."""
        return Response(RetrainingSerializer(schedules.run_now(self.get_object())).data, 202)


class RetrainingFilter(WithStatusFilter):
    schedule = filters.UUIDFilter()
    decision = filters.ChoiceFilter(choices=Retraining.Decision.choices)


class Retrainings(ReadOnlyViewSet):
    """Each turn of a schedule, with its decision and the reason."""

    queryset = Retraining.objects.select_related("job", "decided_by")
    serializer_class = RetrainingSerializer
    filterset_class = RetrainingFilter

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def approve(self, request: Request, **route: Any) -> Response:
        """Promote the challenger that awaits approval."""
        return self.shown(decisions.approve(self.get_object()))

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def reject(self, request: Request, **route: Any) -> Response:
        return self.shown(decisions.reject(self.get_object()))

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def cancel(self, request: Request, **route: Any) -> Response:
        """With its dataset's and its challenger's jobs."""
        return self.shown(schedules.cancel(self.get_object()))
