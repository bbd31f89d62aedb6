"""The daemon answers, and stops, while a worker hangs. Each hang would outlast the test."""
from pathlib import Path

import pytest

from tests.api.serving import wait_for
from tests.release.cluster import STORED, Cluster


@pytest.fixture
def cluster(tmp_path):
    """Two of its rollouts are under way."""
    with Cluster(tmp_path, STORED) as started:
        yield started


def assert_answers_and_stops(api, cluster):
    rollout = next(each for each in api.get("/v1/rollouts")["rollouts"] if each["active"])
    assert api.post(f"/v1/rollouts/{rollout['id']}/pause")["state"] == "done"
    assert api.get(f"/v1/rollouts/{rollout['id']}")["gate"]["name"] == "paused"
    assert api.send("GET", "/metrics")[0] == 200
    cluster.process.terminate()
    assert cluster.process.wait(20) == 0


def test_a_publish_command_that_hangs_holds_up_nothing_and_is_ended(bacos, cluster, tmp_path):
    started = tmp_path / "started"
    cluster.configure({"rollout.publish_command": [
        "sh", "-c", 'echo $$ >> "$0"; exec sleep 600', str(started), "{ring}"]})
    with cluster.daemon(bacos.path) as api:
        wait_for(started.exists)
        cycles = api.get("/v1/status")["cycles"]
        wait_for(lambda: api.get("/v1/status")["cycles"] > cycles + 3)
        assert_answers_and_stops(api, cluster)
    for pid in started.read_text().split():
        assert not Path("/proc", pid).exists()


def test_nodes_that_never_answer_hold_up_nothing(bacos, cluster):
    cluster.configure({"agents.timeout_seconds": 600})
    with cluster.daemon(bacos.path) as api, cluster.servers[0].lock:
        assert_answers_and_stops(api, cluster)
