from datetime import datetime

import pytest

from egmlab.simulation import write_export
from tests.builders import plate, records
from tests.support.downloads import Download
from tests.support.hospital import Hospital

FORMULA = "=1+1 <b>x</b>"


class Clinic(Hospital):
    """The plate, a simulated CARTO study and a WFDB record, all in one cohort, with some labels and a model."""

    def __init__(self, folder):
        super().__init__()
        self._made = {}
        self.folder, self.study = folder, write_export(folder, number=1, sites=3)
        named = {"names": [*records.BIPOLES[:4], "Quokka 1-2"], "comments": ["Mrs Quokka"]}
        record = records.archive(folder, "Quokka", seconds=5, base_date=datetime(2019, 3, 14, 9), **named)
        [self.flat], [self.simulated], [self.unmapped] = (
            self.upload(path, patient=f"Quokka-{number}")["patients"]
            for number, path in enumerate([plate.write(folder), self.study, record])
        )
        self.cohort = self.admin.post("cohorts/", {"name": FORMULA})["id"]
        question = {"name": FORMULA, "kind": "electrogram", "classes": ["=a", "<i>b"]}
        self.label_set = self.admin.post("label-sets/", question)["id"]
        electrograms = self.admin.rows("segments/", kind="electrogram")
        self.labels = {each["id"]: question["classes"][place % 2] for place, each in enumerate(electrograms[1:])}
        given = [{"segment": id, "label": label} for id, label in self.labels.items()]
        self.admin.post(f"label-sets/{self.label_set}/labels/", given)
        self.model = self._train()

    def _train(self):
        dataset = self.admin.post("datasets/", {"name": "All", "label_set": self.label_set, "positive": "=a"}, 202)[
            "id"
        ]
        recipe = {"recipe": "egm-boosted-trees", "settings": {"trees": 2}, "fold_count": 2}
        self.admin.post("training-runs/", {"dataset": dataset, **recipe}, 202)
        self.work()
        [model] = self.admin.rows("models/")
        self.admin.post(f"models/{model['id']}/promote/", status=200)
        self.work()
        return model["id"]

    def download(self, content, format, **narrowing):
        return Download(self, self.folder, content, format, **narrowing)

    def of_cohort(self, content, format):
        """Made once."""
        if (content, format) not in self._made:
            self._made[content, format] = self.download(content, format, cohort=self.cohort)
        return self._made[content, format]

    def map_of(self, patient):
        return self.admin.rows("maps/", patient=patient)[0]["id"]


@pytest.fixture(scope="package")
def clinic(tmp_path_factory):
    return Clinic(tmp_path_factory.mktemp("clinic"))
