"""A plan from the proxy's log of a skewed load against a plan for uniform access, on real Swift.

Clients only read, by Zipf's law. The gain depends on where the hottest objects happen to lie, so
each draw ranks the objects anew. The disks are planned as 80% full.
"""
import argparse
import os
import random
import statistics

from deploy.lab.cluster import LabOptions, running_lab
from deploy.lab.console import print_table, say
from deploy.lab.errors import LabError
from deploy.lab.host import CpuMeter, run
from deploy.lab.load import CLIENTS, ObjectSet
from tests.bench.lab.lab_tools import (access_log, bacos, plan_and_install, run_on_a_lab,
                                       write_rated_devices)

OBJECTS = 400
CONTAINER = "heat"
PROFILED_S = 8
WARM_UP_S = 4


def ranked_record(lab, draw):
    """`bacos load` ranks objects in the order of their record."""
    head, *objects = (lab.layout.root / f"{CONTAINER}.jsonl").read_text().splitlines(True)
    random.Random(draw).shuffle(objects)
    path = lab.layout.root / "ranked.jsonl"
    path.write_text(head + "".join(objects))
    return path


def copy_everywhere(lab):
    """Every disk gets every object, so that any ring can be tried on the same names."""
    gathered = lab.layout.root / "gathered"
    gathered.mkdir()
    for disk in lab.disks.values():
        run("cp", "-an", disk.path / "objects", gathered)
    for disk in lab.disks.values():
        run("cp", "-an", gathered / "objects", disk.path)
        run("sync", "--file-system", disk.path)
        for path in disk.path.glob("objects/*/*/*/*.data"):
            with open(path, "rb") as file:
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def read(lab, record, exponent, seconds, warm_up_s, seed):
    return bacos("load", "run", record, f"--clients={CLIENTS}", "--reads=100", f"--seed={seed}",
                 f"--zipf={exponent}", f"--seconds={seconds}", f"--warm-up={warm_up_s}",
                 lab=lab)["all"]


def profile_of(lab, record, exponent):
    """The limits are lifted, so that a few seconds of log hold enough requests."""
    log, profile = lab.layout.root / "proxy.log", lab.layout.root / "profile.json"
    with lab.limits_lifted(), access_log(lab, log):
        read(lab, record, exponent, PROFILED_S, 0, seed=1)
    document = bacos("profile", log, "--swift-dir", lab.layout.proxy.swift_dir, "--out", profile)
    return profile, document["hot_partitions"][0]["reads"] / document["policies"]["0"]["reads"]


def compare(lab, objects, arguments, draw):
    record = ranked_record(lab, draw)
    profile, hottest = profile_of(lab, record, arguments.exponent)
    devices = write_rated_devices(lab, fill=0.8)
    plans = {"uniform": [f"--clients={CLIENTS}", "--reads=100"], "heat": ["--profile", profile]}
    results = {}
    for name in sorted(plans, reverse=draw % 2 == 0):
        with lab.limits_lifted():
            plan = plan_and_install(lab, devices, *plans[name])
        if objects.missing_copies():
            raise LabError("copies are missing")
        meter = CpuMeter()
        figures = read(lab, record, arguments.exponent, arguments.seconds, WARM_UP_S, seed=2)
        results[name] = {**figures, "cpu": meter.busy_fraction(), "moves": plan["replicas_to_move"],
                         "predicted": plan["after"]["prediction"]["requests_per_second"]}
        say(f"draw {draw}, {name}: {results[name]}")
    return hottest, results["uniform"], results["heat"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=3)
    parser.add_argument("--exponent", type=float, default=1.2, help="of Zipf's law")
    parser.add_argument("--seconds", type=float, default=12, help="of each measurement")
    arguments = parser.parse_args()
    rows, gains = [], []
    with running_lab(LabOptions(part_power=8)) as lab:
        objects = ObjectSet(lab, CONTAINER).fill(OBJECTS)
        with lab.limits_lifted():
            copy_everywhere(lab)
        lab.settle()
        for draw in range(1, arguments.draws + 1):
            hottest, uniform, heat = compare(lab, objects, arguments, draw)
            gains.append(heat["per_second"] / uniform["per_second"])
            rows.append([draw, f"{hottest:.0%}", f"{uniform['per_second']:.1f}",
                         f"{heat['per_second']:.1f}", f"{gains[-1]:.2f}",
                         f"{heat['predicted']:.1f}",
                         f"{uniform['p99_ms']:.0f} / {heat['p99_ms']:.0f}",
                         f"{uniform['moves']} / {heat['moves']}", f"{heat['cpu']:.0%}"])
    print_table([["draw", "hottest partition", "uniform/s", "by heat/s", "gain", "predicted/s",
                  "p99 ms", "replicas moved", "CPU"], *rows])
    print(f"The mean gain is {statistics.geometric_mean(gains):.2f}.")
    return int(statistics.geometric_mean(gains) <= 1)


if __name__ == "__main__":
    run_on_a_lab(main)
