from django.db import models

from apps.jobs.models import WithJob
from apps.organizations.models import Owned, User
from apps.procedures.models import Procedure


class Upload(WithJob):
    """Its files' names, and what the user said of them, are sealed, and are erased with the originals."""

    size_bytes = models.BigIntegerField()
    file_count = models.PositiveIntegerField()
    sealed = models.TextField(blank=True)
    quarantined = models.BooleanField(default=True, help_text="The original is still kept, for another try.")
    expires_at = models.DateTimeField(null=True, help_text="When the original will be deleted.")
    ingested = models.BooleanField(default=False, help_text="All of the original has been read and stored.")
    needs = models.JSONField(default=list, help_text="The fields with which another try could work.")
    warnings = models.JSONField(default=list)
    receipt = models.JSONField(default=dict, help_text="The kinds of field that were kept, shifted and dropped.")

    class Meta:
        ordering = ["-created_at"]

    def __str__(self) -> str:
        return f"Upload {str(self.id)[:6]}"

    def folder(self) -> str:
        return f"{self.organization_id}/quarantine/{self.id}"

    def file_names(self) -> list[str]:
        return [f"{self.folder()}/{number}" for number in range(self.file_count)]


class Delivery(Owned):
    """A procedure that an upload held, whether or not it was new."""

    upload = models.ForeignKey(Upload, models.CASCADE, related_name="deliveries")
    procedure = models.ForeignKey(Procedure, models.CASCADE, related_name="deliveries")
    is_new = models.BooleanField()

    class Meta:
        ordering = ["created_at"]
        constraints = [models.UniqueConstraint(fields=["upload", "procedure"], name="one_delivery")]

    def __str__(self) -> str:
        return str(self.procedure)


class Transfer(Owned):
    """One file on its way here, in pieces. Once it is whole, it is the original of the upload with the same id."""

    created_by = models.ForeignKey(User, models.SET_NULL, null=True, related_name="+")
    size_bytes = models.BigIntegerField()
    received_bytes = models.BigIntegerField(default=0)
    piece_count = models.PositiveIntegerField(default=0)
    sealed = models.TextField(blank=True, help_text="Its name and options, until the upload takes them over.")
    expires_at = models.DateTimeField(null=True, help_text="When it will be deleted, unless more of it arrives.")
    upload = models.OneToOneField(Upload, models.CASCADE, null=True, related_name="transfer")

    class Meta:
        ordering = ["-created_at"]

    def __str__(self) -> str:
        return f"Transfer {str(self.id)[:6]}"


class Piece(Owned):
    """Some bytes of a transfer, in a file that never changes. They count only once this row is committed."""

    transfer = models.ForeignKey(Transfer, models.CASCADE, related_name="pieces", db_index=False)
    start = models.BigIntegerField()
    size_bytes = models.BigIntegerField()

    class Meta:
        ordering = ["start"]
        constraints = [models.UniqueConstraint(fields=["transfer", "start"], name="one_piece")]

    def __str__(self) -> str:
        return "piece"

    def file_name(self) -> str:
        return f"{self.organization_id}/quarantine/{self.transfer_id}/{self.id}"
