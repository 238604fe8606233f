import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")

# Tests of one group share a server or a database, and so run in one process. The longest groups start first.
_GROUPS = ("end_to_end/test_faults.py", "end_to_end/", "apps/", "deploy/")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    def group(item):
        name = item.path.relative_to(Path(__file__).parent).as_posix()
        return next(((rank, each) for rank, each in enumerate(_GROUPS) if name.startswith(each)), (len(_GROUPS), name))

    items.sort(key=group)
    for item in items:
        item.add_marker(pytest.mark.xdist_group(group(item)[1]))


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
