from django.core.files.uploadedfile import SimpleUploadedFile

_TABLE = b"MRN,Age,Outcome,Seen\none,61,free,2024-03-15\ntwo,70,free,2024-04-16\n"


def add(hospital, folder):
    applied, _ = (
        hospital.admin.post("clinical-tables/", {"file": SimpleUploadedFile("t.csv", _TABLE)}, format="multipart")
        for _ in range(2)
    )
    hospital.admin.post(f"clinical-tables/{applied['id']}/apply/", {"identifier_column": 1}, 200)
