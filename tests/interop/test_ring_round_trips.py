"""bacos and stock Swift take turns on the same files."""
import gzip
import hashlib
import json
import pickle
import random
import struct
import sys
import zlib

import pytest
from swift.common.ring import RingBuilder, RingData
from swift.common.ring.composite_builder import CompositeRingBuilder

from tests.interop.swift_rings import (HASH_PREFIX, HASH_SUFFIX, ring_of, rows, settle,
                                       swift_builder, swift_ring, swift_ring_builder, validated)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "object.builder"


def test_the_two_commands_take_turns(bacos, path):
    bacos.run("ring", "create", path, 6, 3, 1)
    bacos.run("ring", "add", path, "r1z1-127.0.0.1:6200/sda_étagère", 100, "z2-[::1]:6200/sda", 100,
              "r1z3-localhost:6200R127.0.0.3:6300/sda", 100, "r2z1-127.0.0.4:6200/sda", 50)
    bacos.run("ring", "rebalance", path)
    first = validated(path)
    bacos.run("ring", "remove", path, "d3")
    swift_ring_builder(path, "add", "r1z4-127.0.0.5:6200/sdb", "100")
    swift_ring_builder(path, "rebalance")
    assert "étagère" in swift_ring_builder(path)
    bacos.run("ring", "set-weight", path, "[::1]", 80)
    bacos.run("ring", "set-overload", path, "5%")
    settle(bacos, path)
    last = validated(path)
    assert (last.id, last.overload, last.min_part_hours) == (first.id, 0.05, 1)
    assert [device and device["weight"] for device in last.devs] == [100, 80, 100, None, 100]
    assert last.devs[2]["replication_ip"] == "127.0.0.3"


def test_keeps_unknown_keys_and_move_times(bacos, path):
    builder = swift_builder(path)
    builder.devs[1]["rack"] = {"name": "é", "slots": [1, 70000, 2 ** 40], "spare": None}
    builder.rebalance()
    builder._last_part_moves = [0] * 32 + [9] * 32
    builder.set_dev_weight(0, 0)
    builder.save(path)
    report = bacos.json("ring", "rebalance", path)
    after = validated(path)
    assert after.devs[1]["rack"] == builder.devs[1]["rack"]
    assert report["replicas_moved"] > 0 and report["moves_waiting"] > 0
    for old, new in zip(builder._replica2part2dev, after._replica2part2dev):
        assert old[:32] == new[:32]
    assert list(after._last_part_moves).count(0) == 32 + report["partitions_changed"]


def random_builder(rng):
    builder = RingBuilder(rng.choice([5, 7, 8]), rng.choice([2, 3, 3, 3.25, 6]), 1)
    builder.set_overload(rng.choice([0, 0, 0.1, 5]))
    for _ in range(rng.randint(8, 16)):
        add_random_device(builder, rng)
    builder.rebalance(seed=1)
    return builder


def add_random_device(builder, rng):
    builder.add_dev({"region": rng.choice([1, 1, 2]), "zone": rng.randint(1, 3),
                     "ip": f"127.0.0.{rng.randint(1, 2)}", "port": 6200,
                     "device": f"d{builder.version}", "weight": rng.choice([100, 100, 40, 300])})


def edit_at_random(builder, rng):
    first, second = rng.sample([device["id"] for device in builder.devs if device], 2)
    builder.set_dev_weight(first, rng.choice([0, 20, 250]))
    rng.choice([lambda: builder.remove_dev(second), lambda: add_random_device(builder, rng),
                lambda: builder.set_replicas(rng.choice([2, 3, 4.5]))])()


@pytest.mark.parametrize("seed", range(20))
def test_swift_accepts_the_result_of_random_edits(bacos, path, seed):
    rng = random.Random(seed)
    builder = random_builder(rng)
    edit_at_random(builder, rng)
    builder.save(path)
    report = settle(bacos, path)[-1]
    ours = validated(path)
    assert report["balance"] == pytest.approx(ours.get_balance())
    assert report["dispersion"] == pytest.approx(ours.dispersion)
    shown = bacos.json("ring", "show", path)
    assert shown["required_overload"] == pytest.approx(ours.get_required_overload(), abs=1e-9)
    plan = ours._build_replica_plan()
    for device in filter(None, ours.devs):
        target = plan[device["region"], device["zone"], device["ip"], device["id"]]["target"]
        assert abs(device["parts"] - target * ours.parts) < 1.000001


def test_a_ring_that_swift_settled_is_left_alone(bacos, path):
    swift_builder(path, part_power=8, zones=5)
    before = path.read_bytes()
    assert not bacos.json("ring", "rebalance", path)["saved"]
    assert path.read_bytes() == before


@pytest.mark.parametrize("part_power", [5, 17])
def test_locate_agrees_with_swift(bacos, path, monkeypatch, part_power):
    bacos.run("ring", "create", path, part_power, 2.5, 1)
    bacos.run("ring", "add", path, *[word for n in range(12) for word in (
        f"r{n % 4 // 3}z{n % 3}-127.0.0.{n % 2 + 1}:6200/d{n}", 100 if n else 0)])
    bacos.run("ring", "rebalance", path)
    (path.parent / "swift.conf").write_text(
        f"[swift-hash]\nswift_hash_path_prefix={HASH_PREFIX}\n"
        f"swift_hash_path_suffix={HASH_SUFFIX}\n[storage-policy:0]\nname=gold\n")
    ring = swift_ring(ring_of(path), monkeypatch)
    for names in [["AUTH_a"], ["AUTH_a", "[c,d]"], ["AUTH_a", "c", "d/é %41/"], ["a", "c", "o"]]:
        found = bacos.json("ring", "locate", ring_of(path), *names, "--all")
        partition, primaries = ring.get_nodes(*names)
        assert (found["partition"], found["primaries"]) == (partition, primaries)
        assert found["handoffs"] == list(ring.get_more_nodes(partition))
    assert bacos.json("ring", "locate", path.parent, "--policy", "Gold", "/a/c/o", "--all") == found
    short = bacos.json("ring", "locate", path, "--partition", partition)
    assert short["handoffs"] == found["handoffs"][:len(primaries)]


def test_recovers_a_builder_after_a_removal(bacos, path):
    builder = swift_builder(path, replicas=3.25)
    builder.remove_dev(2)
    builder.rebalance()
    builder.get_ring().save(str(ring_of(path)))
    assert "exists" in bacos.run("ring", "recover", ring_of(path), expect=1).stderr
    path.unlink()
    bacos.run("ring", "recover", ring_of(path))
    recovered = validated(path)
    assert (recovered.replicas, recovered.devs[2]) == (3.25, None)
    assert rows(recovered._replica2part2dev) == rows(builder._replica2part2dev)
    assert recovered.rebalance()[0] == 0


def test_diff_counts_as_swift_does(bacos, path):
    builder = swift_builder(path, zones=5, disks=1)
    builder.remove_dev(0)
    builder.remove_dev(1)
    moved = builder.rebalance()[0]
    builder.save(path)
    old = RingData.load(str(ring_of(path)))._replica2part2dev_id
    changed = sum(a != b for a, b in zip(zip(*old), zip(*builder._replica2part2dev)))
    found = bacos.json("ring", "diff", ring_of(path), path)
    assert (found["replicas_moved"], found["partitions_changed"]) == (moved, changed)
    assert moved > changed
    assert sum(device["gained"] for device in found["devices"]) == moved


def test_reads_big_endian_and_pickled_rings(bacos, path, monkeypatch):
    data = swift_builder(path, part_power=8).get_ring()
    legacy, swapped = path.parent / "legacy.ring.gz", path.parent / "swapped.ring.gz"
    legacy.write_bytes(gzip.compress(pickle.dumps(data.to_dict(), protocol=2)))
    for row in data._replica2part2dev_id:
        row.byteswap()
    with monkeypatch.context() as patch:
        patch.setattr(sys, "byteorder", "big" if sys.byteorder == "little" else "little")
        data.save(str(swapped))
    for other in legacy, swapped:
        found = bacos.json("ring", "diff", path, other)
        assert (found["partitions_changed"], found["devices"]) == (0, [])


def read_v2_sections(data):
    """By seeking, as Swift 2.36 does; the Swift in Debian 12 predates the format."""
    def section_at(offset):
        inflated = zlib.decompressobj(-zlib.MAX_WBITS).decompress(data[offset:])
        return inflated[:8 + struct.unpack_from("!Q", inflated)[0]]

    whole = gzip.decompress(data)
    assert whole.startswith(b"R1NG\0\2")
    tail = zlib.decompressobj(-zlib.MAX_WBITS).decompress(data[-31:])
    index = section_at(struct.unpack("!Q", tail)[0])
    assert whole[struct.unpack_from("!Q", whole, -16)[0]:-16] == index
    sections = {}
    for name, (offset, start, end_offset, end, method, digest) in json.loads(index[8:]).items():
        section = section_at(offset)
        assert section == whole[start:end] and data[:end_offset].endswith(b"\0\0\xff\xff")
        assert hashlib.new(method, section).hexdigest() == digest
        sections[name] = section[8:]
    return sections


def test_writes_v2_on_request(bacos, path):
    builder = swift_builder(path, replicas=3.25)
    bacos.run("ring", "write-ring", path, "--format", "v2")
    sections = read_v2_sections(ring_of(path).read_bytes())
    assert json.loads(sections["swift/ring/metadata"]) == {
        "dev_id_bytes": 2, "part_shift": 26, "replica_count": 3.25, "version": builder.version}
    assert json.loads(sections["swift/ring/devices"]) == builder.get_ring().devs
    entries = sum(rows(builder._replica2part2dev), [])
    assert sections["swift/ring/assignments"] == struct.pack(f"!{len(entries)}H", *entries)


def assert_shown_but_frozen(bacos, path, reason):
    before = path.read_bytes()
    assert reason in bacos.json("ring", "show", path)["frozen"]
    for command, *words in [["rebalance"], ["set-weight", "d0", 5], ["remove", "d0"],
                            ["set-overload", 1], ["add", "z1-127.0.0.9:1/a", 1], ["write-ring"]]:
        assert reason in bacos.run("ring", command, path, *words, expect=1).stderr
    assert path.read_bytes() == before


def test_refuses_changes_during_a_power_increase(bacos, path):
    builder = swift_builder(path)
    for step in builder.prepare_increase_partition_power, builder.increase_partition_power:
        step()
        builder.save(path)
        assert_shown_but_frozen(bacos, path, "part-power increase")
    builder.finish_increase_partition_power()
    builder.set_dev_weight(0, 150)
    builder.save(path)
    settle(bacos, path)
    assert validated(path).part_power == 7


def test_refuses_changes_to_a_composite_rings_component(bacos, tmp_path):
    paths = [tmp_path / "east.builder", tmp_path / "west.builder"]
    for region, path in enumerate(paths):
        builder = swift_builder(path)
        for device in builder.devs:
            device.update(region=region, port=6200 + region)
        builder.save(path)
    composite = CompositeRingBuilder([str(path) for path in paths])
    composite.compose().save(str(tmp_path / "object.ring.gz"))
    composite.save(tmp_path / "object.composite")
    assert bacos.json("ring", "show", tmp_path / "object.ring.gz")["replicas"] == 6
    assert "composite" in bacos.run("ring", "show", tmp_path / "object.composite", expect=2).stderr
    assert_shown_but_frozen(bacos, paths[1], "composite")
