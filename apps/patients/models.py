import secrets

from django.db import models

from apps.organizations.models import Owned
from egmlab.analysis.formatting import words
from egmlab.anonymization import capped_age
from egmlab.procedure import Diagnosis, Sex

SEXES = {sex.value: words(sex) for sex in Sex}
DIAGNOSES = {diagnosis.value: words(diagnosis) for diagnosis in Diagnosis}
_UNMISTAKABLE = "23456789ABCDEFGHJKMNPQRSTVWXZ"


def new_pseudonym() -> str:
    return "P-" + "".join(secrets.choice(_UNMISTAKABLE) for _ in range(7))


class Patient(Owned):
    pseudonym = models.CharField(max_length=12, default=new_pseudonym, editable=False)
    age_years = models.PositiveSmallIntegerField(null=True, help_text="90 stands for 90 or older.")
    sex = models.CharField(max_length=1, choices=SEXES, blank=True)
    diagnosis = models.CharField(max_length=30, choices=DIAGNOSES, blank=True)
    simulated = models.BooleanField(default=False)

    class Meta:
        ordering = ["created_at", "pseudonym"]
        constraints = [models.UniqueConstraint(fields=["organization", "pseudonym"], name="one_pseudonym")]

    def __str__(self) -> str:
        return self.pseudonym

    @property
    def age(self) -> str | None:
        if self.age_years is None:
            return None
        return f"{self.age_years}+" if capped_age(self.age_years + 1) == self.age_years else str(self.age_years)


class PatientLink(Owned):
    """A keyed hash of one of the hospital's identifiers for a patient. It is never shown or exported."""

    patient = models.ForeignKey(Patient, models.CASCADE, related_name="links")
    digest = models.CharField(max_length=64)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["organization", "digest"], name="one_link")]

    def __str__(self) -> str:
        return "link"
