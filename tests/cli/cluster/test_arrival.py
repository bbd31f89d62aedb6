"""What `bacos cluster step` asks the servers before it writes."""
import contextlib
import json
import shutil

import pytest

from tests.api.serving import free_port
from tests.cli.cluster.sites import Site, four_rings, placement, ring_entry, sentences, server
from tests.cli.cluster.stand_ins import DISK_BYTES, StandIns
from tests.interop.swift_rings import swift_ring_builder


@pytest.fixture
def servers(bacos, tmp_path):
    described = {**four_rings(), "rings": {"object": ring_entry(3, part_power=6)},
                 "layouts": {"dense": {"object": {"disks": list("abcd"), "weight": 100}}}}
    with contextlib.closing(StandIns(Site(bacos, tmp_path, described))) as made:
        made.site.step()
        made.deploy()
        made.replicate()
        yield made


def step(servers, *options, expect=0):
    return servers.site.run("step", *options, expect=expect)["rings"][0]["step"]


def test_a_step_waits_until_the_last_is_deployed_and_has_arrived(servers):
    servers.site.servers[0]["state"] = "drain"
    assert step(servers, "--alpha", 1)["replicas_left"] == 0
    assert "not yet deployed on 127.0.1.1 and 5 other" in step(servers, expect=1)["reason"]
    servers.deploy()
    assert "still holds it" in step(servers, expect=1)["reason"]
    assert ("127.0.1.1", "a") in servers.site.disks("object")
    servers.replicate()
    assert len(step(servers)["removed"]) == 4
    assert step(servers)["status"] == "done"


def test_the_last_step_is_followed_until_it_has_arrived(servers):
    servers.site.servers[0]["weight"] = 50
    step(servers, "--alpha", 1)
    servers.deploy()
    assert step(servers)["status"] == "arriving"
    servers.replicate()
    assert step(servers)["status"] == "done"


def test_lost_copies_do_not_wait_for_the_last_step(servers):
    servers.site.servers[0]["state"] = "drain"
    before = placement(servers.site.builder("object"))
    step(servers)
    servers.deploy()
    first = placement(servers.site.builder("object"))
    servers.site.servers[2]["disks"] = {"a": "failed"}
    made = step(servers)
    assert made["replicas_moved"] == made["replicas_restored"] > 0
    second = placement(servers.site.builder("object"))
    assert not [part for part in range(64) if before[part] != first[part] != second[part]]


def test_a_partition_that_lacks_a_copy_keeps_its_others(servers):
    before = placement(servers.site.builder("object"))
    part = next(part for part, disks in enumerate(before) if ("127.0.1.1", "a") in disks)
    address, disk = next(each for each in before[part] if each[0] != "127.0.1.1")
    servers.nodes[address].partitions[disk].remove(part)
    servers.site.servers[0]["state"] = "drain"
    made = step(servers, "--alpha", 1)
    assert (made["partitions_held"], made["replicas_left"]) == (1, 1)
    assert placement(servers.site.builder("object"))[part] == before[part]


def test_a_disk_that_another_tool_emptied_stays_until_its_data_is_elsewhere(servers):
    swift_ring_builder(servers.site.path("object"), "set_weight", "127.0.1.1/a", "0")
    swift_ring_builder(servers.site.path("object"), "rebalance")
    servers.deploy()
    servers.site.servers[0]["disks"] = {"a": "drain"}
    assert "must wait for replication" in step(servers, expect=1)["reason"]
    servers.replicate()
    assert len(step(servers)["removed"]) == 1


def test_nothing_is_written_for_a_missing_disk_a_full_one_or_silent_servers(servers):
    site, before = servers.site, servers.site.files()
    site.servers.append(server(1, 3))
    del servers.start(site.servers[-1]).partitions["d"]
    assert "127.0.1.3/d is to join, but is not mounted" in sentences(site.run("step", expect=1),
                                                                     "refusals")
    site.servers.pop()
    site.servers[0]["state"] = "drain"
    assert site.run("plan", "--ask-servers")["rings"][0]["seconds"] > 0
    for node in servers.nodes.values():
        node.used_bytes = DISK_BYTES // 2
    assert site.run("plan")["rings"][0]["bytes_to_move"] is None
    assert "past 85%" in sentences(site.run("step", expect=1), "refusals")
    for node in servers.nodes.values():
        node.is_broken = True
    assert "24 of 24 disks are down" in step(servers, expect=1)["reason"]
    assert site.files() == before


def test_no_new_ring_is_made_for_servers_that_have_one(servers):
    site = servers.site
    for name in ("object.builder", "object.ring.gz"):
        (site.rings / name).unlink()
    assert "has a record of this ring" in sentences(site.step(expect=1), "refusals")
    shutil.rmtree(site.rings / "cluster-steps")
    assert "127.0.1.1 already has object.ring.gz" in sentences(site.run("step", expect=1),
                                                               "refusals")
    assert not site.path("object").exists()


def test_a_copy_that_is_on_its_way_does_not_stand_for_the_last_one(servers):
    site = servers.site

    def mark(disk, state):
        entry = next(each for each in site.servers if each["address"] == disk[0])
        entry["disks"] = {disk[1]: state}

    *first, last = placement(site.builder("object"))[0]
    for disk in first:
        mark(disk, "failed")
    step(servers)
    servers.deploy()
    mark(last, "failed")
    assert "was not seen to arrive" in sentences(site.run("step", expect=1), "refusals")
    assert "failed disks wait too" in site.bacos.run(
        "cluster", "step", site.file, "--swift-dir", site.rings, expect=1).stdout
    site.described["rings"]["object"]["allow_data_loss"] = True
    assert step(servers)["replicas_restored"] > 0


def test_after_a_day_a_straggler_waits_alone(servers):
    site, node = servers.site, servers.nodes["127.0.1.1"]
    site.servers[0]["state"] = "drain"
    step(servers)
    servers.deploy()
    before = dict(node.partitions)
    servers.replicate()
    disk = next(disk for disk in before if before[disk] != node.partitions[disk])
    stuck = min(before[disk] - node.partitions[disk])
    node.partitions[disk].add(stuck)
    assert "still holds it" in step(servers, expect=1)["reason"]

    record = json.loads((path := site.rings / "cluster-steps/object.json").read_text())
    path.write_text(json.dumps({**record, "deployed_at": record["deployed_at"] - 25 * 3600}))
    assert step(servers, "--alpha", 1)["partitions_held"] == 1
    servers.deploy()
    servers.replicate()
    node.partitions[disk].add(stuck)
    step(servers, expect=1)
    assert ("127.0.1.1", disk) in site.disks("object")


def test_a_disk_that_got_weight_0_first_is_removed_although_another_is_down(servers):
    servers.site.servers[0]["disks"] = {"a": {"weight": 0}}
    step(servers, "--alpha", 1)
    servers.deploy()
    servers.replicate()
    assert step(servers)["status"] == "done"
    del servers.nodes["127.0.2.1"].partitions["a"]
    servers.site.servers[0]["disks"] = {"a": "drain"}
    assert len(step(servers)["removed"]) == 1


def test_a_wrong_port_is_a_risk_and_can_be_corrected(servers):
    site = servers.site
    ports = [entry["port"] for entry in site.servers]
    for entry in site.servers:
        entry["port"] = free_port()
    assert "nothing answers yet on 6 new ports" in sentences(site.run("step"), "risks")
    for entry, port in zip(site.servers, ports):
        entry["port"] = port
    assert step(servers)["status"] == "written"
    assert {dev["port"] for dev in site.disks("object").values()} == set(ports)


def test_databases_are_not_charged_with_the_objects_beside_them(servers):
    site = servers.site
    site.described["rings"]["account"] = ring_entry(3, part_power=5)
    site.described["layouts"]["dense"]["account"] = {"disks": list("abcd"), "weight": 100}
    with contextlib.closing(StandIns(site)) as account_servers:
        for entry in site.servers:
            entry["account"] = {"port": entry.pop("port")}
            entry["object"] = {"port": servers.nodes[entry["address"]].server_port}
            account_servers.nodes[entry["address"]].used_bytes = DISK_BYTES * 8 // 10
        site.step()
        site.servers[0]["disks"] = {"a": {"account": "drain"}}
        (account,) = [ring for ring in site.run("plan", "--ask-servers")["rings"]
                      if ring["ring"] == "account"]
    assert 0 < account["bytes_to_move"] < DISK_BYTES / 50
