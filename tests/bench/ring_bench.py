"""`bacos ring` beside swift-ring-builder: speed, growth, refusals, moves and rounds.

Usage: ring_bench.py [speed] [scale] [refusal] [moves]. Exits 1 if a target is missed.
"""
import json
import os
import random
import shutil
import struct
import sys
import tempfile
import zlib
from array import array
from pathlib import Path

from measuring import (BACOS, cost_of, even_builder, median_cost, print_table, require,
                       require_linear, ring_command, run_parts)
from ring_moves import compare_moves

TIMES_FASTER = 100
REFUSAL_SECONDS = 1
LARGEST_TABLE_POWER = 27


def reweighted(folder, part_power, servers):
    path = folder / f"power-{part_power}.builder"
    if not path.exists():
        even_builder(path, part_power, 5, servers)
        ring_command("set-weight", path, *(
            word for disk in range(0, 5 * servers * 12, 4) for word in (f"d{disk}", 180)))
    return path


def rebalance_cost(source, *command, exit_codes=(0,)):
    """Of one whole process, on a fresh copy of the builder and its ring."""
    with tempfile.TemporaryDirectory(dir=source.parent) as folder:
        shutil.copy(source, Path(folder) / "object.builder")
        ring = Path(shutil.copy(source.with_suffix(".ring.gz"), Path(folder) / "object.ring.gz"))
        old_ring = ring.read_bytes()
        os.sync()
        cost, _ = cost_of(*command, folder=folder, exit_codes=exit_codes)
        assert ring.read_bytes() != old_ring, command
        return cost


def bacos_cost(source, runs):
    return median_cost(rebalance_cost(source, BACOS, "ring", "rebalance", "object.builder")
                       for _ in range(runs))


def cost_cells(cost):
    return [f"{cost.seconds:.3f}", f"{cost.mib:.0f}"]


def compare_speed(folder):
    source = reweighted(folder, 20, 20)
    # Its exit code 1 is a warning.
    swift = rebalance_cost(source, "swift-ring-builder", "object.builder", "rebalance",
                           exit_codes=(0, 1))
    ours = bacos_cost(source, 9)
    print("2^20 partitions, 3 replicas, a quarter of 1,200 disks reweighted; whole process")
    print_table([["tool", "seconds", "MiB"], ["swift-ring-builder", *cost_cells(swift)],
                 ["bacos, median of 9", *cost_cells(ours)]])
    print(f"{swift.seconds / ours.seconds:.0f} times faster, in "
          f"{ours.mib / swift.mib:.2f} of the memory\n")
    require(swift.seconds / ours.seconds >= TIMES_FASTER, f"{TIMES_FASTER} times faster")
    require(ours.mib <= swift.mib / 2, "half the memory")


def compare_scale(folder):
    usual = bacos_cost(reweighted(folder, 20, 20), 5)
    large = bacos_cost(reweighted(folder, 24, 16 * 20), 3)
    print_table([["the same rebalance by bacos", "seconds", "MiB"],
                 ["2^20 partitions, 1,200 disks", *cost_cells(usual)],
                 ["2^24 partitions, 19,200 disks", *cost_cells(large)]])
    print("16 times the job:", require_linear("rebalance", usual, large, 16), "\n")


def write_ring_of_blocks(path, part_power, disks, blocks):
    """A v1 ring whose table is the blocks of ids. Each distinct block is compressed only once."""
    devices = [{"id": disk, "region": 1, "zone": 1, "ip": "127.0.0.1", "port": 6200,
                "device": f"d{disk}", "weight": 1} for disk in range(disks)]
    metadata = json.dumps({"devs": devices, "part_shift": 32 - part_power,
                           "byteorder": sys.byteorder,
                           "replica_count": 1 << LARGEST_TABLE_POWER - part_power}).encode()
    deflater, compressed, checksum, length = zlib.compressobj(1, wbits=-15), {}, 0, 0
    with open(path, "wb") as file:
        file.write(b"\x1f\x8b\x08\0\0\0\0\0\0\xff")
        for block in (struct.pack("!4sHI", b"R1NG", 1, len(metadata)) + metadata, *blocks):
            if block not in compressed:
                compressed[block] = deflater.compress(block) + deflater.flush(zlib.Z_FULL_FLUSH)
            file.write(compressed[block])
            checksum, length = zlib.crc32(block, checksum), length + len(block)
        file.write(deflater.flush() + struct.pack("<II", checksum, length))


def largest_faulty_rings(folder):
    """Name, file and the fault to be named. Random ids compress least, and zeros most."""
    disks, block_power = 1280, 16
    rng = random.Random(1)
    path = folder / "faulty.ring.gz"
    for rows in (2, 128):
        part_power = LARGEST_TABLE_POWER - rows.bit_length() + 1
        firsts = rng.choices(range(disks), k=1 << block_power)
        blocks = []
        for row in range(rows):
            ids = array("H", ((first + 7 * row) % disks for first in firsts))
            blocks += [ids.tobytes()] * (1 << part_power - block_power)
        if rows == 2:
            write_ring_of_blocks(path, part_power, disks, blocks)
            builder = folder / "faulty.builder"
            ring_command("recover", path, "--out", builder)
            os.truncate(builder, builder.stat().st_size - 1)
            yield f"2^{part_power} x {rows}, a builder without its last byte", builder, "truncated"
        blocks[-1] = blocks[-1][:-2] + array("H", [disks]).tobytes()
        write_ring_of_blocks(path, part_power, disks, blocks)
        yield f"2^{part_power} x {rows}, the last id is no device", path, "missing device"
    zeros = [bytes(2 << block_power)] * (1 << LARGEST_TABLE_POWER - block_power)
    write_ring_of_blocks(path, LARGEST_TABLE_POWER - 1, disks, zeros)
    yield "2^26 x 2, all on one device", path, "twice"


def compare_refusals(folder):
    rows = [["`ring check` of the largest ring, median of 3", "seconds", "MiB", "peer s"]]
    for name, path, fault in largest_faulty_rings(folder):
        os.sync()
        runs = [cost_of(BACOS, "ring", "check", path, exit_codes=(1, 2)) for _ in range(3)]
        assert all(fault in done.stdout + done.stderr for _, done in runs), runs[0][1]
        cost = median_cost(cost for cost, _ in runs)
        peer, _ = cost_of(*(("gzip", "-t") if path.suffix == ".gz" else ("md5sum",)), path)
        rows.append([name, *cost_cells(cost), f"{peer.seconds:.2f}"])
        require(cost.seconds <= REFUSAL_SECONDS, f"{name}: refused within {REFUSAL_SECONDS} s")
    print("The peer is `gzip -t` for a ring, and md5sum for a builder.")
    print_table(rows)


if __name__ == "__main__":
    sys.exit(run_parts({"speed": compare_speed, "scale": compare_scale, "refusal": compare_refusals,
                        "moves": compare_moves}))
