from egmlab.simulation import write_export
from tests.builders import records


def add(hospital, folder):
    hospital.upload(write_export(folder, number=1, sites=12), patient="one")
    hospital.upload(records.archive(folder, "two", names=[*records.BIPOLES[:4], "Quokka 1-2"]), patient="two")
    api, tus = hospital.admin.api, {"Tus-Resumable": "1.0.0"}
    unfinished = api.post(f"{hospital.admin.base}transfers/", headers=tus | {"Upload-Length": "10"})["Location"]
    api.patch(unfinished, b"PK", content_type="application/offset+octet-stream", headers=tus | {"Upload-Offset": "0"})
