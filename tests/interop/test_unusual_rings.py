"""Composite rings, rings of old releases, and swift-ring-builder's long options."""
import shutil
from array import array

import pytest
from swift.cli import ringbuilder
from swift.common.ring import Ring, RingBuilder
from swift.common.ring.composite_builder import CompositeRingBuilder


def builder_of(path, replicas, disks, region=1):
    builder = RingBuilder(4, replicas, 1)
    for disk in range(disks):
        builder.add_dev(dict(region=region, zone=1, ip=f"127.0.{region}.1", port=6200,
                             replication_ip=f"127.0.{region}.1", replication_port=6200,
                             device=f"d{disk}", weight=10.0, meta=""))
    builder.rebalance(seed=1)
    builder.save(str(path))
    return builder


def test_a_composite_ring_is_neither_recovered_nor_replaced(bacos, tmp_path):
    parts = [tmp_path / f"region{region}.builder" for region in (1, 2)]
    for region, part in enumerate(parts, 1):
        builder_of(part, 2, 2, region)
    composite, ring = CompositeRingBuilder(list(map(str, parts))), tmp_path / "object.ring.gz"
    composite.compose().save(str(ring))
    composite.save(str(tmp_path / "object.composite"))
    before = ring.read_bytes()
    assert "object.composite lies beside it" in bacos.run("ring", "recover", ring, expect=1).stderr
    builder_of(tmp_path / "object.builder", 2, 3)
    bacos.run("ring", "write-ring", tmp_path / "object.builder", expect=1)
    assert ring.read_bytes() == before


@pytest.fixture
def doubled(tmp_path):
    """Three replicas on two disks, as Swift once allowed."""
    path = tmp_path / "object.builder"
    builder = builder_of(path, 2, 2)
    builder.replicas = 3
    builder._replica2part2dev.append(array("H", [0, 1] * 8))
    for device in builder.devs:
        device["parts"] += 8
    builder.save(str(path))
    builder.get_ring().save(str(tmp_path / "object.ring.gz"))
    return path


def test_a_doubled_device_is_located_as_swift_does(bacos, doubled, monkeypatch):
    monkeypatch.setattr("swift.common.utils.HASH_PATH_SUFFIX", b"s")
    ring = doubled.with_name("object.ring.gz")
    found = bacos.json("ring", "locate", ring, "--partition", 3)
    assert found["primaries"] == Ring(str(ring)).get_part_nodes(3)
    bacos.run("ring", "check", ring, expect=1)


def test_a_new_disk_and_a_rebalance_repair_a_doubled_device(bacos, doubled):
    before = RingBuilder.load(str(doubled))._replica2part2dev
    bacos.run("ring", "write-ring", doubled, expect=1)
    bacos.run("ring", "add", doubled, "r1z1-127.0.1.1:6200/d2", 10)
    bacos.run("ring", "rebalance", doubled)
    after = RingBuilder.load(str(doubled))
    after.validate()
    assert after._replica2part2dev == [*before[:2], array("H", [2] * 16)]


def test_the_long_form_edits_as_swift_ring_builder_does(bacos, tmp_path):
    ours, theirs = tmp_path / "ours.builder", tmp_path / "theirs.builder"
    builder_of(ours, 2, 3)
    shutil.copy(ours, theirs)
    for line in ["add --region 2 --zone 3 --ip 127.0.0.9 --port 6200 --device a_b --weight 5",
                 "add -r 1 -z 2 -i ::1 -p 6200 -j 127.0.0.8 -q 6300 -d c -w 7 -m rack4",
                 "set_weight --ip 127.0.1.1 --weight 10 20 --yes", "set_weight --meta rack 0",
                 "remove --ip 127.0.0.9 --device a_b", "remove --id 1"]:
        command, *options = line.split()
        bacos.run("ring", command, ours, *options)
        with pytest.raises(SystemExit, match="0"):
            ringbuilder.main(["swift-ring-builder", str(theirs), command, *options])

    def devices(path):
        builder = RingBuilder.load(str(path))
        return ([{**device, "parts_wanted": 0} for device in builder.devs],
                [device["id"] for device in builder._remove_devs])
    assert devices(ours) == devices(theirs)
    assert "--all" in bacos.run("ring", "remove", ours, "--zone", 1, expect=1).stderr
    assert "--weight" in bacos.run("ring", "add", ours, "--ip", "127.0.0.9", expect=2).stderr
    bacos.run("ring", "remove", ours, expect=2)
