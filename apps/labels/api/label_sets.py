from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponse
from django.utils.http import content_disposition_header
from django.utils.text import slugify
from django_filters import rest_framework as filters
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import exceptions
from rest_framework.decorators import action
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from apps.common.errors import TooLarge
from apps.common.media_types import media_types
from apps.labels import consensus, files, label_sets, labelling, ledger, predictors, rounds, tags
from apps.labels.agreement import Study
from apps.labels.models import Label, LabelSet, Source
from apps.labels.serializers import figures
from apps.labels.serializers import label_sets as serializers
from apps.organizations.roles import Ability
from apps.organizations.scoped_api import ReadOnlyViewSet, ScopedViewSet
from egmlab import tables

_MAX_PROBLEMS = 1000
_MEDIA_TYPES = media_types("csv", "xlsx")
_LABEL_LOOKUPS = {"segment": "segment", "patient": "segment__procedure__patient", "source": "source"}


class _OfLabelSet(ScopedViewSet):
    queryset = LabelSet.objects.all()

    def get_queryset(self) -> QuerySet[LabelSet]:
        """A reviewer has only the sets of their rounds."""
        sets = LabelSet.objects.all()
        if not hasattr(self, "membership") or self.membership.can(Ability.READ):  # the schema is made with none
            return sets
        return sets.filter(id__in=rounds.visible_to(self.membership).values("label_set"))

    def handle_exception(self, exc: Exception) -> Response:
        if isinstance(exc, labelling.BadRows):
            exc = exceptions.ValidationError(dict(list(exc.problems.items())[:_MAX_PROBLEMS]))
        return super().handle_exception(exc)


class LabelSets(_OfLabelSet, ReadOnlyViewSet):
    """The classes into which sites, electrograms or beats are sorted."""

    read_ability = Ability.BROWSE
    serializer_class = serializers.LabelSetSerializer
    filterset_fields = ["kind", "preset"]
    sortable = {"name": "name", "created_at": "created_at"}

    def create(self, request: Request, **route: Any) -> Response:
        return self.shown(label_sets.create(**self.validated(self.serializer_class)), 201)

    def partial_update(self, request: Request, **route: Any) -> Response:
        """Classes can be renamed, or added at the end, but not removed or reordered."""
        return self.shown(label_sets.change(self.get_object(), **self.validated(self.serializer_class, partial=True)))

    def destroy(self, request: Request, **route: Any) -> Response:
        """Only a set that holds no labels, other than from tags."""
        label_sets.delete(self.get_object())
        return Response(status=204)


class Labels(_OfLabelSet):
    action_abilities = {"labels": Ability.BROWSE, "give": Ability.LABEL}
    serializer_class = serializers.LabelSerializer

    @extend_schema(parameters=[serializers.LabelQuerySerializer], responses=serializers.LabelSerializer(many=True))
    @action(detail=True)
    def labels(self, request: Request, **route: Any) -> Response:
        """Each source's labels. A reviewer gets only their own."""
        label_set, asked = self.get_object(), self.asked(serializers.LabelQuerySerializer)
        labels = Label.objects.all() if asked.pop("history") else ledger.standing().filter(segment__active=True)
        sources = label_set.sources.all()
        if not self.membership.can(Ability.READ):
            sources = sources.filter(kind=Source.Kind.RATER, user=self.membership.user)
        labels = labels.filter(source__in=sources, **{_LABEL_LOOKUPS[name]: id for name, id in asked.items()})
        related = labels.prefetch_related("source__label_set", "segment__procedure", "created_by")
        page = self.paginate_queryset(related.order_by("created_at", "id"))
        return self.get_paginated_response(self.get_serializer(page, many=True).data)

    @extend_schema(request=serializers.NewLabelSerializer(many=True), responses={201: serializers.RecordedSerializer})
    @labels.mapping.post
    def give(self, request: Request, **route: Any) -> Response:
        """Record all of these as the caller's labels, or none. A reviewer needs an open round with the segments."""
        label_set, entries = self.get_object(), self._entries()
        return Response({"received": len(entries), "changed": labelling.give(label_set, self.membership, entries)}, 201)

    @extend_schema(request=serializers.NewLabelSerializer(many=True), responses={201: serializers.RecordedSerializer})
    @action(detail=True, methods=["post"])
    def verdicts(self, request: Request, **route: Any) -> Response:
        """Settle segments as an expert. Verdicts count under the rule `adjudicated`."""
        label_set, entries = self.get_object(), self._entries()
        return Response({"received": len(entries), "changed": labelling.settle(label_set, entries)}, 201)

    def _entries(self) -> list[labelling.Entry]:
        given = self.validated(
            serializers.NewLabelSerializer, many=True, allow_empty=False, max_length=serializers.MAX_BATCH
        )
        return [labelling.Entry(str(index), **each) for index, each in enumerate(given)]


class LabelFigures(_OfLabelSet):
    serializer_class = figures.ConsensusSerializer

    @extend_schema(parameters=[figures.ConsensusQuerySerializer], responses=figures.ConsensusSerializer(many=True))
    @action(detail=True)
    def consensus(self, request: Request, **route: Any) -> Response:
        """Each segment's label under the set's rule, with the labels behind it."""
        label_set, asked = self.get_object(), self.asked(figures.ConsensusQuerySerializer)
        labels = consensus.standing(label_set)
        found = consensus.outcomes(label_set, labels)
        if "state" in asked:
            found = found[found["state"] == asked["state"]]
        page = self.paginate_queryset(found.index.tolist())
        return self.get_paginated_response(consensus.described(label_set, found.loc[list(page or [])], labels))

    @extend_schema(parameters=[figures.AgreementQuerySerializer], responses=figures.AgreementSerializer)
    @action(detail=True)
    def agreement(self, request: Request, **route: Any) -> Response:
        """Kappas and alpha, and what each rule keeps. A figure that is undefined is null."""
        label_set, asked = self.get_object(), self.asked(figures.AgreementQuerySerializer)
        return Response(Study(label_set, asked.get("round")).agreement(asked["sources"].replace(",", " ").split()))

    @extend_schema(parameters=[figures.ConfusionQuerySerializer], responses=figures.LabelConfusionSerializer)
    @action(detail=True)
    def confusion(self, request: Request, **route: Any) -> Response:
        """A rater, a consensus or a model against a reference, over the segments that both labelled."""
        label_set, asked = self.get_object(), self.asked(figures.ConfusionQuerySerializer)
        return Response(Study(label_set, asked.get("round")).confusion(asked["rated"], asked["reference"]))

    @extend_schema(responses=figures.PredictorSerializer(many=True))
    @action(detail=True)
    def models(self, request: Request, **route: Any) -> Response:
        """The models that have predicted this set's classes."""
        page = self.paginate_queryset(list(predictors.of(self.get_object()).values()))
        return self.get_paginated_response(figures.PredictorSerializer(page, many=True).data)


class LabelFiles(_OfLabelSet):
    read_ability = Ability.RESEARCH
    serializer_class = serializers.LabelImportSerializer

    @extend_schema(
        parameters=[serializers.LabelExportSerializer],
        responses={(200, media): OpenApiTypes.BINARY for media in _MEDIA_TYPES.values()},
    )
    @action(detail=True)
    def export(self, request: Request, **route: Any) -> HttpResponse:
        label_set, asked = self.get_object(), self.asked(serializers.LabelExportSerializer)
        name = f"{slugify(label_set.name) or 'labels'}-{asked['content']}.{asked['file_type']}"
        return HttpResponse(
            files.export(label_set, **asked),
            content_type=_MEDIA_TYPES[asked["file_type"]],
            headers={"Content-Disposition": content_disposition_header(True, name)},
        )

    @extend_schema(responses={201: serializers.ImportedLabelsSerializer})
    @action(detail=True, methods=["post"], url_path="import", parser_classes=[MultiPartParser])
    def take(self, request: Request, **route: Any) -> Response:
        """Record all of a file's labels, or none: an error names each bad row in `fields`."""
        label_set, given = self.get_object(), self.validated(self.serializer_class)
        file = given.pop("file")
        if file.size > tables.MAX_BYTES:
            raise TooLarge(f"The file is larger than {tables.MAX_BYTES // 10**6} MB. Split it.", field="file")
        kind = Source.Kind.MODEL if given.pop("from_model") else Source.Kind.FILE
        return Response(files.take(label_set, file.read(), kind=kind.value, **given), 201)


class TagRules(_OfLabelSet):
    serializer_class = serializers.TagOverviewSerializer

    @action(detail=True, url_path="tag-rules")
    def tag_rules(self, request: Request, **route: Any) -> Response:
        """Every tag in the organization, with its count and its class in this set."""
        label_set = self.get_object()
        return self.shown({"tags": tags.overview(label_set), "untagged": label_set.name_of(label_set.untagged_value)})

    @extend_schema(request=serializers.TagRulesSerializer, responses=serializers.TagEffectSerializer)
    @tag_rules.mapping.put
    def save(self, request: Request, **route: Any) -> Response:
        """Replace the rules. They label what is here now, and every later upload."""
        return Response(tags.save(self.get_object(), **self.validated(serializers.TagRulesSerializer)))

    @extend_schema(request=serializers.TagRulesSerializer, responses=serializers.TagEffectSerializer)
    @action(detail=True, methods=["post"], url_path="tag-rules/preview")
    def preview(self, request: Request, **route: Any) -> Response:
        """What these rules would do. Nothing is changed."""
        return Response(tags.preview(self.get_object(), **self.validated(serializers.TagRulesSerializer)))


class LabelSourceFilter(filters.FilterSet):
    label_set = filters.UUIDFilter()


class LabelSources(ReadOnlyViewSet):
    """The raters, tags, files, models and simulator that have given labels."""

    queryset = label_sets.sources()
    serializer_class = serializers.LabelSourceSerializer
    filterset_class = LabelSourceFilter

    def partial_update(self, request: Request, **route: Any) -> Response:
        """Give the source a vote in the consensus, or take it away; or credit a file or a model under another name."""
        source = self.get_object()
        return self.shown(label_sets.change_source(source, **self.validated(self.serializer_class, partial=True)))
