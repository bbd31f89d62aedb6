"""The disk reads behind a GET, a HEAD and a read that ends in 404, which the model weighs.

A full disk has more inodes than memory holds. So the disks are mounted afresh before each cold run,
which asks for only a few of the objects.
"""
from deploy.lab.cluster import LabOptions, running_lab
from deploy.lab.console import print_table
from deploy.lab.load import ObjectSet
from deploy.lab.topology import EQUAL
from tests.bench.lab.lab_tools import run_on_a_lab

OBJECTS = 8000
KINDS = {"GET": {"reads": 100}, "HEAD": {"reads": 0, "heads": 100},
         "404": {"reads": 0, "missing": 100}}


def reads_per_request(lab, objects, mix):
    def disk_reads():
        return sum(disk.completed_io()[0] for disk in lab.disks.values())

    before = disk_reads()
    run = objects.run(seconds=5, warm_up=0, rate=30, **mix).require_no_errors("reading")
    return (disk_reads() - before) / run.report["all"]["requests"]


def main():
    with running_lab(LabOptions(EQUAL, part_power=10)) as lab, lab.limits_lifted():
        objects = ObjectSet(lab, "lookups").fill(OBJECTS)
        warm = {kind: reads_per_request(lab, objects, mix) for kind, mix in KINDS.items()}
        cold = {}
        for kind, mix in KINDS.items():
            for disk in lab.disks.values():
                disk.unmount()
                disk.mount()
            cold[kind] = reads_per_request(lab, objects, mix)
    print_table([["request", "disk reads, warm", "cold", "cold, in GETs"], *(
        [kind, f"{warm[kind]:.2f}", f"{cold[kind]:.2f}", f"{cold[kind] / cold['GET']:.2f}"]
        for kind in KINDS)])
    return 0


if __name__ == "__main__":
    run_on_a_lab(main)
