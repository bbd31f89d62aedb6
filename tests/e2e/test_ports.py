"""A disk joins on real Swift with servers_per_port, where only a ring opens its port."""
import pytest

from deploy.lab.cluster import LabOptions, running_lab
from deploy.lab.deployment import Daemon, start_agents
from deploy.lab.errors import LabError
from deploy.lab.host import is_listening, wait_until
from deploy.lab.load import ObjectSet


def test_a_disk_joins_although_its_port_has_closed(lab_possible, tmp_path):
    options = LabOptions(part_power=4, logs=tmp_path).with_parts("servers-per-port", "replicators")
    with running_lab(options) as lab, lab.limits_lifted():
        objects = ObjectSet(lab, "test").fill(20)
        start_agents(lab)
        daemon = Daemon(lab, {"classify": {"automatic": False}, "balance": {"window_seconds": 2},
                              "rollout": {"alpha": 1, "stale_seconds": 0}}).start()
        disk = lab.disks["slow1"]
        address, port = lab.layout.object_server(disk.spec)
        daemon.post("devices/drain", devices=["/slow1"], remove=True)
        wait_until(lambda: not is_listening(address, port), "the port to close", 180, 0.5)

        place = f"r1z{disk.spec.node}-{address}:{port}"
        with pytest.raises(LabError, match="has no disk slwo1"):
            daemon.post("devices/join", devices=[f"{place}/slwo1"], weight=40)
        daemon.post("devices/join", devices=[f"{place}/slow1"], weight=40)
        wait_until(lambda: any(disk.path.glob("objects/*/*/*/*.data")), "data on it", 180, 0.5)
        wait_until(lambda: not objects.missing_copies(), "all copies", 180, 0.5)
        assert objects.verify() == 20
