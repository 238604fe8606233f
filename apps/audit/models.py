from django.db import models

from apps.organizations.models import Owned, User


class AuditEvent(Owned):
    append_only = True

    actor = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", help_text="None: the server.")
    action = models.CharField(max_length=60, help_text='What happened to what, such as "patient.viewed".')
    target = models.UUIDField(null=True, db_index=True)
    details = models.JSONField(default=dict)

    class Meta:
        ordering = ["-created_at"]
        indexes = [models.Index(fields=["organization", "-created_at"], name="audit_newest")]

    def __str__(self) -> str:
        return self.action
