import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def skip_unless_ci():
    """For what a user's machine may lack but CI must have."""
    return pytest.fail if os.environ.get("CI") else pytest.skip


@pytest.fixture(scope="session")
def data(skip_unless_ci):
    """The folder of real public recordings."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("EGMLAB_TEST_DATA", default)).resolve()
    if not (folder / "iafdb.zip").exists():
        skip_unless_ci("The real recordings are missing: set EGMLAB_TEST_DATA (see docs/development.md).")
    return folder
