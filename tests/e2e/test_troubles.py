"""What production brings every day, on real Swift: writers, lost disks, other tools, and harm."""
import contextlib
import http.client
import shutil
import threading
import time
from urllib.parse import urlsplit

from swift.common.ring import RingData

from deploy.lab import rollout
from deploy.lab.cluster import LabOptions, running_lab
from deploy.lab.deployment import Daemon, start_agents
from deploy.lab.host import wait_until
from deploy.lab.layout import USER
from deploy.lab.load import ObjectSet
from deploy.lab.topology import EQUAL

HOT_BYTES = 77  # no other object has this size


def send(url, method, headers, body=None):
    target = urlsplit(url)
    with contextlib.closing(http.client.HTTPConnection(target.netloc, timeout=30)) as connection:
        connection.request(method, target.path, body, headers)
        reply = connection.getresponse()
        reply.read()
        return reply


@contextlib.contextmanager
def overwriting(lab, container):
    """One object, about seven times a second. Gives the names of its disks."""
    login = send(lab.layout.auth_url, "GET", {"X-Auth-User": USER, "X-Auth-Key": lab.layout.key})
    stop = threading.Event()

    def write():
        return send(f"{login.headers['X-Storage-Url']}/{container}/hot", "PUT",
                    {"X-Auth-Token": login.headers["X-Auth-Token"]}, b"x" * HOT_BYTES).status

    def keep_writing():
        for _ in range(3000):
            if not stop.wait(0.1):
                write()

    assert write() == 201
    holders = [name for name, disk in lab.disks.items() if any(
        file.stat().st_size == HOT_BYTES for file in disk.path.glob("objects/*/*/*/*.data"))]
    writer = threading.Thread(target=keep_writing)
    writer.start()
    try:
        yield holders
    finally:
        stop.set()
        writer.join()


def test_trouble_holds_up_only_what_it_touches(lab_possible, tmp_path):
    with running_lab(LabOptions(EQUAL, part_power=5, logs=tmp_path)) as lab:
        objects = ObjectSet(lab, "test").fill(100)
        for disk in lab.disks.values():
            disk.limit(300)
        start_agents(lab)
        daemon = Daemon(lab, {"classify": {"automatic": False}, "balance": {"window_seconds": 2},
                              "rollout": {"alpha": 1, "max_damage_percent": 20}}).start()
        node_ring = lab.layout.nodes[1].swift_dir / "object.ring.gz"
        first_ring = shutil.copy(node_ring, tmp_path)
        lab.services.start(*lab.movers)

        def named(name):
            disk = daemon.devices()[name]
            return f"{disk['host']}/{name}"

        def replicas(name):
            return daemon.devices()[name]["rings"][0]["replicas"]

        def wait_until_safe(name):
            wait_until(lambda: daemon.devices()[name]["state"] == "safe_to_unplug",
                       f"{name} to be empty", 120, 0.5)

        def gate():
            return daemon.get("status")["policies"][0]["gate"] or {"name": "", "reason": ""}

        wait_until(lambda: daemon.get("status")["cycles"] > 6, "the first checks", 60, 0.5)
        with overwriting(lab, "test") as holders:
            ring = RingData.load(first_ring)
            groups = (sorted(ring.devs[device]["device"] for device in partition)
                      for partition in zip(*ring.to_dict()["replica2part2dev_id"]))
            blocked, absent, _ = next(group for group in groups if not set(group) & set(holders))
            lab.disks[absent].unmount()
            daemon.post("devices/drain", devices=[named(holders[0]), named(blocked)])
            wait_until_safe(holders[0])
            wait_until(lambda: gate()["name"] == "disks", "all other moves to be made", 60, 0.5)
            assert absent in gate()["reason"] and replicas(blocked) > 0
            lab.disks[absent].mount()
            wait_until_safe(blocked)

        shutil.copy(first_ring, node_ring)
        wait_until(lambda: [alert for alert in daemon.get("alerts")["alerts"]
                            if alert["kind"] == "ring_conflict"], "the alert", 30, 0.2)

        lab.disks["disk3c"].unmount()
        daemon.post("devices/evacuate", devices=[named("disk3c")])
        wait_until_safe("disk3c")
        assert len([step for step in daemon.get("rollouts")["rollouts"][0]["steps"]
                    if step["moves"]]) == 1
        lab.stop_movers()
        lab.disks["disk3c"].mount()
        lab.restart_proxy(read_steering=False)
        assert objects.verify() == 100


def test_a_step_onto_disks_that_slow_down_as_they_fill_is_undone(lab_possible, tmp_path):
    with running_lab(LabOptions(part_power=4, logs=tmp_path)) as lab:
        objects = ObjectSet(lab, "test").fill(32)
        start_agents(lab)
        daemon = Daemon(lab, {"classify": {"seconds": 1},
                              "balance": {"window_seconds": 5, "read_steering": False}}).start()
        daemon.classified_devices()

        def replicas():
            return {name: disk["rings"][0]["replicas"] for name, disk in daemon.devices().items()}

        first = replicas()
        with objects.under_load(80):
            proposal = rollout.propose(daemon)
        lab.drain()
        for disk in lab.disks.values():
            disk.limit(600)
        lab.services.start(*lab.movers)

        with objects.under_load(50, rate=16) as load:
            time.sleep(8)  # the step is judged against the window before it
            daemon.post(f"proposals/{proposal['id']}/approve", alpha=1)
            wait_until(lambda: any(step["arrived_at"] for step in
                                   daemon.get("rollouts")["rollouts"][0]["steps"]),
                       "the first step to arrive", 60, 0.1)
            for name, count in replicas().items():
                if count > first[name]:
                    lab.disks[name].limit(14)
            wait_until(lambda: len(daemon.get("rollouts")["rollouts"]) > 1, "the undoing", 120, 0.5)
            for disk in lab.disks.values():
                disk.limit(600)
            wait_until(lambda: not daemon.get("rollouts")["rollouts"][0]["active"],
                       "the undoing to end", 120, 0.5)
        undoing, harmful = daemon.get("rollouts")["rollouts"]
        assert (harmful["state"], harmful["steps"][0]["verdict"]) == ("undone", "harmful")
        assert undoing["state"] == "done" and "did harm" in undoing["reason"]
        assert replicas() == first
        assert load.errors == 0 and objects.verify() >= 32
