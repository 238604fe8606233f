"""These tests share one real PostgreSQL and one real Redis. Each makes its own organization, so none sees another's
rows, and nothing is rolled back."""

import os

import django
import pytest

os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
django.setup()

from tests.builders import records  # noqa: E402
from tests.support import specimens  # noqa: E402
from tests.support.hospital import Hospital  # noqa: E402


@pytest.fixture(scope="session", autouse=True)
def running_services():
    from egmlab_server.embedded import services

    with services():
        yield


@pytest.fixture
def hospital():
    return Hospital()


@pytest.fixture(scope="session")
def owner(tmp_path_factory):
    """A hospital with a row in every table."""
    return specimens.populate(Hospital(), tmp_path_factory.mktemp("specimens"))


@pytest.fixture
def record(tmp_path):
    """A zip with one WFDB record: ten seconds of flutter at 4 Hz on five bipoles, and one surface lead."""
    return records.archive(tmp_path, "ward7")
