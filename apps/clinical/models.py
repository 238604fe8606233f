from datetime import date

from django.db import models

from apps.organizations.models import Owned, User
from apps.patients.models import Patient
from apps.procedures.models import Procedure


class ClinicalTable(Owned):
    """A table that was sent. Its file waits sealed until it is applied, discarded or expires; its name is not kept."""

    class State(models.TextChoices):
        PENDING = "pending"
        APPLIED = "applied"
        DISCARDED = "discarded"
        EXPIRED = "expired"

    created_by = models.ForeignKey(User, models.SET_NULL, null=True, related_name="+")
    state = models.CharField(max_length=10, choices=State, default=State.PENDING)
    sealed = models.TextField(blank=True)
    expires_at = models.DateTimeField(null=True, help_text="When the file will be erased, unless it is applied first.")
    row_count = models.PositiveIntegerField()
    outcome = models.JSONField(null=True)

    class Meta:
        ordering = ["-created_at"]

    def __str__(self) -> str:
        return f"Table {str(self.id)[:6]}"


class Column(Owned):
    """A column that a user accepted. Later tables add to it by its name."""

    class Type(models.TextChoices):
        NUMBER = "number"
        DATE = "date"
        YEAR = "year"  # of dates, where only years are kept
        YES_NO = "yes_no", "Yes or no"
        CATEGORY = "category"
        TEXT = "text"

    name = models.CharField(max_length=100)
    key = models.TextField(help_text="The name without case, accents and spacing.")
    type = models.CharField(max_length=10, choices=Type)
    unit = models.CharField(max_length=20, blank=True)
    position = models.PositiveIntegerField()
    revision = models.PositiveIntegerField(default=0, help_text="Rises when its values change.")

    class Meta:
        ordering = ["position"]
        constraints = [models.UniqueConstraint(fields=["organization", "key"], name="one_clinical_column")]

    def __str__(self) -> str:
        return self.name

    @property
    def value_field(self) -> str:
        """The field of `Value` that holds this column's type."""
        return {"number": "number", "year": "number", "date": "date", "yes_no": "yes"}.get(self.type, "text")


class Value(Owned):
    """One cell, of a patient or of one of their procedures. An empty cell has no row."""

    column = models.ForeignKey(Column, models.CASCADE, related_name="cells", db_index=False)
    patient = models.ForeignKey(Patient, models.CASCADE, related_name="clinical_values")
    procedure = models.ForeignKey(Procedure, models.CASCADE, null=True, related_name="clinical_values")
    number = models.FloatField(null=True)
    date = models.DateField(null=True, help_text="Shifted by the patient's secret offset.")
    yes = models.BooleanField(null=True)
    text = models.TextField(null=True)  # noqa: DJ001

    class Meta:
        ordering = ["column__position", "procedure__date", "procedure__year", "procedure__created_at"]
        constraints = [
            models.UniqueConstraint(
                fields=["column", "patient", "procedure"], nulls_distinct=False, name="one_clinical_value"
            )
        ]

    def __str__(self) -> str:
        return "value"

    @property
    def content(self) -> "Content":
        found: Content = getattr(self, self.column.value_field)
        return found


Content = float | date | bool | str
