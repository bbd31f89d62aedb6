"""What `bacos cluster step` asks the servers before it writes."""
import contextlib

import pytest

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
