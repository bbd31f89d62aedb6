"""The mover on real Swift, whose own replicators do not run at all."""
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
