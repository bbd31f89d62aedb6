"""Builds what `bacos advise hardware` recommends, and the next dearer design, on real Swift.

The advice knows the catalogue alone: no fio, and no calibration. The second is the next design
with other servers or disks. The lab has one proxy, whatever the design says; the catalogue gives
proxies no limit, so their number changes only cost and downtime, which are not measured.
"""
import argparse
import tempfile
from pathlib import Path

from deploy.lab.cluster import LabOptions, running_lab
from deploy.lab.console import print_table, say
from deploy.lab.load import CLIENTS, ObjectSet
from deploy.lab.topology import DiskSpec, Topology
from tests.bench.lab.lab_tools import (bacos, plan_and_install, rated_speeds, run_on_a_lab,
                                       write_rated_devices)

# Price, GB and random reads a second.
DISKS = {"slow": (30, 40, 10), "medium": (60, 30, 20), "fast": (100, 20, 50)}
SERVER_PRICE, PROXY_PRICE, BAYS = 100, 50, 2
DATA_GB, REPLICAS, BUDGET, READS = 40, 3, 900, 80
OBJECTS = 500
TOLERANCE = 0.25


def ranked_designs():
    with tempfile.TemporaryDirectory() as folder:
        catalogue = Path(folder, "parts.csv")
        catalogue.write_text("\n".join([
            "name,kind,price,capacity_gb,read_iops,write_iops,mixed_iops,bays",
            *(f"{name},disk,{price},{gb},{','.join(map(str, rated_speeds(iops)))},"
              for name, (price, gb, iops) in DISKS.items()),
            f"server,server,{SERVER_PRICE},,,,,{BAYS}", f"proxy,proxy,{PROXY_PRICE},,,,,"]))
        designs = bacos("advise", "hardware", "--catalogue", catalogue, f"--data-gb={DATA_GB}",
                        f"--budget={BUDGET}", f"--clients={CLIENTS}", f"--reads={READS}")["designs"]
    distinct = {}
    for design in designs:
        distinct.setdefault(topology_of(design).disks, design)
    return list(distinct.values())


def topology_of(design):
    servers = design["parts"]["server"]
    return Topology("design", REPLICAS, tuple(
        DiskSpec(node, f"{name}{node}-{bay}", gb, iops)
        for node in range(1, servers + 1) for name, (_, gb, iops) in DISKS.items()
        for bay in range(design["parts"].get(name, 0) // servers)), {})


def build_and_measure(design, seconds):
    topology = topology_of(design)
    fill = DATA_GB * REPLICAS / sum(disk.capacity_gb for disk in topology.disks)
    with running_lab(LabOptions(topology, part_power=9)) as lab:
        plan_and_install(lab, write_rated_devices(lab, fill), f"--clients={CLIENTS}",
                         f"--reads={READS}")
        return ObjectSet(lab, "design").fill(OBJECTS).measure(READS, seconds)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--designs", type=int, default=2, help="how many to build")
    parser.add_argument("--seconds", type=float, default=30, help="of each measurement")
    arguments = parser.parse_args()
    rows, met = [], True
    for design in ranked_designs()[:arguments.designs]:
        say(design["description"])
        result = build_and_measure(design, arguments.seconds)
        error = design["requests_per_second"] / result.per_second - 1
        faults = result.errors + result.report["missing_copies"]
        met &= abs(error) <= TOLERANCE and not faults
        rows.append([design["description"], f"{design['cost']:.0f}",
                     f"{design['requests_per_second']:.1f}", f"{result.per_second:.1f}",
                     f"{error:+.0%}", f"{1000 * design['response_seconds']:.0f}",
                     f"{result.report['all']['mean_ms']:.0f}", f"{result.cpu:.0%}", faults])
        say(str(rows[-1]))
    print_table([["design, cheapest first", "cost", "predicted/s", "measured/s", "off by",
                  "predicted ms", "measured ms", "CPU", "errors"], *rows])
    return int(not met)


if __name__ == "__main__":
    run_on_a_lab(main)
