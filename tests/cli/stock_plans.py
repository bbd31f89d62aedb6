"""Builds clusters for `bacos plan`, and judges its files, with stock Swift alone."""
import json
from collections import Counter

from swift.common.ring import RingBuilder

# Server, gigabytes and IOPS of each disk.
PAPER = [(1, 10, 15), (1, 20, 50), (1, 40, 100), (2, 40, 15), (2, 40, 15), (2, 40, 15)]
MIXED = [(server, *disk) for server in (1, 2, 3) for disk in ((40, 12), (20, 50))]


def stock_builder(disks, replicas, part_power=8, zones=None):
    builder = RingBuilder(part_power, replicas, 1)
    for index, (server, gigabytes, _) in enumerate(disks):
        builder.add_dev({"region": 1, "zone": server % zones if zones else server,
                         "ip": f"127.0.{server // 250}.{server % 250}", "port": 6200,
                         "device": f"d{index}", "weight": gigabytes})
    builder.rebalance(seed=1)
    builder.pretend_min_part_hours_passed()
    return builder


def devices_of(builder):
    return [device for device in builder.devs if device]


def device_list(builder, iops, fill):
    """D.csv, with weights as gigabytes and the fullest disk `fill` full."""
    densest = max(device["parts"] / device["weight"] for device in devices_of(builder))
    rows = [f"{device['ip']},{device['device']},{iops[device['id']]},{device['weight']},"
            f"{fill * device['parts'] / densest}\n" for device in devices_of(builder)]
    return "ip,device,iops,capacity_gb,used_gb\n" + "".join(rows)


def partitions_of(builder):
    return list(zip(*builder._replica2part2dev))


def step_builders(folder):
    return [RingBuilder.load(str(path)) for path in sorted(folder.glob("step-*.builder"))]


def domains_of(builder, replicas):
    devices = [builder.devs[replica] for replica in replicas]
    return [len({tuple(device[key] for key in keys) for device in devices})
            for keys in (["region"], ["region", "zone"], ["region", "zone", "ip"])]


def partitions_losing_domains(before, after):
    pairs = zip(partitions_of(before), partitions_of(after))
    return sum(any(now < had for had, now in zip(domains_of(before, old), domains_of(after, new)))
               for old, new in pairs if old != new)


def peak_reads(builder, iops, folder):
    """Reads a second until the first disk saturates, under the folder's read weights."""
    weights = json.loads((folder / "read-weights.json").read_text())["policies"]["0"]
    served = Counter()
    for replicas in partitions_of(builder):
        chances = [weights.get(str(replica), 1) for replica in replicas]
        for replica, chance in zip(replicas, chances):
            served[replica] += chance / sum(chances) / builder.parts
    return min(iops[replica] / share for replica, share in served.items())
