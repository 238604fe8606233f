from typing import Any

from django.db.models import TextField
from django.db.models.functions import Cast

from apps.patients.models import Patient
from apps.reports.models import Report


def delete_reports(*, patient: Patient, **signal: Any) -> None:
    Report.objects.annotate(text=Cast("content", TextField())).filter(text__contains=str(patient.id)).delete()
