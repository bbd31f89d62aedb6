"""The mover against Swift's own passes, on 24 emulated hard disks under open-loop reads.

Each run has a fresh lab with Swift's default intervals, rsync, and replicators that run all the
time. The daemon publishes the whole change as one ring in every way, as an operator would by hand.
The time is from the command until the copies are found on the disks.
"""
import argparse
import contextlib
import os
import threading
import time
from dataclasses import dataclass, replace

from deploy.lab import rings
from deploy.lab.cluster import LabOptions, running_lab
from deploy.lab.console import print_departures, say
from deploy.lab.deployment import Daemon, start_agents
from deploy.lab.errors import LabError
from deploy.lab.host import CpuMeter
from deploy.lab.load import ObjectSet
from deploy.lab.topology import FOUR_NODES
from tests.bench.lab.lab_tools import run_on_a_lab
from tests.bench.measuring import print_table, require, verdict

PARTS = ("intervals", "rsync", "servers-per-port", "replicators", "grown-rings")
VICTIM = "disk1a"
WAYS = ("defaults", "handoffs_first", "mover", "mover, no clients")
RUNS = {"dead": ("defaults", "mover"), "disk": WAYS, "server": WAYS[:3]}
TARGETS = {("dead", "defaults"): 5, ("disk", "defaults"): 3, ("server", "defaults"): 3,
           ("disk", "handoffs_first"): 2}
SMALL_OBJECTS = 200
BASELINE_S = 20
LONGEST_S = 1800
EVICTION_S = 4


@dataclass
class Run:
    seconds: float
    busiest: float
    cpu: float
    estimate_error: float | None
    p99_ms: tuple[float, float] | None = None  # before, and meanwhile
    errors: int = 0


@contextlib.contextmanager
def cold_hashes(lab):
    """A real node's memory is too small to keep its partitions' hashes from one pass to the next.
    Here they would all stay in it, and a pass would not touch a disk."""
    stop = threading.Event()

    def evict():
        while not stop.wait(EVICTION_S):
            for disk in lab.disks.values():
                for partition in disk.path.glob("objects/*"):
                    with contextlib.suppress(OSError), open(partition / "hashes.pkl", "rb") as file:
                        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)

    evictor = threading.Thread(target=evict)
    evictor.start()
    try:
        yield
    finally:
        stop.set()
        evictor.join()


def await_move(lab, daemon, leavers, names):
    began, busy_s = time.monotonic(), {disk: disk.busy_s() for disk in lab.disks.values()}
    meter, expected_s, has_ring = CpuMeter(), None, False
    while names or not has_ring or any(any(disk.path.glob("objects/*/???")) for disk in leavers):
        time.sleep(1)
        if time.monotonic() > began + LONGEST_S:
            raise LabError(f"the data has not moved after {LONGEST_S} s")
        rollout = (daemon.get("rollouts")["rollouts"] or [{"steps": []}])[0]
        if rollout["steps"] and (has_ring or daemon.get("status")["policies"][0][
                "nodes_without_ring"] == 0):
            has_ring = True
            while names and not rings.missing_copies(lab.layout, lab.layout.policies[0], "data",
                                                     names[-64:]):
                del names[-64:]
        if not expected_s and rollout.get("copying") and rollout["progress"] >= 0.5:
            expected_s = time.monotonic() - began + (rollout["seconds_left"] or 0)
    seconds = time.monotonic() - began
    return Run(seconds, max(disk.busy_s() - before for disk, before in busy_s.items()) / seconds,
               meter.busy_fraction(), expected_s and expected_s / seconds - 1)


def run_once(case, way, arguments):
    disks = tuple(replace(disk, iops=arguments.iops) for disk in FOUR_NODES.disks)
    topology = replace(FOUR_NODES, disks=disks)
    options = replace(LabOptions(topology, arguments.part_power).with_parts(*PARTS),
                      handoffs_first=way == "handoffs_first")
    with running_lab(options) as lab, contextlib.ExitStack() as stack:
        lab.services.kill(*lab.movers)
        data = ObjectSet(lab, "data").fill(arguments.objects, sizes=arguments.size)
        small = ObjectSet(lab, "small").fill(SMALL_OBJECTS)
        lab.come_to_rest()
        stack.enter_context(cold_hashes(lab))
        start_agents(lab, mover=True)
        daemon = Daemon(lab, {
            "classify": {"automatic": False},
            "balance": {"cycle_seconds": 2, "window_seconds": BASELINE_S},
            "rollout": {"alpha": 1, "stale_seconds": 0, "copy_budget_ms": arguments.budget_ms,
                        "max_copies_per_node": arguments.copies_per_node,
                        "mover": "agent" if way.startswith("mover") else "swift"}}).start()
        if way == "mover, no clients":
            time.sleep(BASELINE_S)
        else:
            before = small.measure(100, BASELINE_S, 2, rate=arguments.rate)
            load = stack.enter_context(small.under_load(100, rate=arguments.rate))
        node = lab.layout.nodes[1]
        leavers = {"dead": [], "disk": [lab.disks[VICTIM]],
                   "server": [lab.disks[disk.name] for disk in lab.layout.disks_of(node)]}[case]
        if case == "dead":
            lab.disks[VICTIM].unmount()
        daemon.post("devices/evacuate" if case == "dead" else "devices/drain",
                    devices=[node.address + ("" if case == "server" else f"/{VICTIM}")])
        run = await_move(lab, daemon, leavers, data.names())
        stack.close()
        if way != "mover, no clients":
            run.p99_ms = (before.report["reads"]["p99_ms"], load.report["reads"]["p99_ms"])
            run.errors = load.errors
            require(not load.errors, f"{case}, {way}: no request fails ({load.report['failures']})")
        say(f"{case}, {way}: {run}; the last passes took {max(lab.pass_seconds()):.0f} s")
        print_departures(lab.departures())
        return run


def judge(case, runs, budget_ms):
    rows = []
    for way, run in runs.items():
        ratio = run.seconds / runs["mover"].seconds if "mover" in runs else None
        if ratio and (target := TARGETS.get((case, way))):
            require(ratio >= target, f"{case}: {target} times sooner than {way}")
        if way == "mover":
            require(run.p99_ms[1] <= (budget_ms or 1.5 * run.p99_ms[0]), f"{case}: p99 in budget")
            require(abs(run.estimate_error or 0) <= 0.15, f"{case}: the estimate within 15%")
        if way == "mover, no clients":
            require(run.busiest >= 0.8, f"{case}: the busiest disk is 80% busy")
        rows.append([case, way, f"{run.seconds:.0f}", f"{ratio:.2f}" if ratio else "",
                     "{:.0f} / {:.0f}".format(*run.p99_ms) if run.p99_ms else "", run.errors,
                     f"{run.busiest:.0%}", f"{run.cpu:.0%}",
                     "" if run.estimate_error is None else f"{run.estimate_error:+.0%}"])
    return rows


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=RUNS, default=list(RUNS))
    parser.add_argument("--ways", nargs="+", choices=WAYS, default=WAYS)
    parser.add_argument("--part-power", type=int, default=10)
    parser.add_argument("--objects", type=int, default=2400)
    parser.add_argument("--size", default="1MiB", help="of each object")
    parser.add_argument("--rate", type=float, default=40, help="of the clients' reads")
    parser.add_argument("--iops", type=int, default=20, help="of each disk")
    parser.add_argument("--budget-ms", type=float, default=0, help="the mover's copy_budget_ms")
    parser.add_argument("--copies-per-node", type=int, default=2,
                        help="each starts a Python, and the four nodes share this machine's cores")
    arguments = parser.parse_args()
    rows = [["case", "way", "seconds", "over the mover's", "p99 ms before / meanwhile", "errors",
             "busiest disk", "CPU", "estimate off by"]]
    for case in arguments.cases:
        rows += judge(case, {way: run_once(case, way, arguments)
                             for way in RUNS[case] if way in arguments.ways},
                      arguments.budget_ms)
    print_table(rows)
    return verdict()


if __name__ == "__main__":
    run_on_a_lab(main)
