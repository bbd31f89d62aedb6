"""How close calibrated predictions come to real Swift, on loads that they were not calibrated on.

Usage: lab_prediction_bench.py [--keep DIR] [--show DIR]. Exits 1 if a prediction is 15% off.
For each object size, `bacos plan` gets fio's figures and two runs, and predicts two others.
--keep saves the builder, the device list and the runs; --show predicts again from those.
"""
import argparse
import csv
import json
import shutil
import tempfile
from pathlib import Path

from deploy.lab.cluster import LabOptions, running_lab
from deploy.lab.load import ObjectSet
from deploy.lab.topology import EQUAL
from tests.bench.lab.lab_tools import bacos, run_on_a_lab, spawn
from tests.bench.measuring import print_table, require, verdict

MOST_ERROR = 0.15
# Object bytes, objects in the set, and the seconds of warm-up and of measuring.
SIZES = ((4096, 600, 2, 10), (2**20, 200, 2, 11), (16 * 2**20, 40, 4, 18))
# Clients and the percentage of reads.
CALIBRATING = ((18, 80), (2, 80))
PREDICTED = ((12, 60), (3, 95))
SPEEDS = ("read_iops", "write_iops", "mixed_iops", "synced_write_iops")


def write_measured_devices(lab, path):
    specs = lab.layout.topology.disks
    jobs = [spawn("classify", "--path", lab.disks[spec.name].path, "--size-mib", 32, "--seconds", 3)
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
    options = LabOptions(topology=EQUAL).with_parts("intervals", "replicators")
    with running_lab(options) as lab:
        print("Departures from Swift's defaults:", lab.departures(), flush=True)
        shutil.copyfile(lab.layout.builder(lab.layout.policies[0]), folder / "object.builder")
        write_measured_devices(lab, folder / "devices.csv")
        runs = []
        for size, count, warm_up_s, seconds in SIZES:
            objects = ObjectSet(lab, f"size-{size}").fill(count, object_bytes=size)
            for clients, reads in CALIBRATING + PREDICTED:
                run = objects.measure(reads, seconds, warm_up_s, clients=clients, object_bytes=size)
                runs.append({"size": size, "clients": clients, "reads": reads, "cpu": run.cpu,
                             "report": run.report})
                (folder / "runs.json").write_text(json.dumps(runs))


def predicted_rate(folder, run, calibrating):
    observed = ["--observed={clients},{reads},{report[all][per_second]}".format(**each)
                for each in calibrating]
    plan = bacos("plan", folder / "object.builder", "--devices", folder / "devices.csv",
                 "--clients", run["clients"], "--reads", run["reads"],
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
