"""The daemon in observe mode and in git mode, on real Swift with no agents."""
import re

import pytest

from deploy.lab import rings
from deploy.lab.cluster import LabOptions, running_lab
from deploy.lab.deployment import Daemon
from deploy.lab.errors import LabError
from deploy.lab.host import wait_until
from deploy.lab.load import ObjectSet
from tests.api import serving
from tests.interop.swift_rings import swift_ring_builder

RING = "object.ring.gz"


def start_daemon(lab, mode):
    return Daemon(lab, {"cluster": {"mode": mode}, "agents": {"enabled": False},
                        "balance": {"window_seconds": 2},
                        "rollout": {"alpha": 0.5, "stale_seconds": 0}}).start()


def await_cycles(daemon, count):
    last = daemon.get("status")["cycles"] + count
    wait_until(lambda: daemon.get("status")["cycles"] >= last, f"{count} cycles", 60, 0.2)


def files_in(*folders):
    return {path: path.read_bytes() for folder in folders for path in folder.rglob("*")
            if path.is_file()}


def deployed_rings(lab):
    return {(host.swift_dir / RING).read_bytes() for host in lab.layout.hosts}


def replicas_in_flight(daemon):
    metrics = serving.Daemon("http://%s:%d" % daemon.address).send(
        "GET", "/metrics", token=daemon.token)[2]
    return float(re.search(r"^bacos_rollout_replicas_in_flight\S* (\S+)", metrics, re.M)[1])


def test_an_observer_writes_nothing_and_follows_a_change_made_by_hand(lab_possible, tmp_path):
    with running_lab(LabOptions(part_power=4, logs=tmp_path)) as lab:
        objects = ObjectSet(lab, "test").fill(40)
        folders = [lab.layout.builders, *(host.swift_dir for host in lab.layout.hosts)]
        files = files_in(*folders)
        daemon = start_daemon(lab, "observe")
        with pytest.raises(LabError, match="only observes"):
            daemon.post("devices/drain", devices=["/slow1"])
        await_cycles(daemon, 3)
        assert files_in(*folders) == files

        builder = lab.layout.builder(lab.layout.policies[0])
        swift_ring_builder(builder, "set_weight", "/slow1", "0")
        swift_ring_builder(builder, "rebalance", "1")
        rings.install(lab.layout, builder.with_name(RING), RING)
        files = files_in(*folders)
        wait_until(lambda: replicas_in_flight(daemon), "the moves to be seen", 60)
        await_cycles(daemon, 6)  # no replicator runs yet
        assert replicas_in_flight(daemon)
        assert daemon.devices()["slow1"]["state"] != "safe_to_unplug"

        with lab.limits_lifted():
            lab.services.start(*lab.movers)
            wait_until(lambda: not replicas_in_flight(daemon), "arrival", 180, 0.5)
        assert not objects.missing_copies()
        assert files_in(*folders) == files


def test_in_git_mode_each_step_waits_until_it_is_deployed(lab_possible, tmp_path):
    with running_lab(LabOptions(part_power=4, logs=tmp_path)) as lab, lab.limits_lifted():
        objects = ObjectSet(lab, "test").fill(40)
        lab.services.start(*lab.movers)
        offered = lab.layout.builders / RING
        daemon = start_daemon(lab, "git")
        daemon.post("devices/drain", devices=["/slow1"])

        def is_safe():
            return daemon.devices()["slow1"]["state"] == "safe_to_unplug"

        def awaits_deploying():
            return {offered.read_bytes()} != deployed_rings(lab)

        steps = 0
        wait_until(awaits_deploying, "the first step", 60, 0.2)
        while not is_safe():
            old, new = deployed_rings(lab), offered.read_bytes()
            await_cycles(daemon, 5)
            assert (deployed_rings(lab), offered.read_bytes()) == (old, new)
            assert daemon.get("status")["policies"][0]["gate"]["name"] == "deploy"
            assert "slow1" in (lab.layout.builders / "bacos-step-object.txt").read_text()
            rings.install(lab.layout, offered, RING)
            steps += 1
            wait_until(lambda: awaits_deploying() or is_safe(), "the step to arrive", 180, 0.5)

        assert steps >= 2
        assert not list(lab.disks["slow1"].path.glob("objects/*/*/*/*.data"))
        assert not objects.missing_copies() and objects.verify() == 40
