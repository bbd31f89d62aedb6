"""The whole path on real Swift, on a small ring."""
import pytest

from deploy.lab import rings, rollout
from deploy.lab.cluster import LabOptions, running_lab
from deploy.lab.console import say
from deploy.lab.deployment import Daemon, start_agents
from deploy.lab.errors import LabError
from deploy.lab.load import ObjectSet


def test_a_proposal_rolls_out_under_load_and_loses_nothing(lab_possible, tmp_path):
    with running_lab(LabOptions(part_power=4, logs=tmp_path)) as lab:
        objects = ObjectSet(lab, "test").fill(60)
        start_agents(lab)
        daemon = Daemon(lab, {"classify": {"seconds": 2}, "balance": {"window_seconds": 4}}).start()
        devices = daemon.classified_devices()
        assert {name: device["class"] for name, device in devices.items()} == {
            name: name[:-1] for name in lab.disks}

        lab.restart_proxy(read_steering=True)
        with objects.under_load(80):
            proposal = rollout.propose(daemon, windows=2)
        planned = {name: disk["rings"][0] for name, disk in daemon.devices().items()}
        lab.drain()
        lab.services.start(*lab.movers)
        with objects.under_load(80, clients=2, think_ms=250) as load:
            job = daemon.post(f"proposals/{proposal['id']}/approve", alpha=0.5)
            steps = rollout.follow(daemon, job["rollout"], say, timeout_s=240)["steps"]

        assert len(steps) >= 2
        assert load.errors == 0 and load.report["writes"]["requests"] > 0
        assert objects.verify() == len(objects.names()) > 60
        assert rings.validated_dispersion(lab.layout.builder(lab.layout.policies[0])) == 0
        replicas = {name: disk["rings"][0]["replicas"] for name, disk in daemon.devices().items()}
        # How far the plan goes depends on what this machine let the daemon measure.
        assert replicas == {name: disk["target_replicas"] for name, disk in planned.items()}
        assert sum(replicas[name] - disk["replicas"] for name, disk in planned.items()
                   if name.startswith("fast")) > 0

        lab.stop_movers()
        next(lab.disks["fast1"].path.glob("objects/*/*/*/*.data")).unlink()
        with pytest.raises(LabError, match="1 copies are not on their primaries"):
            objects.verify()
