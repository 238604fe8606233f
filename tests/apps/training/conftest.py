import uuid

import pytest

from tests.builders import rhythms
from tests.support.hospital import Hospital

TREES = {"recipe": "egm-boosted-trees", "settings": {"trees": 10, "learning_rate": 0.3}}


class Lab(Hospital):
    """A hospital with a label set of slow and fast rhythms."""

    def __init__(self, folder, patients=0, kind="electrogram"):
        super().__init__()
        self.folder, self.kind = folder, kind
        self.label_set = self.admin.post("label-sets/", {"name": "Rate", "kind": kind, "classes": rhythms.CLASSES})[
            "id"
        ]
        self.patients = []
        if patients:
            self.label(self.admit(patients))

    def admit(self, count):
        names = [f"r{len(self.patients) + number}x" for number in range(count)]
        upload = self.upload(rhythms.archive(self.folder, *names), patient_pattern=r"r\d+x")
        assert upload["status"] == "done", upload["error"]
        self.patients += upload["patients"]
        return upload["patients"]

    def segments(self, patient):
        return self.admin.rows("segments/", patient=patient, kind=self.kind)

    def label(self, patients, rule=rhythms.truth):
        labels = [{"segment": each["id"], "label": rule(each)} for id in patients for each in self.segments(id)]
        self.admin.post(f"label-sets/{self.label_set}/labels/", labels)

    def done(self, route, body):
        """Start it, do the jobs, and give it as it ends."""
        id = self.admin.post(route, body, 202)["id"]
        self.work()
        return self.admin.get(f"{route}{id}/")

    def freeze(self, patients=None, **fields):
        if patients:
            cohort = self.admin.post("cohorts/", {"name": uuid.uuid4().hex, "filter": {"patients": patients}})
            fields["cohort"] = cohort["id"]
        return self.done("datasets/", {"name": "Frozen", "label_set": self.label_set, **fields})

    def train(self, dataset=None, **fields):
        recipe = {} if "recipe" in fields else TREES
        body = {"dataset": (dataset or self.freeze())["id"], "fold_count": 2, **recipe, **fields}
        return self.done("training-runs/", body)

    def promote(self, model):
        self.admin.post(f"models/{model}/promote/", status=200)
        self.work()

    def stored(self, kind):
        return [path for path in self.files() if kind in path.parts]


@pytest.fixture
def new_lab(tmp_path):
    return lambda *arguments, **options: Lab(tmp_path, *arguments, **options)


@pytest.fixture(scope="package")
def lab(tmp_path_factory):
    """Five labelled patients, shared by the tests that change neither them nor their labels."""
    return Lab(tmp_path_factory.mktemp("lab"), 5)


@pytest.fixture(scope="package")
def dataset(lab):
    return lab.freeze()


@pytest.fixture(scope="package")
def site_lab(tmp_path_factory):
    return Lab(tmp_path_factory.mktemp("sites"), 4, kind="site")
