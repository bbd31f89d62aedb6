"""`--watch` tells the truth about the disks that were named, on a daemon that can be restarted."""
import os
import subprocess

import pytest

from tests.api.serving import OPERATOR_TOKEN, running, wait_for
from tests.release.cluster import HOSTS, OBJECT_PORT, STORED, Cluster

DISK = f"{HOSTS[2]}/sdf"


@pytest.fixture
def cluster(tmp_path):
    """No data arrives until a test lets it."""
    with Cluster(tmp_path, STORED) as started:
        started.set_servers(keeps=True)
        yield started


def watching(bacos, cluster, *arguments):
    return running(bacos.path, *arguments, "--watch", env=os.environ | cluster.environment,
                   stdout=subprocess.PIPE, stderr=subprocess.PIPE)


def wait_for_state(api, disk, state):
    wait_for(lambda: [each["state"] for each in api.get(f"/v1/devices?search={disk}")["devices"]]
             == [state])


@pytest.mark.parametrize("disk, state, order", [
    (DISK, "draining", ["drain", DISK]),
    (f"{HOSTS[2]}/new", "joining",
     ["join", f"r1z3-{HOSTS[2]}:{OBJECT_PORT}/new", "--weight", "10", "--force"])])
def test_an_order_that_is_released_is_no_success(bacos, cluster, disk, state, order):
    with cluster.daemon(bacos.path) as api, watching(bacos, cluster, *order) as watcher:
        wait_for_state(api, disk, state)
        api.post("/v1/devices/release", {"devices": [disk]})
        assert f"{disk} is no longer {state}" in watcher.communicate(timeout=60)[1]
        assert watcher.returncode == 1


def test_it_outlasts_a_restart_of_the_daemon(bacos, cluster):
    with cluster.daemon(bacos.path) as api, watching(bacos, cluster, "drain", DISK) as watcher:
        assert "will be emptied" in watcher.stderr.readline()
        wait_for_state(api, DISK, "draining")
        cluster.process.kill()
        assert any("still watching" in line for line in watcher.stderr)
        cluster.set_servers(keeps=False)
        with cluster.daemon(bacos.path):
            assert "safe_to_unplug" in watcher.communicate(timeout=60)[0]
        assert watcher.returncode == 0


def test_a_new_disk_in_an_old_slot_is_watched_until_it_has_its_weight(bacos, troubled):
    api, disk = troubled("--trouble", "clients 5", speed=500), "127.1.0.4/d0"
    api.environment = {"BACOS_URL": api.url, "BACOS_TOKEN": OPERATOR_TOKEN}

    def device():
        return api.get(f"/v1/devices?search={disk}")["devices"][0]

    api.suffer(f"dead {disk}")
    wait_for(lambda: not device()["mounted"])
    with watching(bacos, api, "evacuate", disk) as watcher:
        assert watcher.wait(timeout=120) == 0
    api.suffer("stuck")  # so that it keeps its data, and the daemon does not refill it unasked
    wait_for(lambda: device()["mounted"])
    with watching(bacos, api, "replace", disk, disk) as watcher:
        assert "refilled" in watcher.stderr.readline()
        api.suffer()
        assert watcher.wait(timeout=120) == 0
    assert (device()["state"], device()["rings"][0]["weight"]) == ("active", 4000)
