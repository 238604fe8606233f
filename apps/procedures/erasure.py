from typing import Any

from apps.files import services as files
from apps.organizations.tenancy import current_organization
from apps.patients.models import Patient
from apps.procedures.models import Term


def discard_files(*, patient: Patient, **signal: Any) -> None:
    organization = current_organization()
    files.discard(*(organization.file_name("procedures", each.id, "") for each in patient.procedures.all()))


def delete_unused_names(**signal: Any) -> None:
    """A name that only the erased patient's data carried may be that patient's own."""
    Term.objects.filter(channels=None, taggings=None).delete()
