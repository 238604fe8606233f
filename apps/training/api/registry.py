from typing import IO, Any

from django.db.models import Exists, OuterRef, QuerySet
from django.http import FileResponse
from django.utils.text import slugify
from django_filters import rest_framework as filters
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import mixins
from rest_framework.decorators import action
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from apps.organizations.roles import Ability
from apps.organizations.scoped_api import ReadOnlyViewSet, ScopedViewSet
from apps.training import cards, exchange, predictions, registry, serving
from apps.training.api.runs import EvaluatedViewSet, WithStatusFilter
from apps.training.models import ModelVersion, Prediction, TrainedOn, Validation
from apps.training.serializers import registry as serializers

_BINARY = "application/octet-stream"
_A_FILE: Any = {(200, _BINARY): OpenApiTypes.BINARY}


def _download(file: IO[bytes], version: ModelVersion, suffix: str) -> FileResponse:
    name = slugify(f"{version.recipe} v{version.number}{' simulated' * version.simulated}")
    return FileResponse(file, as_attachment=True, filename=f"{name}.{suffix}", content_type=_BINARY)


class ModelFilter(filters.FilterSet):
    label_set = filters.UUIDFilter()
    run = filters.UUIDFilter()
    promoted = filters.BooleanFilter()


class Models(ReadOnlyViewSet):
    """The registry: every version of each label set's model."""

    queryset = ModelVersion.objects.select_related("label_set", "run").defer("run__evaluation")
    serializer_class = serializers.ModelVersionSerializer
    filterset_class = ModelFilter
    sortable = {"number": "number", "created_at": "created_at"}
    action_abilities = {"export": Ability.RESEARCH, "onnx": Ability.RESEARCH}

    @extend_schema(responses=serializers.ModelCardSerializer)
    @action(detail=True)
    def card(self, request: Request, **route: Any) -> Response:
        return Response(cards.card(self.get_object()))

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def promote(self, request: Request, **route: Any) -> Response:
        """It scores every upload from now on. The job in `scoring` scores the earlier ones."""
        return self.shown(registry.promote(self.get_object()))

    @extend_schema(request=None)
    @action(detail=True, methods=["post"], url_path="roll-back")
    def roll_back(self, request: Request, **route: Any) -> Response:
        """Undo this model's promotion. The reply is the model that it had replaced, promoted again."""
        return self.shown(registry.roll_back(self.get_object()))

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def retire(self, request: Request, **route: Any) -> Response:
        """Leave its label set without a promoted model."""
        return self.shown(registry.retire(self.get_object()))

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def discard(self, request: Request, **route: Any) -> Response:
        """Delete its file. Its record and its predictions stay."""
        return self.shown(registry.discard(self.get_object()))

    @extend_schema(parameters=[serializers.ModelExportSerializer], responses=_A_FILE)
    @action(detail=True)
    def export(self, request: Request, **route: Any) -> FileResponse:
        """One safetensors file, for `import/` or `egmlab.learning.load_model`."""
        version = self.get_object()
        return _download(
            exchange.export(version, **self.asked(serializers.ModelExportSerializer)), version, "safetensors"
        )

    @extend_schema(responses=_A_FILE)
    @action(detail=True)
    def onnx(self, request: Request, **route: Any) -> FileResponse:
        """For networks only."""
        version = self.get_object()
        return _download(exchange.export_onnx(version), version, "onnx")

    @extend_schema(request=serializers.ModelImportSerializer, responses={201: serializers.ModelVersionSerializer})
    @action(detail=False, methods=["post"], url_path="import", parser_classes=[MultiPartParser])
    def take(self, request: Request, **route: Any) -> Response:
        """The file holds numbers and JSON only; nothing in it is run."""
        return self.shown(exchange.take(**self.validated(serializers.ModelImportSerializer)), 201)

    @extend_schema(request=serializers.WindowsSerializer, responses=serializers.AnswersSerializer)
    @action(detail=True, methods=["post"])
    def predict(self, request: Request, **route: Any) -> Response:
        """Classify raw windows at once. They are not kept."""
        version = self.get_object()
        answers = serving.predict(version, **self.validated(serializers.WindowsSerializer))
        return Response({"model": version.id, "predictions": answers, "warnings": cards.warnings(version)})


class ValidationFilter(WithStatusFilter):
    model = filters.UUIDFilter()
    dataset = filters.UUIDFilter()


class Validations(EvaluatedViewSet):
    """A model, tested on those of a dataset's patients that it was not trained on."""

    queryset = Validation.objects.select_related("job", "dataset").defer("evaluation")
    serializer_class = serializers.ValidationSerializer
    filterset_class = ValidationFilter

    @extend_schema(responses={202: serializers.ValidationSerializer})
    def create(self, request: Request, **route: Any) -> Response:
        return self.shown(exchange.start_validation(**self.validated(self.serializer_class)), 202)


class PredictionFilter(filters.FilterSet):
    model = filters.UUIDFilter(help_text="By default, the promoted models.")
    patient = filters.UUIDFilter("segment__procedure__patient")
    procedure = filters.UUIDFilter("segment__procedure")
    segment = filters.UUIDFilter()


class Predictions(mixins.ListModelMixin, ScopedViewSet):
    queryset = Prediction.objects.all()
    serializer_class = serializers.PredictionSerializer
    filterset_class = PredictionFilter

    def get_queryset(self) -> QuerySet[Prediction]:
        seen = TrainedOn.objects.filter(model=OuterRef("model"), patient=OuterRef("segment__procedure__patient"))
        rows = predictions.standing().annotate(trained_on=Exists(seen))
        rows = rows.select_related("segment__procedure").prefetch_related("model__label_set")
        return rows if self.request.query_params.get("model") else rows.filter(model__promoted=True)
