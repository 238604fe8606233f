from datetime import date

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from apps.clinical import values
from apps.patients import services as patients
from apps.patients.models import Patient
from apps.procedures.models import Procedure
from egmlab import procedure as read


class Study:
    """Three patients. The first has had two procedures."""

    def __init__(self, hospital):
        self.hospital, self.admin = hospital, hospital.admin
        self.first = self.patient("MRN-70011", date(2023, 3, 14), date(2024, 2, 1))
        self.second = self.patient("MRN-70022", date(2023, 6, 20))
        self.third = self.patient("MRN-70033", date(2023, 12, 31))

    def patient(self, identifier, *days):
        with self.hospital.scope():
            patient = patients.patient_for(identifier, read.Procedure(system=read.System.WFDB))
            for day in days:
                Procedure.objects.create(patient=patient, system="wfdb", date=day + patients.date_offset(patient))
        return patient

    def send(self, content, status=201, member=None, **layout):
        file = SimpleUploadedFile("Zebedee.csv", content.encode() if isinstance(content, str) else content)
        return (member or self.admin).post("clinical-tables/", {"file": file, **layout}, status, format="multipart")

    def preview(self, content, **choices):
        return self.admin.post(f"clinical-tables/{self.send(content)['id']}/preview/", choices, 200)

    def apply(self, content, status=200, keep=None, **choices):
        if keep:
            choices["columns"] = [{"number": each} if isinstance(each, int) else each for each in keep]
        route = f"clinical-tables/{self.send(content)['id']}/apply/"
        return self.admin.post(route, {"identifier_column": 1, **choices}, status)

    def refusal(self, content, **choices):
        return self.apply(content, 400, **choices)["error"]

    def values(self, patient):
        return [(each["name"], each["value"]) for each in self.admin.rows(f"patients/{patient.id}/clinical-values/")]

    def table(self):
        with self.hospital.scope():
            everyone = values.table(Patient.objects.all())
        return everyone.loc[[str(each.id) for each in (self.first, self.second, self.third)]]

    def own(self, field):
        return [self.admin.get(f"patients/{each.id}/")[field] for each in (self.first, self.second, self.third)]

    def shifted(self, patient, day):
        with self.hospital.scope():
            return (date.fromisoformat(day) + patients.date_offset(patient)).isoformat()


@pytest.fixture
def study(hospital):
    return Study(hospital)
