from typing import Any

from django.db.models import QuerySet
from django_filters import rest_framework as filters
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from apps.labels import reviewing, rounds
from apps.labels.models import Round
from apps.labels.serializers import rounds as serializers
from apps.organizations.roles import Ability
from apps.organizations.scoped_api import ReadOnlyViewSet


class RoundFilter(filters.FilterSet):
    label_set = filters.UUIDFilter()
    closed = filters.BooleanFilter()


class Rounds(ReadOnlyViewSet):
    """Segments to label, and their raters. A reviewer has only their own rounds."""

    read_ability = Ability.BROWSE
    action_abilities = dict.fromkeys(("next", "skip", "unskip"), Ability.LABEL)
    queryset = Round.objects.all()
    serializer_class = serializers.RoundSerializer
    filterset_class = RoundFilter
    sortable = {"name": "name", "created_at": "created_at"}

    def get_queryset(self) -> QuerySet[Round]:
        return rounds.visible_to(self.membership) if hasattr(self, "membership") else Round.objects.none()

    @extend_schema(request=serializers.NewRoundSerializer)
    def create(self, request: Request, **route: Any) -> Response:
        return self.shown(rounds.create(**self.validated(serializers.NewRoundSerializer)), 201)

    @extend_schema(request=serializers.RoundChangeSerializer)
    def partial_update(self, request: Request, **route: Any) -> Response:
        round = self.get_object()
        return self.shown(rounds.change(round, **self.validated(serializers.RoundChangeSerializer, partial=True)))

    def destroy(self, request: Request, **route: Any) -> Response:
        """Its labels stay, and no longer wait for its number of raters."""
        rounds.delete(self.get_object())
        return Response(status=204)

    @extend_schema(request=serializers.WantedSegmentsSerializer, responses=serializers.NextSegmentsSerializer)
    @action(detail=True, methods=["post"])
    def next(self, request: Request, **route: Any) -> Response:
        """The caller's next segments, kept for them for ten minutes. Label them under `label-sets/{id}/labels/`."""
        round = self.get_object()
        wanted = self.validated(serializers.WantedSegmentsSerializer)
        return Response(reviewing.next_segments(round, self.membership.user, **wanted))

    @extend_schema(request=serializers.SkipSerializer, responses={204: None})
    @action(detail=True, methods=["post"])
    def skip(self, request: Request, **route: Any) -> Response:
        """Leave a segment to the other raters."""
        reviewing.skip(self.get_object(), self.membership.user, **self.validated(serializers.SkipSerializer))
        return Response(status=204)

    @extend_schema(request=serializers.UnskipSerializer, responses={204: None})
    @action(detail=True, methods=["post"])
    def unskip(self, request: Request, **route: Any) -> Response:
        """Be given a skipped segment again."""
        round = self.get_object()
        reviewing.take_back_skips(round, self.membership.user, **self.validated(serializers.UnskipSerializer))
        return Response(status=204)
