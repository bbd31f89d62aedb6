"""`bacos replay` against the full workload, on real Swift.

The workload is a fixed number of requests in each of three phases. It runs on disks of three times
the speed, whose proxy's log gives the profile. On the disks as they are, the replay then estimates
how long it takes, and it is run in full.
"""
import argparse
import json
import signal
import time
from typing import NamedTuple

from deploy.lab.cluster import LabOptions, running_lab
from deploy.lab.console import print_table, say
from deploy.lab.errors import LabError
from deploy.lab.host import CpuMeter
from tests.bench.lab.lab_tools import access_log, bacos, run_on_a_lab, spawn

OBJECTS = 250
PRODUCTION_SPEED = 3
TOLERANCE = 0.15


class Phase(NamedTuple):
    clients: int
    reads: int
    object_bytes: int
    requests: int


PHASES = (Phase(25, 95, 4096, 2200), Phase(10, 70, 8192, 600), Phase(2, 100, 4096, 300))


def fill(lab, name):
    """Returns a record for each size, and one of all objects."""
    records = {size: lab.layout.root / f"{name}-{size}.jsonl"
               for size in {phase.object_bytes for phase in PHASES}}
    lines = []
    with lab.limits_lifted():
        for size, record in records.items():
            bacos("load", "fill", record, f"--objects={OBJECTS}", f"--object-bytes={size}",
                  f"--container={name}", "--clients=8", lab=lab)
            head, *objects = record.read_text().splitlines(True)
            lines += objects
    lab.settle()
    whole = lab.layout.root / f"{name}.jsonl"
    whole.write_text(head + "".join(lines))
    return records, whole


def run_in_full(lab, records, log):
    """Returns the seconds of each phase, whose requests are counted in the proxy's log."""
    seconds = []
    with access_log(lab, log) as lines:
        for phase in PHASES:
            started_s, goal = time.monotonic(), len(lines) + phase.requests - phase.clients
            process = spawn("load", "run", records[phase.object_bytes], f"--reads={phase.reads}",
                            f"--clients={phase.clients}", f"--object-bytes={phase.object_bytes}",
                            "--warm-up=0", "--seconds=600", lab=lab)
            while len(lines) < goal and process.poll() is None:
                time.sleep(0.01)
            process.send_signal(signal.SIGINT)
            output, errors = process.communicate()
            if not output or json.loads(output)["errors"]:
                raise LabError(f"{phase} failed: {errors}{output}")
            seconds.append(time.monotonic() - started_s)
    lab.drain()
    say(f"{len(lines)} lines; the phases took {', '.join(f'{each:.1f}' for each in seconds)} s")
    return seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10, help="to measure each phase")
    parser.add_argument("--html", help="a file for the replay's page")
    arguments = parser.parse_args()
    with running_lab(LabOptions(part_power=10)) as lab:
        log, profile = lab.layout.root / "proxy.log", lab.layout.root / "profile.json"
        records, whole = fill(lab, "replay")
        for disk in lab.disks.values():
            disk.limit(PRODUCTION_SPEED * disk.spec.iops)
        logged = run_in_full(lab, records, log)
        lab.restore_limits()
        bacos("profile", log, "--window-seconds=3", "--out", profile)
        started_s = time.monotonic()
        replay = bacos("replay", profile, "--record", whole, f"--objects={OBJECTS}", "--warm-up=6",
                       f"--seconds={arguments.seconds}",
                       *(["--html", arguments.html] if arguments.html else []), lab=lab)
        replay_s = time.monotonic() - started_s
        print_table([["weight", "clients", "reads", "bytes", "logged s", "played", "here s"], *(
            [f"{phase['weight_share']:.0%}", phase["clients"], f"{phase['read_share']:.0%}",
             phase["object_bytes"], phase["logged_seconds"], phase["chosen"],
             f"{phase['estimated_seconds']:.1f}"] for phase in replay["phases"])])
        meter = CpuMeter()
        full = run_in_full(lab, records, log)
    error = replay["estimate"]["seconds"] / sum(full) - 1
    print_table([["logged s", "replay took s", "estimated s", "full run s", "off by", "CPU", ""],
                 [f"{sum(logged):.1f}", f"{replay_s:.1f}", f"{replay['estimate']['seconds']:.1f}",
                  f"{sum(full):.1f}", f"{error:+.0%}", f"{meter.busy_fraction():.0%}",
                  "met" if abs(error) <= TOLERANCE else "MISSED"]])
    return int(abs(error) > TOLERANCE)


if __name__ == "__main__":
    run_on_a_lab(main)
