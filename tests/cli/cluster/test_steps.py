"""`bacos cluster plan` and `step` with no server to ask."""
import shutil

import pytest

from tests.cli.cluster.sites import Site, placement, sentences, server
from tests.interop.swift_rings import swift_ring_builder, validated


def test_an_empty_folder_gets_all_its_rings(bacos, tmp_path):
    site = Site(bacos, tmp_path)
    before = site.files()
    assert [ring["new"] for ring in site.run("plan")["rings"]] == [True] * 4
    assert site.files() == before
    assert len(site.step()["written"]) == 4
    for ring, disks, port in ("account", 6, 6202), ("container", 6, 6201), ("object-1", 18, 6200):
        builder = validated(site.path(ring))
        assert (len(builder.devs), builder.devs[0]["port"], builder.dispersion) == (disks, port, 0)
    before = site.files()
    assert site.step()["done"] and site.run("plan")["matches"]
    assert site.files() == before


def test_a_join_a_drain_and_a_failure_move_no_replica_twice(site):
    site.servers[0]["state"] = "drain"
    site.servers[2]["disks"] = {"sdd": "failed"}
    site.servers.append(server(1, 3, replication_address="127.1.1.3"))
    plan = site.run("plan")
    assert "restored first" in sentences(plan, "risks")
    steps, moves = site.finish()
    assert set(moves.values()) == {1}
    assert len(moves) == pytest.approx(plan["replicas_to_move"], rel=0.02)
    assert abs(steps - max(ring["steps"] for ring in plan["rings"])) <= 1
    for ring in site.described["rings"]:
        disks = site.disks(ring)
        assert "127.0.1.1" not in dict(disks.keys()) and ("127.0.2.1", "sdd") not in disks
        assert {dev["replication_ip"] for disk, dev in disks.items() if disk[0] == "127.0.1.3"} == {
            "127.1.1.3"}
        assert site.builder(ring).dispersion == 0
    del site.servers[0]
    assert site.run("plan")["matches"]


def test_a_stock_rebalance_leaves_a_smaller_zone_whole_and_the_file_matched(site):
    site.servers[0]["disks"] = {"sdc": "drain"}
    assert "will have other weights" in sentences(site.run("plan"), "warnings")
    site.finish()
    builder = site.builder("object")
    assert builder.rebalance(seed=1)[0] < 0.01 * 3 * builder.parts
    assert builder.dispersion == 0
    site.builder("object").save(site.path("object"))
    plan = site.run("plan")
    assert plan["matches"] and "in place of 8000" in sentences(plan, "warnings")

    del site.servers[0]["disks"]
    site.finish()
    assert {disk["weight"] for disk in site.disks("object").values()} == {8000}


def test_lost_copies_are_restored_at_once_and_others_wait_for_min_part_hours(site):
    for ring in site.described["rings"].values():
        ring["min_part_hours"] = 24
    assert site.finish() == (1, {})
    held = site.disks("object")["127.0.1.1", "sdc"]["parts"]
    site.servers[0]["disks"] = {"sdc": "failed"}
    site.servers[2]["object"] = "drain"
    first = site.step()["rings"][2]["step"]
    assert first["replicas_moved"] == first["replicas_restored"] == held
    assert ("127.0.1.1", "sdc") not in site.disks("object")
    waiting = site.step(expect=1)
    assert not waiting["written"]
    assert 23 * 3600 < waiting["rings"][2]["step"]["wait_seconds"] <= 24 * 3600
    swift_ring_builder(site.path("object"), "pretend_min_part_hours_passed")
    assert site.step()["written"] == ["object.ring.gz"]


def test_a_drained_disk_leaves_in_a_step_of_its_own(site):
    site.servers[0]["disks"] = {"ssd0": {"account": "drain"}}
    site.step("--alpha", 1)
    assert site.disks("account")["127.0.1.1", "ssd0"]["parts"] == 0
    last = site.step()
    assert last["replicas_moved"] == 0
    assert last["rings"][0]["step"]["removed"] == ["127.0.1.1:6202/ssd0"]
    assert ("127.0.1.1", "ssd0") in site.disks("container")
    summary = (site.rings / "cluster-steps" / "last-step.txt").read_text()
    assert summary.startswith("Write 1 ring, moving no data\n\naccount: written as version")


def test_an_edit_in_the_middle_of_a_change_takes_over(site):
    site.servers[0]["object"] = "drain"
    site.step()
    site.step()
    del site.servers[0]["object"]
    site.servers[1]["disks"] = {"sdc": {"object": "failed"}}
    site.finish()
    in_zone = [dev for dev in site.disks("object").values() if dev["zone"] == 1]
    assert [site.asked_weight("object", dev["ip"], dev["device"]) for dev in in_zone] == [8000] * 5
    assert [dev["parts"] for dev in in_zone] == [pytest.approx(256 / 5, abs=2)] * 5


def test_weights_that_would_cost_a_zone_are_noted_and_the_zones_are_kept(site):
    for each in site.servers[:2]:
        each["object"] = {"weight": 20000}
    assert "to keep failure domains" in sentences(site.run("plan"), "warnings")
    site.finish()
    assert site.asked_weight("object", "127.0.1.1", "sdc") == 20000
    assert all(len({address[:7] for address, _ in disks}) == 3
               for disks in placement(site.builder("object")))


def test_ports_settings_and_replicas_change_without_a_move(site):
    site.described["rings"]["object"].update(port_per_disk=True, overload=0.1, replicas=3.5)
    assert site.run("plan")["replicas_to_move"] == 128
    assert site.finish() == (2, {})
    builder = site.builder("object")
    assert (builder.overload, builder.replicas) == (0.1, 3.5)
    assert [dev["port"] for dev in builder.devs[:4]] == [6200, 6201, 6202, 6200]
    site.servers[0]["object"] = "drain"
    site.finish()
    assert sorted({len(disks) for disks in placement(site.builder("object"))}) == [3, 4]


@pytest.mark.parametrize("edit, words", [
    (lambda site: site.servers.pop(), "127.0.3.2 holds replicas on ssd0"),
    (lambda site: [each.update(state="drain") for each in site.servers[:2]], "a failure domain"),
    (lambda site: [each.update(state="failed") for each in site.servers[::2]], "the last copy"),
    (lambda site: site.described["rings"]["object"].update(part_power=9), "part_power 8"),
    (lambda site: site.described["rings"]["object-1"].update(replicas=7), "erasure-coded"),
    (lambda site: site.path("object").unlink(), "a ring but no builder"),
])
def test_a_refusal_leaves_every_ring_alone(site, edit, words):
    site.described["rings"]["account"]["min_part_hours"] = 1
    edit(site)
    before = site.files()
    for report in site.run("plan", expect=1), site.step(expect=1):
        assert words in sentences(report, "refusals")
    assert site.files() == before


def test_a_hand_edit_is_reverted_or_kept_only_on_request(site):
    swift_ring_builder(site.path("object"), "set_weight", "127.0.1.1/sdc", "6000")
    swift_ring_builder(site.path("object"), "rebalance")
    before = site.files()
    assert "sdc was given the weight 6000" in sentences(site.step(expect=1), "drift")
    assert site.files() == before
    assert site.step("--keep-weights")["done"]
    site.servers[0]["disks"] = {"sdc": {"object": {"weight": 4000}}}
    site.finish()
    assert site.asked_weight("object", "127.0.1.1", "sdc") == 3000
    site.described["rings"]["object"]["balance_by_speed"] = False
    site.finish()
    assert site.asked_weight("object", "127.0.1.1", "sdc") == 4000

    swift_ring_builder(site.path("object"), "remove", "127.0.2.1/sdc")
    swift_ring_builder(site.path("object"), "rebalance")
    assert "removed by hand" in sentences(site.run("plan", expect=1), "drift")
    site.finish("--revert-drift")
    assert site.asked_weight("object", "127.0.2.1", "sdc") == 8000


def test_a_step_that_was_cut_off_before_its_ring_is_completed(site):
    kept = {path: path.read_bytes() for path in
            (site.rings / "object.ring.gz", site.rings / "cluster-steps" / "object.json")}
    site.servers[0]["object"] = {"weight": 4000}
    site.step()
    written = placement(site.builder("object"))
    shutil.move(site.rings / "cluster-steps" / "object.json",
                site.rings / "cluster-steps" / "object.next.json")
    for path, content in kept.items():
        path.write_bytes(content)
    assert site.step()["written"] == ["object.ring.gz"]
    assert placement(validated(site.path("object"))) == written


def test_no_step_follows_a_ring_that_is_not_the_builders(site):
    old_ring = (site.rings / "object.ring.gz").read_bytes()
    site.servers[0]["object"] = {"weight": 4000}
    site.step()
    (site.rings / "object.ring.gz").write_bytes(old_ring)
    assert "not made from this builder" in site.step(expect=1)["rings"][2]["step"]["reason"]


def test_a_damaged_or_newer_record_is_named(site):
    record = site.rings / "cluster-steps" / "object.json"
    for text in record.read_text().replace('"version": 1', '"version": 2'), "{}", "<<<<<<<":
        record.write_text(text)
        done = site.bacos.run("cluster", "plan", site.file, "--swift-dir", site.rings, expect=2)
        assert "object.json" in done.stderr


def test_a_disk_that_leaves_one_ring_is_not_to_be_unplugged_while_another_keeps_it(site):
    site.servers[0]["disks"] = {"sdc": {"object": "drain"}}
    site.step("--alpha", 1)
    assert "do not unplug 127.0.1.1/sdc, which is still in the object-1 ring" in sentences(
        site.step(), "risks")
