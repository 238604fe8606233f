from rest_framework import serializers

from apps.audit.models import AuditEvent
from apps.organizations.roles import Ability
from apps.organizations.scoped_api import ReadOnlyViewSet


class AuditEventSerializer(serializers.ModelSerializer):
    actor = serializers.CharField(source="actor.username", allow_null=True, read_only=True)

    class Meta:
        model = AuditEvent
        fields = ["id", "created_at", "actor", "action", "target", "details"]


class AuditEvents(ReadOnlyViewSet):
    """Who uploaded, viewed, exported or changed what. Nothing here can be altered."""

    read_ability = Ability.MANAGE
    queryset = AuditEvent.objects.select_related("actor")
    serializer_class = AuditEventSerializer
    filterset_fields = ["action", "target"]
    sortable = {"created_at": "created_at"}


ROUTES = [("audit-events", AuditEvents)]
