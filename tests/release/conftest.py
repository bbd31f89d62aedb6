from pathlib import Path

import pytest

from tests.release.cluster import Cluster

RELEASES = sorted(each.parent for each in Path(__file__).parent.glob("*/stored"))


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    """The folder that freeze.py wrote."""
    return request.param


@pytest.fixture
def cluster(release, tmp_path):
    """As the release left it: its agents still run, and data is on its way."""
    with Cluster(tmp_path, release / "stored") as started:
        started.set_servers(keeps=True)
        yield started
