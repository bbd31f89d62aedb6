"""What share of all disks' IOPS a planned ring offers to reads, and how long planning takes.

The share is computed from the plan's files by stock Swift's classes, not by the planner's model.
The peer is one rebalance of the same builder by swift-ring-builder, towards the planned weights.
"""
import json
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from swift.common.ring import RingBuilder

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT))
from tests.cli import stock_plans as stock  # noqa: E402

BACOS = os.environ.get("BACOS_BIN", ROOT / "build" / "bacos")
LEAST_SHARE = 0.9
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


def seconds_of(*command):
    started = time.perf_counter()
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    return time.perf_counter() - started, done


def peer_seconds(folder, final):
    builder = RingBuilder.load(str(folder / "object.builder"))
    for device in stock.devices_of(final):
        builder.set_dev_weight(device["id"], device["weight"])
    builder.save(str(folder / "peer.builder"))
    return seconds_of("swift-ring-builder", folder / "peer.builder", "rebalance", "--force")[0]


def measure(name, builder, iops, fill, folder):
    builder.save(str(folder / "object.builder"))
    (folder / "devices.csv").write_text(stock.device_list(builder, iops, fill))
    seconds, done = seconds_of(BACOS, "plan", folder / "object.builder", "--devices",
                               folder / "devices.csv", "--clients", 25, "--reads", 100,
                               "--out", folder / "plan", "--json")
    if done.returncode != 0:
        sys.exit(done.stderr)
    plan = json.loads(done.stdout)
    final = builder
    if plan["steps"]:
        final = RingBuilder.load(str(folder / "plan" / plan["steps"][-1]["builder"]))
    share = stock.peak_reads(final, iops, folder / "plan") / sum(iops.values())
    lost = stock.partitions_losing_domains(builder, final)
    print(f"{name:36}{len(iops):6}{fill:6.0%}{share:8.1%}{plan['replicas_to_move']:8}"
          f"{len(plan['steps']):6}{lost:6}{seconds:9.2f}{peer_seconds(folder, final):8.2f}",
          flush=True)
    return share >= LEAST_SHARE and lost == 0


def main():
    print(f"{'cluster':36} disks  full of IOPS   moves steps  lost  seconds  peer s")
    met = []
    for name, builder, iops in cases():
        for fill in (0.1, 0.8):
            with tempfile.TemporaryDirectory() as folder:
                reached = measure(name, builder, iops, fill, Path(folder))
            if (name, fill) in SPACE_BOUND:
                print("  no target: the fill limit leaves its fast disks two thirds of the reads")
            else:
                met.append(reached)
    print(f"Target: {LEAST_SHARE:.0%} of IOPS with no partition losing a domain; "
          f"met in {sum(met)} of {len(met)} cases.")
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
