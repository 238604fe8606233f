import pytest

from tests.builders import records
from tests.support.hospital import Hospital


class Ward(Hospital):
    """Six patients with 25 electrograms and five sites each, and three reviewers."""

    def __init__(self, folder):
        super().__init__()
        self.upload(records.archive(folder, *"abcdef", seconds=25))
        listed = self.admin.rows("segments/", kind="electrogram")
        self.electrograms = [segment["id"] for segment in listed]
        self.patient_of = {segment["id"]: segment["patient"] for segment in listed}
        self.reviewers = [self.member("reviewer") for _ in range(3)]


class Question:
    """A label set, and short ways to use it."""

    def __init__(self, ward, **fields):
        self.admin = ward.admin
        self.id = self.admin.post("label-sets/", fields)["id"]
        self.route = f"label-sets/{self.id}/"

    def give(self, member, labels, status=201, to="labels/"):
        return member.post(self.route + to, [{"segment": id, "label": name} for id, name in labels.items()], status)

    def round(self, raters, status=201, **fields):
        names = [member.membership.user.username for member in raters]
        return self.admin.post("rounds/", {"label_set": self.id, "raters": names, **fields}, status)

    def consensus(self, **query):
        rows = self.admin.rows(self.route + "consensus/", **query)
        return {row["segment"]: row["label"] for row in rows if row["label"] or query}

    def sources(self):
        return {source["name"]: source for source in self.admin.rows("label-sources/", label_set=self.id)}


@pytest.fixture(scope="package")
def ward(tmp_path_factory):
    """Shared, so a test keeps to its own label set."""
    return Ward(tmp_path_factory.mktemp("ward"))


@pytest.fixture
def question(ward):
    return Question(ward, preset="abnormality")


@pytest.fixture(scope="package")
def ask():
    return Question
