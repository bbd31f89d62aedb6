"""A leased server on real Swift: it joins, takes load, and is empty before its lease ends.

Three servers with one disk each borrow a fourth. Writes and reads are measured while it is in and
after it has left. The published gains of borrowed servers are 45% for writes and 11% for reads.
"""
import argparse
import time

from deploy.lab.cluster import LabOptions, running_lab
from deploy.lab.console import print_table, say
from deploy.lab.deployment import Daemon, start_agents
from deploy.lab.errors import LabError
from deploy.lab.host import wait_until
from deploy.lab.load import ObjectSet
from deploy.lab.topology import DiskSpec, Topology
from tests.bench.lab.lab_tools import run_on_a_lab

LEASED = DiskSpec(4, "leased", 40, 25)
TOPOLOGY = Topology("lease", 3, (*(DiskSpec(node, f"own{node}", 40, 25) for node in (1, 2, 3)),
                                 LEASED), classes={"only": 0}, spare_nodes=(LEASED.node,))
PUBLISHED_GAINS = {"writes": 0.45, "reads": 0.11}
WARM_UP_S = 4
CLIENTS = {"writes": 8, "reads": 25}  # enough to saturate the disks, with no copy left behind


def measure(lab, objects, seconds):
    lab.stop_movers()
    figures = {}
    for kind, reads in (("reads", 100), ("writes", 0)):
        lab.settle()
        run = objects.measure(reads, seconds, WARM_UP_S, clients=CLIENTS[kind])
        figures[kind] = run.require_no_errors(kind)
        say(f"{kind}: {run.per_second:.1f} a second, CPU {run.cpu:.0%}, "
            f"{run.report['missing_copies']} copies missing")
    lab.services.start(*lab.movers)
    return figures


def await_end_of(daemon, state, timeout_s):
    def has_ended():
        return daemon.devices()[LEASED.name]["state"] != state

    wait_until(has_ended, f"the leased disk to be no longer {state}", timeout_s, 0.5)
    say(f"The leased disk is {daemon.devices()[LEASED.name]['state']}.")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=12, help="of each measurement")
    parser.add_argument("--lease-seconds", type=float, default=240)
    arguments = parser.parse_args()
    with running_lab(LabOptions(TOPOLOGY, part_power=6)) as lab:
        objects = ObjectSet(lab, "lease").fill(600)
        start_agents(lab)
        daemon = Daemon(lab, {"classify": {"seconds": 1},
                              "balance": {"window_seconds": 2, "read_steering": False},
                              "rollout": {"alpha": 1, "stale_seconds": 0}}).start()
        daemon.classified_devices()
        lab.services.start(*lab.movers)
        address, port = lab.layout.object_server(LEASED)
        joined_s, expires_s = time.time(), time.time() + arguments.lease_seconds
        with objects.under_load(100, clients=1, think_ms=200):
            daemon.post("devices/join", devices=[f"r1z4-{address}:{port}/{LEASED.name}"],
                        weight=LEASED.capacity_gb, lease_expires_at=expires_s)
            await_end_of(daemon, "joining", arguments.lease_seconds)
        if daemon.devices()[LEASED.name]["state"] != "active":
            raise LabError("the drain had to begin before the server was in: give a longer lease")
        say(f"The server was in after {time.time() - joined_s:.0f} s.")
        during = measure(lab, objects, arguments.seconds)
        was_in = daemon.devices()[LEASED.name]["state"] == "active"

        with objects.under_load(100, clients=1, think_ms=200) as load:
            for state in ("active", "draining"):
                await_end_of(daemon, state, arguments.lease_seconds)
            spare_s = expires_s - time.time()
        left = list(lab.disks[LEASED.name].path.glob("objects/*/*/*/*.data"))
        verified = objects.verify()
        without = measure(lab, objects, arguments.seconds)
        drain = next(entry for entry in daemon.get("history")["entries"]
                     if entry["action"] == "drain")
        departures = lab.departures()
    print_table([["a second", "three servers", "with the leased one", "gain", "published"],
                 *([kind, f"{without[kind].per_second:.1f}", f"{during[kind].per_second:.1f}",
                    f"{during[kind].per_second / without[kind].per_second - 1:.0%}", f"{gain:.0%}"]
                   for kind, gain in PUBLISHED_GAINS.items())])
    print(f"The drain began {expires_s - drain['at']:.0f} s before the lease's end, and the disk "
          f"was safe to unplug {abs(spare_s):.0f} s {'after' if spare_s < 0 else 'before'} it, "
          f"with {len(left)} objects left on it. "
          f"{verified} objects read back, and {load.errors} requests failed meanwhile.")
    print("Departures from Swift's defaults: " + "; ".join(departures))
    if not was_in:
        print("The drain began during the measurement: give a longer lease.")
    return int(spare_s < 0 or bool(left) or not was_in)


if __name__ == "__main__":
    run_on_a_lab(main)
