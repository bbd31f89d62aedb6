"""The headline gain: capacity weights against bacos's plan on `mixed`, with Swift's default
time-outs and intervals, and with its replicators running.

Each ring gets a fresh lab and object set, so that no data is on its way during a measurement. The
plan knows the disks from fio alone.
"""
import argparse

from deploy.lab.cluster import LabOptions, running_lab
from deploy.lab.console import print_departures, print_table, say
from deploy.lab.load import CLIENTS, ObjectSet
from deploy.lab.offline import OfflinePlanner
from deploy.lab.options import add_parts_option
from tests.bench.lab.lab_tools import run_on_a_lab

PARTS = ("intervals", "rsync", "servers-per-port", "replicators")
OBJECTS = 600
READS = 80


def measure(lab, name, seconds):
    objects = ObjectSet(lab, name).fill(OBJECTS)
    lab.come_to_rest()
    lab.spread_flushes()
    say(f"{name}: {CLIENTS} clients at {READS}% reads, for {seconds:g} s")
    result = objects.measure(READS, seconds)
    for mover in lab.movers:
        lab.services.require_running(mover)
    say(f"{name}: {result.per_second:.1f} requests a second; failed: "
        f"{result.report['failures'] or 'none'}")
    return result


def row(name, result, predicted):
    report = result.report
    return [name, f"{result.per_second:.1f}", predicted,
            *(f"{report[kind]['mean_ms']:.0f} / {report[kind]['p99_ms']:.0f}"
              for kind in ("reads", "writes")),
            result.errors, report["missing_copies"], f"{result.cpu:.0%}"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=90, help="to measure each ring")
    add_parts_option(parser)
    arguments = parser.parse_args()
    options = LabOptions().with_parts(*PARTS, *arguments.parts)
    with running_lab(options) as lab:
        planner = OfflinePlanner(lab)
        plan = planner.adopt(READS, fill=0.01)
        say("fio's reads and writes a second: " + ", ".join(
            f"{name} {each['read_iops']:.0f} and {each['write_iops']:.0f}"
            for name, each in planner.speeds.items()))
        after = measure(lab, "planner", arguments.seconds)
    with running_lab(options) as lab:
        before = measure(lab, "capacity", arguments.seconds)
        print_departures(lab.departures())
    predicted = plan["after"]["prediction"]["requests_per_second"]
    print_table([["ring", "requests/s", "predicted", "reads, mean / p99 ms", "writes", "errors",
                  "missing copies", "CPU"],
                 row("capacity", before, ""), row("planner", after, f"{predicted:.1f}")])
    print(f"The gain is {after.per_second / before.per_second:.2f} times. The plan moves "
          f"{plan['replicas_to_move']} replicas, and its dispersion is {plan['dispersion']:g}.")
    return int(any(side.errors or side.report["missing_copies"] for side in (before, after)))


if __name__ == "__main__":
    run_on_a_lab(main)
