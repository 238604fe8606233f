from egmlab.simulation import write_export
from tests.builders import records


def add(hospital, folder):
    hospital.upload(write_export(folder, number=1, sites=12), patient="one")
    hospital.upload(records.archive(folder, "two", names=[*records.BIPOLES[:4], "Quokka 1-2"]), patient="two")
