"""A drain on real Swift, with rsync in the agents' place and swift-ring-builder beside bacos."""
from deploy.lab.cluster import LabOptions, running_lab
from deploy.lab.deployment import Daemon
from deploy.lab.host import run, wait_until
from deploy.lab.load import ObjectSet


def test_a_disk_is_drained_through_a_publish_command(lab_possible, tmp_path):
    with running_lab(LabOptions(part_power=4, logs=tmp_path)) as lab:
        objects = ObjectSet(lab, "test").fill(40)
        for host in lab.layout.hosts:
            (lab.layout.root / f"to {host.address}").symlink_to(host.swift_dir)
        publish = ["rsync", "--ignore-times", "--", "{ring}", f"{lab.layout.root}/to {{host}}/"]
        daemon = Daemon(lab, {
            "agents": {"enabled": False},
            "balance": {"window_seconds": 2},
            "rollout": {"alpha": 0.5, "stale_seconds": 0, "publish_command": publish},
        }).start()
        builder = lab.layout.builder(lab.layout.policies[0])

        daemon.post("devices/drain", devices=["/slow1"])
        # No replicator runs yet, so the first step cannot arrive.
        wait_until(lambda: any(each["steps"] for each in daemon.get("rollouts")["rollouts"]),
                   "the first step", 60, 0.2)
        run("swift-ring-builder", builder, "set_weight", "/slow2", "41")
        assert daemon.devices()["slow1"]["state"] == "draining"
        with lab.limits_lifted():
            lab.services.start(*lab.movers)
            wait_until(lambda: daemon.devices()["slow1"]["state"] == "safe_to_unplug",
                       "the disk to be empty", 180, 0.5)

        assert not list(lab.disks["slow1"].path.glob("objects/*/*/*/*.data"))
        assert objects.verify() == 40
        assert daemon.devices()["slow2"]["rings"][0]["weight"] == 41
        assert "hand_edit" in str(daemon.get("history"))
        run("swift-ring-builder", builder, "validate")
