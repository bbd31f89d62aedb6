import pytest

from tests.cli.cluster.sites import Site


@pytest.fixture
def site(bacos, tmp_path):
    """Four rings on six servers in three zones."""
    made = Site(bacos, tmp_path)
    made.step()
    return made
