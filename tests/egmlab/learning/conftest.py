import pytest

from tests.builders import learning as builders


@pytest.fixture(scope="session")
def learnable(tmp_path_factory):
    """A small dataset of each kind, in which every recipe can tell the classes apart."""
    folder = tmp_path_factory.mktemp("learnable")
    with (
        builders.learnable(folder / "sites.h5", "site") as sites,
        builders.learnable(folder / "electrograms.h5", "electrogram") as electrograms,
    ):
        yield {"site": sites, "electrogram": electrograms}


@pytest.fixture
def sites(learnable):
    return learnable["site"]
