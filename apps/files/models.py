from django.db import models

from apps.organizations.models import Owned


class StoredFile(Owned):
    """Committed with the rows that point to the file, so a snapshot of the database names the files that it needs."""

    name = models.CharField(max_length=300)
    size_bytes = models.BigIntegerField()
    sha256 = models.CharField(max_length=64)
    discarded = models.BooleanField(default=False, help_text="No row points to it, and it is about to be deleted.")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["organization", "name"], name="one_stored_file")]
        indexes = [models.Index(fields=["organization"], condition=models.Q(discarded=True), name="files_discarded")]

    def __str__(self) -> str:
        return "file"
