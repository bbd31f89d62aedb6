"""How soon a disk that turns slow loses its reads on real Swift, and regains them afterwards.

The disk's share of all reads comes from the kernel's counters, not from the daemon.
"""
import json
import time

from deploy.lab.cluster import running_lab, why_no_lab
from deploy.lab.console import print_table, run_program, say
from deploy.lab.deployment import Daemon, start_agents
from deploy.lab.host import wait_until
from deploy.lab.load import ObjectSet

DISK = "fast1"
SLOW_IOPS = 4
TARGET_S = 30
SAMPLE_S = 8


def read_rates(lab):
    """The disk's reads a second, and those of all disks."""
    before = {name: disk.completed_io()[0] for name, disk in lab.disks.items()}
    time.sleep(SAMPLE_S)
    rates = {name: (disk.completed_io()[0] - before[name]) / SAMPLE_S
             for name, disk in lab.disks.items()}
    return rates[DISK], sum(rates.values())


def weight_on_proxy(lab):
    """Over that of the other fast disks."""
    if not lab.layout.read_weights.exists():
        return 1
    weights = json.loads(lab.layout.read_weights.read_text())["policies"].get("0", {})
    by_name = {name: weights.get(str(index), 1) for index, name in enumerate(lab.disks)}
    return by_name[DISK] / max(by_name["fast2"], by_name["fast3"])


def phase(lab, label, iops, reached):
    lab.disks[DISK].limit(iops)
    started = time.monotonic()
    wait_until(lambda: reached(weight_on_proxy(lab)), f"the read weights of a disk that {label}",
               timeout_s=300, every_s=0.2)
    seconds = time.monotonic() - started
    say(f"{DISK} {label}: the proxy had its weight after {seconds:.0f} s")
    time.sleep(SAMPLE_S)  # reads that were already queued
    own, total = read_rates(lab)
    return seconds, own / total, [f"{DISK} {label}", iops, f"{seconds:.0f}", f"{own:.1f}",
                                  f"{total:.1f}", f"{own / total:.1%}"]


def main():
    if reason := why_no_lab():
        print(f"SKIPPED: {reason}.")
        return 0
    with running_lab() as lab:
        objects = ObjectSet(lab, "steering").fill(600)
        start_agents(lab)
        # The default cycle and window, since they decide the reaction time.
        Daemon(lab, {"balance": {"cycle_seconds": 5, "window_seconds": 60}}
               ).start().classified_devices()
        lab.restart_proxy(read_steering=True)
        full_speed = lab.disks[DISK].spec.iops
        with objects.under_load(100) as load:
            _, healthy_share, healthy = phase(lab, "is healthy", full_speed, lambda it: it > 0.3)
            lost_s, slow_share, slow = phase(lab, "turns slow", SLOW_IOPS, lambda it: it < 0.05)
            _, regained_share, again = phase(lab, "recovers", full_speed, lambda it: it > 0.3)
    print_table([["", "IOPS limit", "seconds until steered", "its reads/s", "all reads/s", "share"],
                 healthy, slow, again])
    met = (lost_s <= TARGET_S and slow_share < healthy_share / 5
           and regained_share > healthy_share / 2 and load.errors == 0)
    print(f"{load.errors} errors, CPU {load.cpu:.0%}. Target of {TARGET_S} s: "
          f"{'met' if met else 'MISSED'}.")
    return int(not met)


if __name__ == "__main__":
    run_program(main)
