from typing import Any

from django.db.models import Prefetch
from django.http import HttpResponse
from django.utils.http import content_disposition_header
from django_filters import rest_framework as filters
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from apps.common.errors import Conflict
from apps.jobs import services as jobs
from apps.jobs.models import Status
from apps.organizations.roles import Ability
from apps.organizations.scoped_api import ReadOnlyViewSet, ScopedViewSet
from apps.training import comparisons, datasets, runs
from apps.training.models import Comparison, Dataset, Entrant, TrainingRun
from apps.training.serializers import runs as serializers
from apps.training.serializers.figures import EvaluationSerializer
from egmlab import learning, tables


class WithStatusFilter(filters.FilterSet):
    status = filters.ChoiceFilter("job__status", choices=Status.choices)


class EvaluatedViewSet(ReadOnlyViewSet):
    @extend_schema(responses=EvaluationSerializer)
    @action(detail=True)
    def evaluation(self, request: Request, **route: Any) -> Response:
        """The figures by class, patient and fold; the confusion matrix, the curves and the worst errors."""
        evaluated = self.get_object()
        if evaluated.evaluation is None:
            raise Conflict(f"There are no figures: this is {evaluated.job.status}.")
        return Response(evaluated.evaluation | {"warnings": evaluated.warnings})


class Recipes(ScopedViewSet):
    serializer_class = serializers.RecipeSerializer

    @extend_schema(parameters=[serializers.RecipeQuerySerializer], filters=False)
    def list(self, request: Request, **route: Any) -> Response:
        """The ways to learn, each with its settings."""
        found: Any = [recipe.describe() for recipe in learning.recipes(**self.asked(serializers.RecipeQuerySerializer))]
        return self.get_paginated_response(self.paginate_queryset(found))


class DatasetFilter(WithStatusFilter):
    label_set = filters.UUIDFilter()


class Datasets(ReadOnlyViewSet):
    """Labelled segments with their samples, frozen: later labels and uploads do not change them."""

    queryset = Dataset.objects.select_related("job", "label_set")
    serializer_class = serializers.DatasetSerializer
    filterset_class = DatasetFilter
    sortable = {"name": "name", "created_at": "created_at"}

    @extend_schema(request=serializers.NewDatasetSerializer, responses={202: serializers.DatasetSerializer})
    def create(self, request: Request, **route: Any) -> Response:
        return self.shown(datasets.create(**self.validated(serializers.NewDatasetSerializer)), 202)

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def discard(self, request: Request, **route: Any) -> Response:
        """Delete its file. Its record stays, with its runs and their models."""
        return self.shown(datasets.discard(self.get_object()))


class TrainingRunFilter(WithStatusFilter):
    dataset = filters.UUIDFilter()
    recipe = filters.CharFilter()


class TrainingRuns(EvaluatedViewSet):
    """A recipe, tested fold by fold on patients that it did not learn from, and then trained on all."""

    queryset = TrainingRun.objects.select_related("job", "dataset", "model").defer("evaluation", "model__description")
    filterset_class = TrainingRunFilter
    sortable = {"recipe": "recipe", "created_at": "created_at"}

    def get_serializer_class(self) -> Any:
        return serializers.TrainingRunSerializer if self.action == "list" else serializers.TrainingRunDetailSerializer

    @extend_schema(
        request=serializers.NewTrainingRunSerializer, responses={202: serializers.TrainingRunDetailSerializer}
    )
    def create(self, request: Request, **route: Any) -> Response:
        """It waits for a dataset that is still being frozen."""
        return self.shown(runs.start(**self.validated(serializers.NewTrainingRunSerializer)), 202)

    @extend_schema(responses=serializers.CurvesSerializer)
    @action(detail=True)
    def curves(self, request: Request, **route: Any) -> Response:
        """Each fold's losses so far."""
        training = self.get_object()
        folds = (
            training.folds.select_related("job").defer("scores", "plan").order_by("job__created_at", "role", "index")
        )
        state = {"status": training.job.status, "progress": training.job.progress, "folds": folds}
        return Response(serializers.CurvesSerializer(state).data)

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def cancel(self, request: Request, **route: Any) -> Response:
        training = self.get_object()
        training.job = jobs.cancel(training.job)
        return self.shown(training)

    @extend_schema(request=None, responses={202: serializers.TrainingRunDetailSerializer})
    @action(detail=True, methods=["post"])
    def retry(self, request: Request, **route: Any) -> Response:
        """Go on with a failed or cancelled run, from its checkpoints."""
        training = self.get_object()
        training.job = jobs.retry(training.job)
        return self.shown(training, 202)


class ComparisonFilter(WithStatusFilter):
    dataset = filters.UUIDFilter()


class Comparisons(ReadOnlyViewSet):
    """Runs on one dataset, beside the baselines, with paired differences. It waits for its runs."""

    queryset = Comparison.objects.select_related("job", "dataset").prefetch_related(
        Prefetch("entrants", Entrant.objects.select_related("run__job").defer("run__evaluation"))
    )
    serializer_class = serializers.ComparisonSerializer
    filterset_class = ComparisonFilter
    action_abilities = {"table": Ability.RESEARCH}

    @extend_schema(request=serializers.NewComparisonSerializer, responses={202: serializers.ComparisonSerializer})
    def create(self, request: Request, **route: Any) -> Response:
        given = self.validated(serializers.NewComparisonSerializer)
        started = (
            comparisons.of_runs(given.pop("runs"), **given) if "runs" in given else comparisons.of_recipes(**given)
        )
        return self.shown(started, 202)

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def cancel(self, request: Request, **route: Any) -> Response:
        """With the runs that it started."""
        comparisons.cancel(self.get_object())
        return self.shown(self.get_object())

    @extend_schema(responses={(200, "text/csv"): OpenApiTypes.BINARY})
    @action(detail=True)
    def table(self, request: Request, **route: Any) -> HttpResponse:
        """Every figure, interval, cost and difference, as CSV."""
        comparison = self.get_object()
        if comparison.result is None:
            raise Conflict(f"There are no figures: this comparison is {comparison.job.status}.")
        return HttpResponse(
            tables.write_csv(comparisons.as_table(comparison.result)),
            content_type="text/csv",
            headers={"Content-Disposition": content_disposition_header(True, f"comparison-{comparison.id}.csv")},
        )
