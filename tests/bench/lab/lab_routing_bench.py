"""Live read routing against stock Swift, on nine equal emulated hard disks under open-loop load.

The runs of a round meet the same arrivals, and the rounds take them in turns forwards and
backwards. A ratio is the geometric mean over the rounds, with its 95% interval.
"""
import argparse
import contextlib
import shutil
import statistics
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

from deploy.lab.cluster import LabOptions, running_lab
from deploy.lab.console import print_departures, say
from deploy.lab.deployment import Daemon, start_agents
from deploy.lab.live_routing import (OBJECTS, PART_POWER, SLOWDOWN, WARM_UP_S, WORKERS, route_live,
                                     top)
from deploy.lab.load import CLIENTS, ObjectSet
from deploy.lab.topology import EQUAL, MIXED
from tests.bench.intervals import ratio_of
from tests.bench.lab.lab_tools import plan_and_install, run_on_a_lab, write_rated_devices
from tests.bench.measuring import print_table, require, verdict


class Case(NamedTuple):
    load: float  # requests a second, over the reads that the disks can serve
    reads: int = 100
    zipf: float = 0
    slowdown: float = 1


CASES = {"healthy": Case(0.73), "zipf": Case(0.555, zipf=1),
         "slow": Case(0.555, slowdown=SLOWDOWN), "writes": Case(0.555, reads=95)}
# Stock Swift's 99th percentile over ours, by the number of proxies.
TARGETS = {1: {"healthy": 1.6, "writes": 1.5, "zipf": 2.5, "slow": 15},
           3: {"healthy": 1.5, "writes": 1.5, "zipf": 2.5, "slow": 15}}
RIVALS = {"timing": {"sorting_method": "timing"}, "concurrent_gets": {"concurrent_gets": "on"}}
ALONE = "live, no peers"
ILL_DISK = "disk1a"
SWEEP = (0.2, 0.4, 0.6, 0.7, 0.8, 0.9, 1.0, 1.1)
P99_LIMIT_IN_SERVICE_TIMES = 10
MOST_CPU = 0.7
NO_WORSE = 1 / 1.05


@contextlib.contextmanager
def equal_lab(arguments, proxies=1, policy=0):
    disks = tuple(replace(disk, iops=arguments.iops) for disk in EQUAL.disks)
    with running_lab(LabOptions(replace(EQUAL, disks=disks), PART_POWER, proxies=proxies,
                                erasure_coding=policy > 0, proxy_workers=WORKERS)) as lab:
        print_departures(lab.departures())
        yield lab, ObjectSet(lab, "routing", policy).fill(OBJECTS)


def rate_at(load, arguments):
    return round(load * len(EQUAL.disks) * arguments.iops, 1)


def start(lab, way):
    if way in ("live", ALONE):
        for host in lab.layout.proxies:  # so that no run gains from what an earlier one learned
            shutil.rmtree(host.folder / "bacos", ignore_errors=True)
        route_live(lab, peers=way == "live")
    else:
        lab.restart_proxy(read_steering=way == "weights", settings=RIVALS.get(way))


def rounds_of(lab, objects, case, ways, arguments):
    """Each way's measurements."""
    if case.reads < 100:
        lab.spread_flushes()
    lab.disks[ILL_DISK].limit(lab.disks[ILL_DISK].spec.iops / case.slowdown)
    runs, is_cpu_bound = {way: [] for way in ways}, False
    for seed in range(arguments.first_seed, arguments.first_seed + arguments.rounds):
        for way in ways if seed % 2 else reversed(ways):
            start(lab, way)
            busy_s, began = sum(disk.busy_s() for disk in lab.disks.values()), time.monotonic()
            run = objects.measure(case.reads, arguments.seconds, WARM_UP_S,
                                  rate=rate_at(case.load, arguments), zipf=case.zipf, seed=seed)
            is_cpu_bound |= run.cpu > MOST_CPU
            busy_s = sum(disk.busy_s() for disk in lab.disks.values()) - busy_s
            say(f"{way}, seed {seed}: mean {run.report['reads']['mean_ms']:.0f} ms, p99 "
                f"{p99_ms(run):.0f} ms, {run.errors} errors, CPU {run.cpu:.0%}, disks "
                f"{busy_s / len(lab.disks) / (time.monotonic() - began):.0%} busy")
            runs[way].append(run)
    lab.restore_limits()
    require(not is_cpu_bound, f"under {MOST_CPU:.0%} CPU, so that the disks decide (lower --iops)")
    return runs


def p99_ms(run):
    return run.report["reads"]["p99_ms"]


def compared(label, runs, way, target=None):
    """A table's row."""
    stock, other = runs["stock"], runs[way]
    ratio, text = ratio_of([(p99_ms(one), p99_ms(two)) for one, two in zip(stock, other)])
    errors = [sum(run.errors for run in side) for side in (stock, other)]
    if target:
        require(ratio >= target, f"{label}: {target:.3g} times")
        require(errors[1] <= errors[0], f"{label}: no more errors")
    return [label, way, *(f"{statistics.geometric_mean(map(p99_ms, side)):.0f}"
                          for side in (stock, other)), text, f"{target:.3g}" if target else "",
            f"{errors[0]} / {errors[1]}"]


def print_comparisons(rows):
    print_table([["", "", "stock p99 ms", "its p99 ms", "ratio", "target", "errors"], *rows])


def cases_on(proxies, ways, arguments):
    rows = []
    with equal_lab(arguments, proxies) as (lab, objects):
        for name in arguments.cases:
            say(f"{name}, with {proxies} x {WORKERS} workers")
            runs = rounds_of(lab, objects, CASES[name], ["stock", *ways], arguments)
            rows += [compared(f"{name}, {proxies} x {WORKERS} workers", runs, way,
                              TARGETS[proxies][name] if way == "live" else None) for way in ways]
    print_comparisons(rows)


def erasure(arguments):
    with equal_lab(arguments, policy=1) as (lab, objects):
        rows = [compared(f"2 + 1 fragments, {name}",
                         rounds_of(lab, objects, case, ["stock", "live"], arguments), "live",
                         NO_WORSE)
                for name, case in (("healthy", Case(0.36)),
                                   ("slow", Case(0.28, slowdown=SLOWDOWN)))]
    print_comparisons(rows)


def sweep(arguments):
    ways, rows = ["stock", "live", *RIVALS], []
    kept, limit_ms = {way: [] for way in ways}, P99_LIMIT_IN_SERVICE_TIMES * 1000 / arguments.iops
    with equal_lab(arguments) as (lab, objects):
        for load in arguments.loads:
            say(f"{load:.0%} of what the disks can read")
            # A rival that has broken down is not tried further.
            ways = [way for way in ways if way not in RIVALS or all(kept[way])]
            runs = rounds_of(lab, objects, Case(load), ways, arguments)
            rows.append(compared(f"{load:.0%} load", runs, "live", NO_WORSE))
            for way in ways:
                kept[way].append(statistics.geometric_mean(map(p99_ms, runs[way])) <= limit_ms
                                 and not any(run.errors for run in runs[way]))
    print_comparisons(rows)
    print_table([["", f"most reads a second with a p99 under {limit_ms:.0f} ms"], *(
        [way, rate_at([0, *arguments.loads][[*kept[way], False].index(False)], arguments)]
        for way in kept)])


def mixed(arguments):
    pairs = []
    with running_lab(LabOptions(MIXED, PART_POWER, proxy_workers=WORKERS)) as lab:
        plan_and_install(lab, write_rated_devices(lab, 0.1), "--clients", CLIENTS, "--reads", 80)
        objects = ObjectSet(lab, "routing").fill(OBJECTS)
        lab.spread_flushes()
        for number in range(arguments.rounds):
            served = {}
            for way in ("weights", "live") if number % 2 else ("live", "weights"):
                start(lab, way)
                served[way] = objects.measure(80, arguments.seconds).per_second
                say(f"{way}: {served[way]:.1f} requests a second")
            pairs.append((served["live"], served["weights"]))
    ratio, text = ratio_of(pairs)
    print(f"On `mixed` at 80% reads, live routing has {text} of the static weights' throughput.\n")
    require(ratio >= NO_WORSE, "the static weights' throughput on mixed")


def watching_daemon(lab):
    """With its usual cycle and window. It sends no read weights, so live routing decides alone."""
    start_agents(lab)
    return Daemon(lab, {
        "classify": {"automatic": False}, "rollout": {"alpha": 0.5},
        "balance": {"cycle_seconds": 5, "window_seconds": 60, "read_steering": False}}).start()


def slow_disk_alerts(daemon):
    return {alert["subject"].partition("/")[2] for alert in daemon.get("alerts")["alerts"]
            if alert["kind"] == "slow_disk"}


def reaction(arguments):
    def reads():
        counts = {name: disk.completed_io()[0] for name, disk in lab.disks.items()}
        return counts[ILL_DISK], sum(counts.values())

    def share_over(seconds):
        before = reads()
        time.sleep(seconds)
        own, total = (after - earlier for earlier, after in zip(before, reads()))
        return own / total

    with equal_lab(arguments) as (lab, objects):
        start(lab, "live")
        disk, daemon = lab.disks[ILL_DISK], watching_daemon(lab)
        with objects.under_load(100, rate=rate_at(CASES["slow"].load, arguments)) as load:
            time.sleep(WARM_UP_S)
            usual = share_over(40)
            disk.limit(disk.spec.iops / SLOWDOWN)
            began = time.monotonic()
            time.sleep(2)
            avoided = share_over(4)
            while not (named := slow_disk_alerts(daemon)) and time.monotonic() < began + 90:
                time.sleep(1)
            named_s = time.monotonic() - began
            disk.limit(disk.spec.iops)
            time.sleep(10)
            regained = share_over(5)
    print(f"{ILL_DISK} had {usual:.1%} of the reads. From 2 to 6 s after it turned slow it had "
          f"{avoided:.1%}.\nAfter {named_s:.0f} s the daemon named {named or 'no disk'}. From 10 "
          f"to 15 s after it recovered it had {regained:.1%}. {load.errors} errors.\n")
    # With more than this it would be as busy as before, or busier.
    require(avoided <= usual / SLOWDOWN, "a slow disk is avoided within 2 s")
    require(named == {ILL_DISK} and named_s <= 60, "a slow disk is named within a minute")


def healthy_alarms(arguments):
    """Skewed reads, while one disk is drained and filled again in turns by Swift's own passes."""
    alerts, named = set(), set()
    options = LabOptions(EQUAL, 7, proxy_workers=WORKERS).with_parts("intervals", "replicators")
    with running_lab(options) as lab:
        objects = ObjectSet(lab, "routing").fill(OBJECTS)
        start(lab, "live")
        print_departures(lab.departures())
        daemon = watching_daemon(lab)
        disk = f"{lab.layout.nodes[1].address}/{ILL_DISK}"
        with objects.under_load(100, rate=rate_at(0.33, arguments), zipf=1), \
                ThreadPoolExecutor() as pool:
            time.sleep(WARM_UP_S)
            for _ in range(arguments.minutes):
                last = (daemon.get("rollouts")["rollouts"] or [{"active": False, "kind": ""}])[0]
                if not last["active"] and last["kind"] == "orders":
                    daemon.post(f"rollouts/{last['id']}/rollback", force=True)
                elif not last["active"]:
                    daemon.post("devices/drain", devices=[disk])
                watching = pool.submit(top, lab, 60)
                while not watching.done():
                    alerts |= slow_disk_alerts(daemon)
                    time.sleep(2)
                named |= {slow["disk"] for slow in watching.result()["slow_disks"]}
        entries = daemon.get("history?limit=500")["entries"]
    steps = sum(entry["action"] == "step" for entry in entries)
    print(f"In {arguments.minutes} minutes of skewed reads and {steps} steps, the daemon named "
          f"{alerts or 'no disk'}, and `bacos top` named {named or 'no disk'}.\n")
    require(steps and not alerts, "no healthy disk is named in an alert")


PARTS = {"one-proxy": lambda arguments: cases_on(1, ["live"], arguments),
         "three-proxies": lambda arguments: cases_on(3, ["live"], arguments),
         "no-peers": lambda arguments: cases_on(3, [ALONE], arguments),
         "rivals": lambda arguments: cases_on(1, list(RIVALS), arguments),
         "erasure": erasure, "sweep": sweep, "mixed": mixed, "reaction": reaction,
         "alarms": healthy_alarms}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--loads", nargs="+", type=float, default=SWEEP, help="of the sweep")
    parser.add_argument("--iops", type=int, default=EQUAL.disks[0].iops,
                        help="of each equal disk; the rates follow, so fewer spare a slow machine")
    parser.add_argument("--rounds", type=int, default=4)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--seconds", type=float, default=30, help="of each run")
    parser.add_argument("--minutes", type=int, default=30, help="of the part `alarms`")
    arguments = parser.parse_args()
    for name in arguments.parts:
        PARTS[name](arguments)
    return verdict()


if __name__ == "__main__":
    run_on_a_lab(main)
