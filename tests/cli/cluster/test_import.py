"""`bacos cluster import` on builders that stock Swift made."""
import shutil

import yaml
from swift.common.ring import RingBuilder

from tests.cli.cluster.sites import sentences
from tests.interop.swift_rings import swift_builder, swift_ring_builder, validated


def imported(bacos, folder):
    file = folder / "cluster.yaml"
    bacos.run("cluster", "import", "--swift-dir", folder, "--out", file)
    plan = bacos.json("cluster", "plan", file, "--swift-dir", folder)
    assert plan["matches"] and plan["replicas_to_move"] == 0
    return file


def test_an_irregular_cluster_is_described_exactly_and_briefly(bacos, tmp_path):
    builder = RingBuilder(6, 3.25, 1)
    hosts = [f"127.0.0.{number}" for number in range(1, 9)] + ["::1", "localhost"]
    for number, host in enumerate(hosts):
        for bay in range(8):
            builder.add_dev({"region": 1, "zone": number % 5, "ip": host, "port": 6200 + bay,
                             "replication_ip": f"127.0.1.{number}", "replication_port": 6300,
                             "device": f"d{bay}", "weight": 100, "meta": ""})
    builder.devs[3].update(weight=33.3, meta='no: "é" #1', rack="kept")
    builder.remove_dev(12)
    builder.rebalance(seed=1)
    builder.save(tmp_path / "object-2.builder")
    file = imported(bacos, tmp_path)
    described = yaml.safe_load(file.read_text())
    assert len(described["layouts"]) == 1 and len(file.read_text().splitlines()) < 30
    assert [each["disks"] for each in described["servers"] if "disks" in each] == [
        {"d3": {"weight": 33.3, "meta": 'no: "é" #1'}}, {"d4": "absent"}]

    def disks(devs):
        return sorted([dev[key] for key in ("ip", "port", "device", "region", "zone", "weight",
                                            "meta", "replication_ip", "replication_port")]
                      for dev in devs if dev)

    (tmp_path / "new").mkdir()
    bacos.run("cluster", "step", file, "--swift-dir", tmp_path / "new")
    assert disks(validated(tmp_path / "new" / "object-2.builder").devs) == disks(builder.devs)


def test_a_hand_edit_after_the_import_is_not_taken_for_an_edit_of_the_file(bacos, tmp_path):
    swift_builder(tmp_path / "object.builder")
    file = imported(bacos, tmp_path)
    swift_ring_builder(tmp_path / "object.builder", "set_weight", "d0", "50")
    plan = bacos.json("cluster", "plan", file, "--swift-dir", tmp_path, expect=1)
    assert "edited since the file was imported" in sentences(plan, "drift")
    again = bacos.run("cluster", "import", "--swift-dir", tmp_path, "--out", file, expect=1)
    assert "--force" in again.stderr and "weight: 50" not in file.read_text()


def test_every_sample_builder_is_left_as_it_is(bacos, samples, tmp_path):
    builders = list((samples / "rings").glob("*.builder"))
    assert builders
    for builder in builders:
        (tmp_path / builder.stem).mkdir()
        shutil.copyfile(builder, tmp_path / builder.stem / "object.builder")
        imported(bacos, tmp_path / builder.stem)
