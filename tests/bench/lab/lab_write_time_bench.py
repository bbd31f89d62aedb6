"""`bacos advise write-time` against bulk writes on real Swift.

One proxy writes three replicas to six equal disks. Three writes calibrate the model, which then
predicts writes of other object sizes and amounts.
"""
from deploy.lab.cluster import LabOptions, running_lab
from deploy.lab.console import print_table, say
from deploy.lab.disk import WRITE_COST
from deploy.lab.host import CpuMeter
from deploy.lab.topology import DiskSpec, Topology
from tests.bench.lab.lab_tools import bacos, run_on_a_lab

IOPS, REPLICAS = 30, 3
WRITE_MS = 1000 * WRITE_COST / IOPS
SIX_DISKS = Topology("six", REPLICAS, tuple(
    DiskSpec(node, f"disk{node}-{bay}", 40, IOPS) for node in (1, 2, 3) for bay in (1, 2)), {})
# Objects, and the KiB of each.
CALIBRATING = ((160, 32), (160, 512), (120, 4096))
UNSEEN = ((300, 4), (240, 256), (160, 1024), (150, 2048), (50, 8192))
TOLERANCE = 0.25


def write(lab, objects, kib):
    meter = CpuMeter()
    seconds = bacos("load", "fill", lab.layout.root / f"{kib}.jsonl", f"--objects={objects}",
                    f"--object-bytes={1024 * kib}", "--clients=12", lab=lab)["seconds"]
    cpu = meter.busy_fraction()
    lab.drain()
    say(f"{objects} objects of {kib} KiB: {seconds:.1f} s")
    return seconds, cpu


def mib_of(objects, kib):
    return REPLICAS * objects * kib / 1024


def predict(objects, kib, *options):
    return bacos("advise", "write-time", "--senders=1", f"--receivers={len(SIX_DISKS.disks)}",
                 f"--mib-per-sender={mib_of(objects, kib)}", f"--request-kib={kib}",
                 f"--stripe-kib={kib}", "--link-gbit=10", f"--latency-ms={WRITE_MS}",
                 *options)["synced_seconds"]


def main():
    rows, errors = [], []
    with running_lab(LabOptions(SIX_DISKS, part_power=8)) as lab:
        with lab.limits_lifted():
            write(lab, 100, 1)  # the first writes to a new file system cost more
        observed = [f"--observed=1,{mib_of(objects, kib)},{kib},{write(lab, objects, kib)[0]}"
                    for objects, kib in CALIBRATING]
        for objects, kib in UNSEEN:
            rated, calibrated = predict(objects, kib), predict(objects, kib, *observed)
            seconds, cpu = write(lab, objects, kib)
            errors.append(calibrated / seconds - 1)
            rows.append([f"{objects} x {kib} KiB", f"{seconds:.1f}", f"{calibrated:.1f}",
                         f"{errors[-1]:+.0%}", f"{rated / seconds - 1:+.0%}", f"{cpu:.0%}",
                         "met" if abs(errors[-1]) <= TOLERANCE else "MISSED"])
    print_table([["write", "measured s", "predicted s", "off by", "uncalibrated", "CPU", ""],
                 *rows])
    return int(max(map(abs, errors)) > TOLERANCE)


if __name__ == "__main__":
    run_on_a_lab(main)
