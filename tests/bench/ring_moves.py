"""Rebalancing until nothing moves, beside Swift and beside the exact minimum."""
import math
import os
import subprocess
from collections import Counter
from pathlib import Path

from swift.common.ring import RingBuilder

from measuring import built_on_request, print_table, require, ring_command

SWIFT_ROUNDS = 8
DRAINED_SERVERS = ("127.92.0.30", "127.92.16.32", "127.92.32.18")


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
    while moved := ring_command("rebalance", path)["replicas_moved"]:
        moves.append(moved)
        ring_command("pretend-min-part-hours-passed", path)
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
    return int(subprocess.check_output([built_on_request("ring_minimum"), path]))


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
    rows = [["change", "minimum", "moves", "rounds", "fewest", "balance", "dispersion", "left"]]
    for number, (name, builder, change, is_small) in enumerate(changes()):
        change(builder)
        rows.append(compare_change(name, builder, is_small, folder / f"{number}.builder"))
    print(f"Until nothing moves, bacos / Swift; Swift is stopped after {SWIFT_ROUNDS} rounds (+).")
    print("The minimum is a minimum-cost flow's, or (>=) the net change in the disks' counts.")
    print_table(rows)
