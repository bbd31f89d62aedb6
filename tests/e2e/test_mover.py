"""The mover on real Swift, whose own replicators do not run at all."""
import contextlib
import http.client
import json

import pytest

from deploy.lab.cluster import LabOptions, running_lab
from deploy.lab.deployment import Daemon, start_agents
from deploy.lab.host import wait_until
from deploy.lab.load import ObjectSet
from deploy.lab.topology import EQUAL


@pytest.mark.parametrize("parts", [(), ("rsync", "servers-per-port")], ids=["ssync", "rsync"])
def test_it_rebuilds_repairs_and_drains(lab_possible, tmp_path, parts):
    options = LabOptions(EQUAL, 3, erasure_coding=not parts, logs=tmp_path).with_parts(*parts)
    with running_lab(options) as lab, lab.limits_lifted():
        sets = [ObjectSet(lab, each.name, each.index).fill(30) for each in lab.layout.policies]
        start_agents(lab, mover=True)
        daemon = Daemon(lab, {
            "classify": {"automatic": False}, "balance": {"window_seconds": 2},
            "rollout": {"mover": "agent", "alpha": 1, "stale_seconds": 0}}).start()

        def empty(name, verb):
            daemon.post(f"devices/{verb}", devices=[f"{daemon.devices()[name]['host']}/{name}"])
            if verb == "drain":  # the job goes on after the daemon and an agent are killed
                wait_until(lambda: any((each["copying"] or {}).get("copies_running")
                                       for each in daemon.get("rollouts")["rollouts"]), "a copy")
                lab.services.kill(daemon.name, "agent-node2")
                lab.services.start("agent-node2")
                daemon.start()
            wait_until(lambda: daemon.devices()[name]["state"] == "safe_to_unplug",
                       f"{name} to be emptied", 180, 0.5)

        lab.disks["disk1a"].unmount()
        empty("disk1a", "evacuate")
        assert [objects.missing_copies() for objects in sets] == [[]] * len(sets)

        # As if the leaver had missed a write: its partition may not move until it is whole.
        lost = next(lab.disks["disk2a"].path.glob("objects/*/*/*/*.data"))
        lost.unlink()
        (lost.parents[2] / "hashes.pkl").unlink(missing_ok=True)
        empty("disk2a", "drain")
        assert [objects.verify() for objects in sets] == [30] * len(sets)
        assert not list(lab.disks["disk2a"].path.glob("objects*/*/*/*/*.data"))


def test_it_drains_accounts_and_containers(lab_possible, tmp_path):
    options = LabOptions(EQUAL, 3, logs=tmp_path).with_parts("listings", "rsync")
    with running_lab(options) as lab, lab.limits_lifted():
        sets = [ObjectSet(lab, f"set{number}").fill(3) for number in range(4)]

        def databases(pattern="*s/*/*/*/*.db"):
            return {(file.name, disk.spec.node): name for name, disk in lab.disks.items()
                    for file in disk.path.glob(pattern)}

        before = databases()
        leavers = {name for kind in ("account", "container")
                   for name in [min(databases(f"{kind}s/*/*/*/*.db").values())]}
        start_agents(lab, mover=True)
        daemon = Daemon(lab, {
            "classify": {"automatic": False}, "balance": {"window_seconds": 2},
            "rollout": {"mover": "agent", "alpha": 1, "stale_seconds": 0}}).start()
        disks = daemon.devices()
        daemon.post("devices/drain", devices=[f"{disks[name]['host']}/{name}" for name in leavers])
        wait_until(lambda: {daemon.devices()[name]["state"] for name in leavers}
                   == {"safe_to_unplug"}, f"{leavers} to be emptied", 180, 0.5)
        assert databases().keys() == before.keys() and not leavers & set(databases().values())
        assert [objects.verify() for objects in sets] == [3] * 4


def test_a_disk_that_receives_keeps_nothing_back_in_memory(lab_possible):
    with running_lab(LabOptions(EQUAL, 3)) as lab, lab.limits_lifted():
        start_agents(lab, mover=True)
        disk = lab.disks["disk1a"]
        orders = {"runs": [], "receiving_disks": ["disk1a", "../absent"], "lease_seconds": 60}
        agent = http.client.HTTPConnection(lab.layout.nodes[1].address, lab.layout.ports["agent"])
        with contextlib.closing(agent):
            agent.request("PUT", "/v1/copies?fence=1", json.dumps(orders),
                          {"Authorization": f"Bearer {lab.layout.agent_token}"})
            assert agent.getresponse().status == 200
        for name in ("first", "second"):
            writes = disk.completed_io()[1]
            (disk.path / name).write_bytes(bytes(4096))
            # The kernel would wait for 30 s.
            wait_until(lambda: disk.completed_io()[1] > writes, "the file to be written", 10)
