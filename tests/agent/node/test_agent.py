"""`bacos agent` through its routes."""
import gzip
import hashlib
import os
import signal
import ssl
import subprocess

import pytest
from swift.common.ring import RingData

from tests.cli.swift_node import DISKS, SwiftNode, eventually, skip_unless_measurable


@pytest.fixture
def node(bacos, tmp_path):
    return SwiftNode(bacos, tmp_path)


@pytest.fixture
def agent(node):
    with node.agent():
        yield node


def cut_rows(ring):
    """Swift loads this without a word, and four replicas vanish."""
    return gzip.compress(gzip.decompress(ring)[:-8])


def test_installs_a_newer_ring_and_leaves_the_same_one_untouched(agent):
    ring = agent.next_ring()
    assert agent.install(ring) == 200
    assert RingData.load(str(agent.ring_file)).version == agent.builder.version
    assert agent.status()["rings"] == [dict(name="object", md5=hashlib.md5(ring).hexdigest(),
                                            version=agent.builder.version, fault="")]
    written = agent.ring_file.stat()
    assert agent.install(ring) == 200
    assert agent.ring_file.stat().st_mtime_ns == written.st_mtime_ns
    recompressed = gzip.compress(gzip.decompress(ring), 1)
    assert agent.install(recompressed) == 200
    assert agent.ring_file.read_bytes() == recompressed


def test_takes_only_authenticated_valid_newer_rings(agent):
    older, present = agent.next_ring(), agent.next_ring()
    assert agent.install(present) == 200
    rival = agent.new_builder()
    rival.version = agent.builder.version
    other_power = agent.new_builder(part_power=5)
    other_power.version = 1000
    newer = agent.next_ring()

    assert agent.install(newer, token="wrong") == 401
    assert agent.install(newer[:-20]) == 400
    assert agent.install(newer, name="..%2Fobject") == 400
    assert agent.install(newer, fence="") == 400
    for refused in (older, cut_rows(newer), agent.ring_bytes(rival), agent.ring_bytes(other_power)):
        assert agent.install(refused) == 409
    assert agent.ring_file.read_bytes() == present
    assert sorted(os.listdir(agent.swift_dir)) == ["object.builder", "object.ring.gz", "swift.conf"]


@pytest.mark.parametrize("damage", ["truncated", "cut rows", "old", "missing"])
def test_reports_and_repairs_a_damaged_ring(agent, damage):
    older, present = agent.next_ring(), agent.next_ring()
    assert agent.install(present) == 200
    agent.ring_file.unlink()
    if damage != "missing":
        agent.ring_file.write_bytes({"old": older, "truncated": present[:-20],
                                     "cut rows": cut_rows(present)}[damage])
    assert "object.ring.gz" in agent.status()["rings"][0]["fault"]
    assert agent.install(older) == 409
    assert agent.install(present) == 200
    assert agent.status()["rings"][0]["fault"] == ""


def test_a_former_leader_publishes_nothing_even_after_a_crash(node):
    before = node.ring_file.read_bytes()
    with node.agent():
        assert node.call("PUT", "/fence?fence=8") == (200, {"fence": 8})
        node.process.kill()
    with node.agent():
        assert node.install(node.next_ring(), fence=7) == 412
        assert node.call("PUT", "/read-weights?fence=7", b'{"policies": {}}')[0] == 412
        assert node.ring_file.read_bytes() == before
        assert node.status()["read_weights_md5"] == ""
        assert node.install(node.next_ring(), fence=9) == 200
        assert node.call("PUT", "/fence?fence=8")[0] == 412


def test_damaged_state_stops_the_start_and_is_kept(bacos, node):
    state = node.folder / "agent-state" / "agent-state.json"
    state.parent.mkdir()
    state.write_text('{"version": 1, "fen')
    assert "is damaged" in bacos.run("agent", "--config", node.agent_config, expect=2).stderr
    assert state.read_text() == '{"version": 1, "fen'


def test_installs_only_read_weights_that_the_plug_in_takes(agent):
    good = b'{"version": 1, "policies": {"0": {"2": 0, "1": 1.5}}}'
    assert agent.call("PUT", "/read-weights?fence=1", good)[0] == 200
    for bad in (b"[]", good[:-1], good.replace(b"1.5", b"-1"), good.replace(b'"2"', b'"sda"')):
        assert agent.call("PUT", "/read-weights?fence=1", bad)[0] == 400
    assert (agent.swift_dir / "read-weights.json").read_bytes() == good


def test_a_disk_is_named_without_a_path(agent):
    assert agent.call("GET", "/disks/..%2Fnode%2Fsda/empty")[0] == 400


@pytest.mark.parametrize("kind", ["accounts", "containers", "objects", "objects-7"])
def test_a_disk_with_any_partition_is_not_empty(agent, kind):
    (agent.devices / "sda" / "tmp" / "1" / "abc").mkdir(parents=True)
    assert agent.call("GET", "/disks/sda/empty") == (200, {"empty": True})
    (agent.devices / "sda" / kind / "1" / "abc").mkdir(parents=True)
    assert agent.call("GET", "/disks/sda/empty") == (200, {"empty": False})


def test_a_disk_with_an_undelivered_container_update_is_not_empty(agent):
    updates = agent.devices / "sda" / "async_pending-1" / "abc"
    updates.mkdir(parents=True)
    assert agent.call("GET", "/disks/sda/empty") == (200, {"empty": True})
    (updates / "0123abc-1767261600.00000").touch()
    assert agent.call("GET", "/disks/sda/empty") == (200, {"empty": False})


def test_an_unmounted_disk_is_neither_empty_nor_written_to(node):
    node.configure_agent(mount_check=True)
    (node.devices / "sdb" / ".ismount").touch()
    with node.agent():
        assert [disk["mounted"] for disk in node.status()["disks"]] == [False, True, False]
        assert node.call("GET", "/disks/sda/empty")[0] == 409
        assert node.call("POST", "/disks/sda/fio")[0] == 409
    assert not os.listdir(node.devices / "sda")


def test_probes_each_disk(node):
    skip_unless_measurable(node.folder)
    node.configure_agent(probe_seconds=0.02)
    with node.agent():
        eventually(lambda: all((d["probe"] or {}).get("count", 0) > 1
                               for d in node.status()["disks"]))
        disks = node.status()["disks"]
    assert tuple(disk["name"] for disk in disks) == DISKS
    space = os.statvfs(node.devices)
    assert disks[0]["size_bytes"] == space.f_blocks * space.f_frsize


def test_runs_fio_once_per_disk_and_stops_it_on_exit(agent):
    skip_unless_measurable(agent.folder)
    assert agent.call("POST", "/disks/sda/fio", b'{"seconds": 0}')[0] == 400
    code, job = agent.call("POST", "/disks/sda/fio", b'{"size_mib": 1, "seconds": 600}')
    assert code == 202
    assert agent.call("POST", "/disks/sda/fio")[1]["id"] == job["id"]
    eventually(lambda: agent.call("GET", f"/jobs/{job['id']}")[1]["state"] == "running")
    agent.process.terminate()
    assert agent.process.wait(timeout=20) == 0
    assert not os.listdir(agent.devices / "sda")


def test_serves_a_proxy_over_tls_and_reloads_its_token(node):
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=agent",
                    "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", "key", "-out", "crt"],
                   cwd=node.folder, check=True, capture_output=True)
    settings = dict(tls_certificate="crt", tls_key="key", devices_dir="absent")
    node.configure_agent(**settings)
    node.tls = ssl.create_default_context(cafile=node.folder / "crt")
    with node.agent():
        assert node.status()["disks"] == []
        node.configure_agent(token="changed", **settings)
        node.process.send_signal(signal.SIGHUP)
        eventually(lambda: node.call("GET", "/status")[0] == 401)
        assert node.call("GET", "/status", token="changed")[0] == 200


@pytest.mark.parametrize("change, cause", [
    (dict(token=""), "token_file is needed"), (dict(prot=1), "the nearest is agent.port"),
    (dict(swift_dir="absent"), "must be a folder"), (dict(tls_key="key"), "together")])
def test_refuses_a_bad_configuration(bacos, node, change, cause):
    node.configure_agent(**change)
    assert cause in bacos.run("agent", "--config", node.agent_config, expect=2).stderr
