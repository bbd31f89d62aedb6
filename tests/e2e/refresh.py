"""One edit of the cluster file adds a server, drains another and fails a disk, on real Swift.

The cluster has all three kinds of ring and an erasure-coded policy, and is under load. The daemon
is killed twice on the way, and gets no further command.
"""
import argparse
import contextlib
import http.client
import json
import time
from pathlib import Path

from swift.account.backend import AccountBroker
from swift.common import utils
from swift.common.ring import Ring
from swift.container.backend import ContainerBroker

from deploy.lab import rings
from deploy.lab.cluster import LabOptions, running_lab, why_no_lab
from deploy.lab.console import print_table, run_program, say
from deploy.lab.deployment import Daemon, start_agents
from deploy.lab.errors import LabError
from deploy.lab.host import wait_until
from deploy.lab.layout import ACCOUNT, LISTINGS, USER
from deploy.lab.load import ObjectSet
from deploy.lab.topology import DiskSpec, Topology
from tests.e2e.ring_watch import RingWatch

DRAINED, JOINING, FAILED = 1, 4, "disk2b"
TOPOLOGY = Topology("refresh", 3, tuple(
    DiskSpec(node, f"disk{node}{bay}", 20, 200)
    for node, bays in ((1, "a"), (2, "ab"), (3, "a"), (4, "a")) for bay in bays),
    classes={"only": 0}, spare_nodes=(JOINING,))
OPTIONS = {"topology": TOPOLOGY, "part_power": 4, "erasure_coding": True,
           "listings_on_nodes": True, "movers_always_run": True}
ACCOUNTS = [f"AUTH_other{number}" for number in range(8)]
CONTAINERS = [f"listed{number}" for number in range(12)]
ROWS = 3  # in each of those containers


def require(condition, complaint):
    if not condition:
        raise LabError(complaint)


def cluster_file(lab, edited):
    layout = lab.layout
    lines = ["version: 1", "rings:"]
    for kind in LISTINGS:
        lines.append(f"  {kind}: {{part_power: 4, replicas: 3, min_part_hours: 0, "
                     f"port: {layout.ports[kind]}}}")
    for policy in layout.policies:
        lines.append(f"  {policy.ring_name}: {{part_power: {lab.options.part_power}, replicas: 3, "
                     "min_part_hours: 0}")
    lines.append("servers:")
    for number, node in layout.nodes.items():
        if number == JOINING and not edited:
            continue
        disks = layout.disks_of(node)
        lines += [f"  - address: {node.address}", f"    zone: {number}", "    weight: 20"]
        lines += [f"    {kind}: {{disks: [{', '.join(disk.name for disk in disks)}]}}"
                  for kind in LISTINGS]
        groups = ", ".join(f"{{disks: [{disk.name}], port: {layout.ports[disk.name]}}}"
                           for disk in disks)
        lines += [f"    {policy.ring_name}: [{groups}]" for policy in layout.policies]
        if edited and number == DRAINED:
            lines.append("    state: drain")
        if edited and any(disk.name == FAILED for disk in disks):
            lines.append(f"    disks: {{{FAILED}: failed}}")
    return "\n".join(lines) + "\n"


class Contents:
    """Objects of both policies, containers with known rows, and accounts."""

    def __init__(self, lab):
        self.lab = lab
        utils.set_swift_dir(str(lab.layout.proxy.swift_dir))
        self.sets = {policy.name: ObjectSet(lab, policy.name, policy.index).fill(40)
                     for policy in lab.layout.policies}
        self.token = self.call(lab.layout.on_proxy("proxy"), "GET", "/auth/v1.0", {
            "X-Auth-User": USER, "X-Auth-Key": lab.layout.key})[0].getheader("X-Auth-Token")
        for container in CONTAINERS:
            for name in ("", *(f"/row{row}" for row in range(ROWS))):
                self.through_proxy("PUT", f"/{container}{name}")
        for account in ACCOUNTS:  # the lab's user may not make them, so the servers are asked
            partition, primaries = self.ring("account").get_nodes(account)
            headers = {"X-Timestamp": utils.Timestamp.now().internal}
            for node in primaries:
                self.call((node["ip"], node["port"]), "PUT",
                          f"/{node['device']}/{partition}/{account}", headers)

    @staticmethod
    def call(address, method, path, headers):
        with contextlib.closing(http.client.HTTPConnection(*address, timeout=60)) as connection:
            connection.request(method, path, headers={"Content-Length": "0", **headers})
            reply = connection.getresponse()
            require(reply.status < 300, f"{method} {path}: HTTP {reply.status}")
            return reply, reply.read()

    def through_proxy(self, method, path):
        return self.call(self.lab.layout.on_proxy("proxy"), method, f"/v1/{ACCOUNT}{path}",
                         {"X-Auth-Token": self.token})[1]

    def ring(self, name):
        return Ring(str(self.lab.layout.proxy.swift_dir), ring_name=name)

    def databases(self, kind, *path):
        """One for each primary."""
        partition, primaries = self.ring(kind).get_nodes(*path)
        name_hash = utils.hash_path(*path)
        for node in primaries:
            file = self.lab.disks[node["device"]].path / utils.storage_directory(
                kind + "s", partition, name_hash) / f"{name_hash}.db"
            require(file.exists(), f"{node['device']} lacks the database of {'/'.join(path)}")
            broker = (AccountBroker if kind == "account" else ContainerBroker)(str(file))
            try:
                yield broker
            finally:  # an open file would keep the disk from being removed
                if broker.conn:
                    broker.conn.close()

    def require_listed(self, container, names):
        for database in self.databases("container", ACCOUNT, container):
            listed = {row[0] for row in database.list_objects_iter(
                10**6, "", None, None, None, storage_policy_index=database.storage_policy_index)}
            require(names <= listed, f"{database.db_file} lacks {len(names - listed)} rows")

    def require_whole_databases(self):
        for container in CONTAINERS:
            self.require_listed(container, {f"row{row}" for row in range(ROWS)})
        for account in ACCOUNTS:
            list(self.databases("account", account))
        for database in self.databases("account", ACCOUNT):
            listed = {row[0] for row in database.list_containers_iter(1000, "", None, None, None)}
            require(listed == {*CONTAINERS, *self.sets}, f"{database.db_file} lists {listed}")

    def await_late_writes(self):
        """A write that the failed disk missed reaches its primaries by Swift's own passes."""
        def are_in_place():
            with contextlib.suppress(LabError):
                for container, objects in self.sets.items():
                    self.require_listed(container, set(objects.names()))
                return not any(objects.missing_copies() for objects in self.sets.values())

        wait_until(are_in_place, "the last writes to be listed and in place", 120, 1)
        return sum(objects.verify() for objects in self.sets.values())


def require_nothing_on_what_left(lab):
    layout = lab.layout
    left = {FAILED, *(disk.name for disk in layout.disks_of(layout.nodes[DRAINED]))}
    for builder in layout.builders.glob("*.builder"):
        require(rings.validated_dispersion(builder) == 0, f"{builder.name} is not dispersed")
        for host in layout.hosts:
            if host == layout.nodes[DRAINED]:
                continue
            devices = {device["device"] for device
                       in Ring(str(host.swift_dir), ring_name=builder.stem).devs if device}
            require(devices == set(lab.disks) - left, f"{host.name}: {builder.stem} has {devices}")
    for name in left - {FAILED}:
        files = [file for file in lab.disks[name].path.glob("*/*/*/*/*")
                 if file.suffix in (".data", ".db")]
        require(not files, f"{name} still holds {files[:3]}")


def describe_progress(daemon):
    status = daemon.get("status")
    return "; ".join(f"{ring['ring']}: {(ring['gate'] or {}).get('reason', 'no gate')}"
                     for ring in status["policies"] + status["database_rings"]) + str(
                         status["alerts"])


def follow(lab, daemon, watches, timeout_s):
    """Kills the daemon after the first step of an object ring, and again after the third."""
    kills = [1, 3]
    deadline_s = time.monotonic() + timeout_s
    while not daemon.get("cluster")["matches"]:
        require(time.monotonic() < deadline_s, f"it did not end: {describe_progress(daemon)}")
        if kills and sum(watch.steps for watch in watches) >= kills[0]:
            kills.pop(0)
            lab.services.kill(daemon.name)
            daemon.start()
        time.sleep(0.5)
    require(not kills, "the daemon was not killed twice")


def refresh(lab, timeout_s=240):
    contents = Contents(lab)
    start_agents(lab)
    daemon = Daemon(lab, {
        "cluster": {"mode": "managed"}, "classify": {"seconds": 1},
        "balance": {"window_seconds": 2, "read_steering": False},
        # Requests fail while Swift learns of the failed disk, and one is many in so short a window.
        "rollout": {"alpha": 1, "max_error_percent": 20}}).start()
    require(daemon.post("cluster/apply", file=cluster_file(lab, False))["review"]["matches"],
            "the first file does not describe the lab")
    watches = [RingWatch(lab, policy, policy.name, contents.sets[policy.name].names())
               for policy in lab.layout.policies]
    with contextlib.ExitStack() as stack:
        loads = [stack.enter_context(objects.under_load(80, clients=2, think_ms=400))
                 for objects in contents.sets.values()]
        lab.disks[FAILED].unmount()
        started_s = time.monotonic()
        review = daemon.post("cluster/apply", file=cluster_file(lab, True))["review"]
        follow(lab, daemon, watches, timeout_s)
        seconds = time.monotonic() - started_s
        require_nothing_on_what_left(lab)
        contents.require_whole_databases()
    objects = contents.await_late_writes()
    for watch in watches:
        watch.finished.set()
        require(not watch.violations, str(watch.violations))
    require(not any("wrong content" in load.report["failures"] for load in loads),
            "a client read wrong bytes")
    made = {ring["ring"]: [step["moves"] for rollout in daemon.get("rollouts")["rollouts"][::-1]
                           if rollout["ring"] == ring["ring"] for step in rollout["steps"]]
            for ring in review["rings"]}
    print_table([["ring", "replicas to move, as reviewed", "moved in each step"],
                 *([ring["ring"], ring["replicas_to_move"], json.dumps(made[ring["ring"]])]
                   for ring in review["rings"])])
    for name, load in zip(contents.sets, loads):
        say(f"{name}: {load.report['all']['requests']} requests succeeded; failed: "
            f"{load.report['failures'] or 'none'}.")
    say(f"The rings matched the file after {seconds:.0f} s. {objects} objects, "
        f"{len(CONTAINERS) + 2} containers and {len(ACCOUNTS) + 1} accounts are whole and on their "
        "primaries, and nothing is on what left.")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--logs", type=Path, metavar="DIR", help="keep the servers' logs here")
    arguments = parser.parse_args()
    if reason := why_no_lab():
        print(f"SKIPPED: the refresh on real Swift, since {reason}.")
        return 0
    with running_lab(LabOptions(**OPTIONS, logs=arguments.logs)) as lab:
        refresh(lab)
        say("Departures from Swift's defaults: " + "; ".join(lab.departures()))
    return 0


if __name__ == "__main__":
    run_program(main)
