"""How close calibrated predictions come to real Swift, on loads that they were not calibrated on.

Usage: lab_prediction_bench.py [--keep DIR] [--show DIR]. Exits 1 if a prediction is 15% off.
For each object size, `bacos plan` gets fio's figures and three runs, and predicts two others.
--keep saves the builder, the device list and the runs; --show predicts again from those.
"""
import argparse
import csv
import json
import shutil
import tempfile
from pathlib import Path

from deploy.lab.cluster import LabOptions, running_lab
from deploy.lab.console import print_departures
from deploy.lab.load import ObjectSet
from deploy.lab.topology import EQUAL
from tests.bench.lab.lab_tools import bacos, run_on_a_lab, spawn
from tests.bench.measuring import print_table, require, verdict

MOST_ERROR = 0.15
# Object bytes, objects in the set, and the seconds of warm-up and of measuring.
SIZES = ((4096, 1500, 5, 40), (2**20, 400, 5, 40), (16 * 2**20, 100, 8, 80))
# Clients and the percentage of reads.
CALIBRATING = ((16, 90), (16, 50), (2, 70))
PREDICTED = ((10, 75), (3, 90))
PARTS = ("intervals", "rsync", "servers-per-port", "replicators")
SPEEDS = ("read_iops", "write_iops", "mixed_iops", "synced_write_iops")


def write_measured_devices(lab, path):
    specs = lab.layout.topology.disks
    jobs = [spawn("classify", "--path", lab.disks[spec.name].path, "--size-mib", 32, "--seconds", 5)
            for spec in specs]
    with open(path, "w", newline="") as file:
        table = csv.writer(file)
        table.writerow(["ip", "device", "capacity_gb", "used_gb", "read_mb_s", "write_mb_s",
                        *SPEEDS])
        for spec, job in zip(specs, jobs):
            found = json.loads(job.communicate()[0])["devices"][0]
            table.writerow([lab.layout.nodes[spec.node].address, spec.name, spec.capacity_gb, 1,
                            found["read_bytes_per_second"] / 1e6,
                            found["write_bytes_per_second"] / 1e6, *map(found.get, SPEEDS)])


def measure(folder):
    runs = []
    for size, count, warm_up_s, seconds in SIZES:
        with running_lab(LabOptions(EQUAL, part_power=9).with_parts(*PARTS)) as lab:
            if not runs:
                print_departures(lab.departures())
            shutil.copyfile(lab.layout.builder(lab.layout.policies[0]), folder / f"{size}.builder")
            write_measured_devices(lab, folder / f"{size}.csv")
            objects = ObjectSet(lab, "set").fill(count, object_bytes=size)
            lab.come_to_rest()
            for clients, reads in CALIBRATING + PREDICTED:
                run = objects.measure(reads, seconds, warm_up_s, clients=clients, object_bytes=size)
                runs.append({"size": size, "clients": clients, "reads": reads, "cpu": run.cpu,
                             "report": run.report})
                (folder / "runs.json").write_text(json.dumps(runs))


def read_percent(run):
    """A short run's mix is not quite the one that was asked for."""
    return 100 * run["report"]["reads"]["requests"] / run["report"]["all"]["requests"]


def predicted_rate(folder, run, calibrating):
    observed = [f"--observed={each['clients']},{read_percent(each)},"
                f"{each['report']['all']['per_second']}" for each in calibrating]
    plan = bacos("plan", folder / f"{run['size']}.builder", "--devices",
                 folder / f"{run['size']}.csv", "--policy", 0,
                 "--clients", run["clients"], "--reads", read_percent(run),
                 "--object-kb", run["size"] / 1024, "--out", folder / "plan", *observed)
    return plan["before"]["prediction"]["requests_per_second"]


def show(folder):
    runs = json.loads((folder / "runs.json").read_text())
    rows = [["object KiB", "clients", "reads", "requests", "errors", "CPU", "measured/s",
             "fio alone", "calibrated", "off by"]]
    for run in runs:
        if (run["clients"], run["reads"]) not in PREDICTED:
            continue
        calibrating = [each for each in runs if each["size"] == run["size"]
                       and (each["clients"], each["reads"]) in CALIBRATING]
        report, rate = run["report"], predicted_rate(folder, run, calibrating)
        error = rate / report["all"]["per_second"] - 1
        require(abs(error) <= MOST_ERROR, f"{run['size']} bytes, {run['clients']} clients")
        rows.append([str(run["size"] // 1024), run["clients"], f"{run['reads']}%",
                     report["all"]["requests"], report["errors"], f"{run['cpu']:.0%}",
                     f"{report['all']['per_second']:.1f}", f"{predicted_rate(folder, run, []):.1f}",
                     f"{rate:.1f}", f"{error:+.0%}"])
    print_table(rows)
    return verdict()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path)
    parser.add_argument("--show", type=Path)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.show or arguments.keep or Path(scratch)
        folder.mkdir(exist_ok=True)
        if not arguments.show:
            measure(folder)
        return show(folder)


if __name__ == "__main__":
    run_on_a_lab(main)
