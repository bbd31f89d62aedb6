"""What share of all disks' IOPS a planned ring offers to reads, and how long planning takes.

Usage: planner_bench.py [share] [scale] [largest]. Exits 1 if a target is missed.
The share is computed from the plan's files by stock Swift's classes, not by the planner's model.
The peer is one rebalance of the same builder by swift-ring-builder, towards the planned weights.
"""
import json
import os
import random
import sys

from swift.common.ring import RingBuilder

from measuring import (BACOS, ROOT, cost_of, even_builder, median_cost, print_table, require,
                       require_linear, ring_command, run_parts)

sys.path.insert(0, str(ROOT))
from tests.cli import stock_plans as stock  # noqa: E402

LEAST_SHARE = 0.95
MOST_REBALANCES = 10
MOST_MIB = 571e6 / 2**20
SPACE_BOUND = {("paper", 0.8)}


def cases():
    for name, disks, replicas in (("paper", stock.PAPER, 2), ("mixed", stock.MIXED, 3)):
        yield name, stock.stock_builder(disks, replicas, 10), dict(enumerate(d[2] for d in disks))
    if os.environ.get("BACOS_SAMPLES"):
        name = "production"
        builder = RingBuilder.load(
            os.environ["BACOS_SAMPLES"] + "/rings/wmf-codfw-2019-before-drain.builder")
    else:
        print("BACOS_SAMPLES is not set: a generated ring stands in for the production one")
        name = "generated"
        builder = stock.stock_builder([(i // 12, 4000, 0) for i in range(456)], 3, 16, zones=4)
    ids = [device["id"] for device in stock.devices_of(builder)]
    fifth = len(ids) // 5
    for which, fast in (("scattered", random.Random(1).sample(ids, fifth)), ("first", ids[:fifth])):
        yield f"{name}, {which} fifth fast", builder, {i: 600 if i in fast else 150 for i in ids}


def plan_cost(folder, clients, reads):
    cost, done = cost_of(BACOS, "plan", "object.builder", "--devices", "devices.csv", "--clients",
                         clients, "--reads", reads, "--out", "plan", "--json", folder=folder)
    return cost, json.loads(done.stdout)


def peer_seconds(folder, final):
    builder = RingBuilder.load(str(folder / "object.builder"))
    for device in stock.devices_of(final):
        builder.set_dev_weight(device["id"], device["weight"])
    builder.save(str(folder / "peer.builder"))
    # Its exit code 1 is a warning.
    return cost_of("swift-ring-builder", folder / "peer.builder", "rebalance", "--force",
                   exit_codes=(0, 1))[0].seconds


def share_row(name, builder, iops, fill, folder):
    builder.save(str(folder / "object.builder"))
    (folder / "devices.csv").write_text(stock.device_list(builder, iops, fill))
    cost, plan = plan_cost(folder, 25, 100)
    final = builder
    if plan["steps"]:
        final = RingBuilder.load(str(folder / "plan" / plan["steps"][-1]["builder"]))
    share = stock.peak_reads(final, iops, folder / "plan") / sum(iops.values())
    lost = stock.partitions_losing_domains(builder, final)
    require(share >= LEAST_SHARE or (name, fill) in SPACE_BOUND, f"{name}, {fill:.0%} full: share")
    require(lost == 0, f"{name}, {fill:.0%} full: failure domains")
    return [name, len(iops), f"{fill:.0%}", f"{share:.1%}", plan["replicas_to_move"],
            len(plan["steps"]), lost, f"{cost.seconds:.2f}", f"{peer_seconds(folder, final):.2f}"]


def compare_shares(folder):
    rows = [["cluster", "disks", "full", "of IOPS", "moves", "steps", "lost", "seconds", "peer s"]]
    for name, builder, iops in cases():
        rows += [share_row(name, builder, iops, fill, folder) for fill in (0.1, 0.8)]
    print(f"Target: {LEAST_SHARE:.0%} of all IOPS, with no partition losing a domain. On `paper` "
          "at 80% the fill limit leaves the fast disks two thirds of the reads.")
    print_table(rows)


def write_large_cluster(folder, part_power, servers):
    """A fifth of the disks are four times as fast, and no two measure the same."""
    folder.mkdir()
    even_builder(folder / "object.builder", part_power, 4, servers)
    devices = ring_command("show", folder / "object.builder")["devices"]
    rng = random.Random(1)
    (folder / "devices.csv").write_text("ip,device,iops,capacity_gb,used_gb\n" + "".join(
        f"{device['ip']},{device['device']},"
        f"{(600 if device['id'] % 5 == 0 else 150) * rng.uniform(0.97, 1.03):.1f},4000,400\n"
        for device in devices))
    return len(devices)


def compare_scale(folder):
    rows = [["80% reads, steps written; median of 3", "moves", "steps", "seconds", "MiB"]]
    costs = []
    for part_power, servers in ((16, 10), (20, 16 * 10)):
        cluster = folder / f"power-{part_power}"
        disks = write_large_cluster(cluster, part_power, servers)
        runs = [plan_cost(cluster, 4 * disks, 80) for _ in range(3)]
        costs.append(median_cost(cost for cost, _ in runs))
        plan = runs[0][1]
        rows.append([f"2^{part_power} partitions, {disks:,} disks", plan["replicas_to_move"],
                     len(plan["steps"]), f"{costs[-1].seconds:.2f}", f"{costs[-1].mib:.0f}"])
    print_table(rows)
    print("16 times the job:", require_linear("planning", *costs, 16), "\n")


def compare_largest(folder):
    """The peer is the first `bacos ring rebalance` of the same ring."""
    cluster = folder / "largest"
    disks = write_large_cluster(cluster, 22, 209)
    peer = cluster / "peer.builder"
    ring_command("create", peer, 22, 3, 1)
    ring_command("add", peer, *(
        word for each in ring_command("show", cluster / "object.builder")["devices"]
        for word in (f"r1z{each['zone']}-{each['ip']}:6200/{each['device']}", 100)))
    first = cost_of(BACOS, "ring", "rebalance", peer, "--seed", 1)[0]
    cost, plan = plan_cost(cluster, 4 * disks, 80)
    print_table([[f"2^22 partitions, {disks:,} disks", "seconds", "MiB"],
                 ["first rebalance", f"{first.seconds:.1f}", f"{first.mib:.0f}"],
                 [f"plan: {plan['replicas_to_move']:,} moves in {len(plan['steps'])} steps",
                  f"{cost.seconds:.1f}", f"{cost.mib:.0f}"]])
    require(plan["steps"], "the largest ring: a plan that moves")
    require(cost.seconds <= MOST_REBALANCES * first.seconds, "the largest ring: time")
    require(cost.mib <= MOST_MIB, "the largest ring: memory")


if __name__ == "__main__":
    sys.exit(run_parts({"share": compare_shares, "scale": compare_scale,
                        "largest": compare_largest}))
