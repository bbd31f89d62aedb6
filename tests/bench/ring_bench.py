"""`bacos ring rebalance` beside swift-ring-builder: speed, memory, moves and rounds.

Usage: ring_bench.py [speed] [moves]. Exits 1 if a target is missed.
"""
import json
import math
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from swift.common.ring import RingBuilder

ROOT = Path(__file__).resolve().parents[2]
BACOS = Path(os.environ.get("BACOS_BIN", ROOT / "build" / "bacos")).resolve()
SWIFT_ROUNDS = 8
DRAINED_SERVERS = ("127.92.0.30", "127.92.16.32", "127.92.32.18")
missed = []


def bacos(*arguments):
    done = subprocess.run([BACOS, "ring", *map(str, arguments), "--json"], check=True,
                          stdout=subprocess.PIPE)
    return json.loads(done.stdout)


def require(holds, target):
    if not holds:
        missed.append(target)


def print_table(rows):
    widths = [max(len(str(cell)) for cell in column) for column in zip(*rows)]
    for name, *cells in rows:
        print(name.ljust(widths[0]), *(str(c).rjust(w + 1) for c, w in zip(cells, widths[1:])))
    print(flush=True)


def add_server(builder, zone, server, disks, region=1):
    for disk in range(disks):
        builder.add_dev({"region": region, "zone": zone, "ip": f"127.{region}.{zone}.{server}",
                         "port": 6200, "device": f"d{disk}", "weight": 100})


def unassigned(part_power, replicas, zones, servers, disks):
    builder = RingBuilder(part_power, replicas, 1)
    for zone in range(1, zones + 1):
        for server in range(1, servers + 1):
            add_server(builder, zone, server, disks)
    return builder


def live_devices(builder):
    return [device for device in builder.devs if device]


def reweight(builder):
    for device in live_devices(builder)[::4]:
        builder.set_dev_weight(device["id"], device["weight"] * 1.8)


def drain(*servers):
    def change(builder):
        for device in live_devices(builder):
            if device["ip"] in servers:
                builder.set_dev_weight(device["id"], 0)
    return change


def grow(zone, servers, disks):
    def change(builder):
        for server in range(servers):
            add_server(builder, zone, 100 + server, disks)
    return change


def large_input(folder, part_power, servers):
    """Assigned by bacos, because Swift takes minutes over it."""
    path = folder / f"power-{part_power}.builder"
    unassigned(part_power, 3, 5, servers, 12).save(path)
    bacos("rebalance", path, "--seed", 1)
    builder = RingBuilder.load(path)
    reweight(builder)
    builder.pretend_min_part_hours_passed()
    builder.save(path)
    return path


def measure(command, source):
    """Seconds and peak MiB of one whole process, on a fresh copy of the builder."""
    with tempfile.TemporaryDirectory(dir=source.parent) as folder:
        shutil.copy(source, Path(folder) / "object.builder")
        ring = Path(shutil.copy(source.with_suffix(".ring.gz"), Path(folder) / "object.ring.gz"))
        old_ring = ring.read_bytes()
        os.sync()
        started = time.perf_counter()
        subprocess.run(["/usr/bin/time", "-f", "%M", "-o", "kib", *command], cwd=folder,
                       stdout=subprocess.DEVNULL)
        seconds = time.perf_counter() - started
        assert ring.read_bytes() != old_ring, command
        return seconds, int((Path(folder) / "kib").read_text().split()[-1]) / 1024


def measure_bacos(source):
    runs = [measure([BACOS, "ring", "rebalance", "object.builder"], source) for _ in range(5)]
    return [statistics.median(column) for column in zip(*runs)]


def compare_speed(folder):
    large, huge = large_input(folder, 20, 20), large_input(folder, 22, 200)
    swift_s, swift_mib = measure(["swift-ring-builder", "object.builder", "rebalance"], large)
    large_s, large_mib = measure_bacos(large)
    huge_s, huge_mib = measure_bacos(huge)
    print("A quarter of the disks reweighted, 3 replicas; whole process; bacos: median of 5")
    print_table([
        ["ring", "tool", "seconds", "MiB", "ratio"],
        ["2^20 partitions, 1,200 disks", "Swift", f"{swift_s:.2f}", f"{swift_mib:.0f}", ""],
        ["", "bacos", f"{large_s:.3f}", f"{large_mib:.0f}",
         f"{swift_s / large_s:.0f} times faster, {large_mib / swift_mib:.2f} of the memory"],
        ["2^22 partitions, 12,000 disks", "bacos", f"{huge_s:.3f}", f"{huge_mib:.0f}",
         f"{huge_s / 4 / large_s:.2f} times the time per partition"]])
    require(swift_s / large_s >= 50, "50 times faster")
    require(large_mib <= swift_mib / 2, "half the memory")
    require(huge_s / 4 / large_s <= 1.5, "time per partition at 2^22")


def assigned_by_swift(*layout):
    builder = unassigned(*layout)
    builder.rebalance(seed=1)
    return builder


def changes():
    """Name, builder, change, and whether the ring is small enough for the exact minimum."""
    for name, layout, change in [
        ("reweight", (11, 3, 5, 3, 4), reweight),
        ("add a server", (11, 3, 5, 3, 4), grow(1, 1, 4)),
        ("double a zone", (11, 3, 5, 3, 4), grow(1, 3, 4)),
        ("add a zone to two", (11, 3, 2, 3, 4), grow(3, 3, 4)),
        ("outgrow a zone", (11, 3, 3, 2, 4), grow(1, 1, 4)),
        ("drain a server", (11, 3, 5, 3, 4), drain("127.1.1.1")),
        ("drain two servers", (11, 3, 4, 3, 4), drain("127.1.1.1", "127.1.2.1")),
        ("14 fragments, reweight", (9, 14, 7, 3, 6), reweight),
        ("14 fragments, add a server", (9, 14, 6, 3, 6), grow(1, 1, 6)),
        ("14 fragments, drain", (9, 14, 5, 4, 6), drain("127.1.1.1", "127.1.2.1")),
    ]:
        yield name, assigned_by_swift(*layout), change, True
    yield "2^14, add a server", assigned_by_swift(14, 3, 5, 3, 12), grow(1, 1, 12), False
    yield "2^12, 14 fragments, reweight", assigned_by_swift(12, 14, 7, 3, 6), reweight, False
    if not os.environ.get("BACOS_SAMPLES"):
        print("BACOS_SAMPLES is not set: the production rings are skipped.")
        return
    rings = Path(os.environ["BACOS_SAMPLES"]) / "rings"
    for name, sample, change in [
        ("production, reweight", "before-drain", reweight),
        ("production, drain", "before-drain", drain(*DRAINED_SERVERS)),
        ("production, stuck drain", "stuck-drain", drain()),
    ]:
        yield name, RingBuilder.load(rings / f"wmf-codfw-2019-{sample}.builder"), change, False


def settle_with_swift(path):
    builder = RingBuilder.load(path)
    moves = []
    while len(moves) < SWIFT_ROUNDS:
        builder.pretend_min_part_hours_passed()
        moved = builder.rebalance(seed=len(moves) + 1)[0]
        if not moved:
            break
        moves.append(moved)
    return builder, moves


def settle_with_bacos(path):
    moves = []
    while moved := bacos("rebalance", path)["replicas_moved"]:
        moves.append(moved)
        bacos("pretend-min-part-hours-passed", path)
    builder = RingBuilder.load(path)
    builder.validate()
    builder._build_dispersion_graph()
    return builder, moves


def left_on_weightless(builder):
    return sum(device["parts"] for device in live_devices(builder) if not device["weight"])


def fewest_rounds(start, end, moves):
    """What one replica per partition per round allows, by counting alone.

    Swift's first assignment can consist of a few fixed sets of disks, and what one set must lose
    can only come from its own partitions.
    """
    loss = {old["id"]: max(old["parts"] - new["parts"], 0)
            for old, new in zip(live_devices(start), live_devices(end))}
    parts = {device["id"]: device["parts"] for device in live_devices(start)}
    weightless = {device["id"] for device in live_devices(start) if not device["weight"]}
    rounds = math.ceil(moves / start.parts)
    for disks, partitions in Counter(map(frozenset, zip(*start._replica2part2dev))).items():
        forced = sum(max(loss[disk] - (parts[disk] - partitions), 0) for disk in disks)
        rounds = max(rounds, math.ceil(forced / partitions), len(disks & weightless))
    return rounds


def exact_minimum(path):
    done = subprocess.run([BACOS.with_name("ring_minimum"), path], check=True, capture_output=True)
    return int(done.stdout)


def compare_change(name, start, is_small, path):
    start.pretend_min_part_hours_passed()
    start.save(path)
    minimum = exact_minimum(path) if is_small else None
    theirs, their_moves = settle_with_swift(path)
    ours, our_moves = settle_with_bacos(path)
    net = sum(max(old["parts"] - new["parts"], 0)
              for old, new in zip(live_devices(start), live_devices(ours)))
    moves = sum(our_moves)
    rounds = fewest_rounds(start, ours, minimum or net)
    require(minimum is None or moves <= minimum * 1.02, f"{name}: within 2% of the minimum")
    require(moves <= sum(their_moves) + left_on_weightless(theirs), f"{name}: moves")
    require(ours.get_balance() <= max(theirs.get_balance() + 1e-9, 1), f"{name}: balance")
    require(ours.dispersion <= theirs.dispersion, f"{name}: dispersion")
    require(len(our_moves) <= rounds, f"{name}: rounds")
    require(not left_on_weightless(ours), f"{name}: replicas left on weightless disks")
    unsettled = "+" if len(their_moves) == SWIFT_ROUNDS else ""
    return [name, minimum or f">={net}", f"{moves} / {sum(their_moves)}",
            f"{len(our_moves)} / {len(their_moves)}{unsettled}", rounds,
            f"{ours.get_balance():.2f} / {theirs.get_balance():.2f}",
            f"{ours.dispersion:.2f} / {theirs.dispersion:.2f}",
            f"{left_on_weightless(ours)} / {left_on_weightless(theirs)}"]


def compare_moves(folder):
    if (BACOS.parent / "CMakeCache.txt").exists():
        subprocess.run(["cmake", "--build", BACOS.parent, "--target", "ring_minimum"], check=True,
                       stdout=subprocess.DEVNULL)
    rows = [["change", "minimum", "moves", "rounds", "fewest", "balance", "dispersion", "left"]]
    for number, (name, builder, change, is_small) in enumerate(changes()):
        change(builder)
        rows.append(compare_change(name, builder, is_small, folder / f"{number}.builder"))
    print(f"Until nothing moves, bacos / Swift; Swift is stopped after {SWIFT_ROUNDS} rounds (+).")
    print("The minimum is a minimum-cost flow's, or (>=) the net change in the disks' counts.")
    print_table(rows)


def main():
    parts = {"speed": compare_speed, "moves": compare_moves}
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or parts:
            parts[name](Path(folder))
    print("Missed: " + "; ".join(missed) if missed else "Every target is met.")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
