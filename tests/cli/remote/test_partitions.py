"""A disputed partition is named, and an operator can let the rollout go on."""
import os

from tests.api.serving import wait_for
from tests.release.cluster import HOSTS, STORED, Cluster


def test_listing_and_accepting(bacos, tmp_path):
    with Cluster(tmp_path, STORED) as cluster:
        cluster.servers[0].keeps = True  # an object that the other nodes lack
        with cluster.daemon(bacos.path) as api:
            environment = os.environ | cluster.environment
            held = wait_for(lambda: api.get("/v1/partitions")["partitions"])[0]
            assert held["state"] == "disputed" and "suffix abc" in held["reason"]
            assert any(disk.startswith(HOSTS[0]) for disk in held["disks"])
            assert "its primaries differ" in bacos.run("partitions", env=environment).stdout
            assert "waiting alone" in bacos.run("status", env=environment).stdout
            bacos.run("accept", "x", env=environment, expect=2)
            bacos.run("accept", held["partition"], "--policy", held["policy"], "--reason", "seen",
                      env=environment)
            (entry,) = [each for each in api.get("/v1/history")["entries"]
                        if each["action"] == "accept"]
    assert entry["actor"] == "ops" and "suffix abc (seen)" in entry["reason"]
