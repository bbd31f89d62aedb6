"""How a real daemon reads nodes that are set up as production clusters have them."""
import subprocess

import pytest
from swift.common.ring import RingBuilder

from tests.api.serving import TOKENS, Daemon, free_port, wait_for
from tests.cli.swift_node import TOKEN, SwiftNode
from tests.release.cluster import real_etcd, service
from tests.release.stand_ins import ObjectServer


class CountingServer(ObjectServer):
    """Its recon calls every disk unmounted, as Swift's does for plain folders."""
    mounted, asked = False, 0

    def answer(self, request, body):
        self.asked += request.path.startswith("/recon/replication")
        return super().answer(request, body)


@pytest.fixture
def node(bacos, tmp_path):
    """With a port for each disk, and a replication address on which nothing listens."""
    node = SwiftNode(bacos, tmp_path)
    node.ports, node.api = [free_port() for _ in range(3)], ("127.0.0.1", free_port())
    builder = RingBuilder(4, 2, 0)
    for zone, (disk, port) in enumerate(zip(("sda", "sdb", "sdc"), node.ports)):
        builder.add_dev(dict(region=1, zone=zone, ip="127.0.0.1", port=port, device=disk, weight=1,
                             replication_ip="127.0.0.2", replication_port=port))
    builder.rebalance(seed=1)
    builder.save(str(node.swift_dir / "object.builder"))
    builder.get_ring().save(str(node.ring_file))
    node.config = tmp_path / "bacos.toml"
    node.config.write_text(f"""
        state_dir = "state"
        cluster = {{swift_dir = "swift", staging = true}}
        agents = {{port = {node.agent_port}, token = "{TOKEN}"}}
        telemetry.statsd = ""
        classify.automatic = false
        balance.cycle_seconds = 0.1
        api.listen = "127.0.0.1:{node.api[1]}"
        {TOKENS}""")
    return node


def cycles(api):
    try:
        return api.get("/v1/status")["cycles"]
    except OSError:
        return 0


def test_ports_take_turns_and_plain_folders_count_as_disks(bacos, node):
    first, second = (CountingServer(("127.0.0.1", port), node.folder) for port in node.ports[:2])
    with first, second, node.agent(), service(node.api, bacos.path, "daemon", "--config",
                                              node.config):
        api = Daemon("http://%s:%d" % node.api)
        wait_for(lambda: cycles(api) >= 20)
        assert first.asked + second.asked < 1.7 * cycles(api)  # the silent one's turn costs two
        assert [disk["mounted"] for disk in api.get("/v1/devices")["devices"]] == [True] * 3
        assert [alert["subject"] for alert in api.get("/v1/alerts")["alerts"]
                if "object server does not answer" in alert["message"]] == ["127.0.0.1/sdc"]


def test_doctor_finds_a_replication_address_that_cannot_be_reached(bacos, node):
    checks = bacos.json("doctor", "--config", node.config, "--listen-seconds", 0, expect=1)
    assert "127.0.0.2" in str([each for each in checks["checks"] if each["check"] == "replication"])


def test_the_agent_finds_a_full_swift_folder(node):
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=512k", "none", node.swift_dir],
                      capture_output=True).returncode:
        pytest.skip("cannot mount a small file system")
    try:
        with node.agent():
            (problem,) = node.call("GET", "/checks")[1]["problems"]
    finally:
        subprocess.run(["umount", node.swift_dir], check=True)
    assert "too little for a new ring" in problem["what"]


def test_training_is_refused_beside_a_leader_elsewhere(bacos, node, tmp_path):
    with real_etcd(tmp_path) as (url, _):
        node.config.write_text(f'etcd.endpoints = ["{url}"]\n' + node.config.read_text())
        elsewhere = tmp_path / "elsewhere.toml"
        elsewhere.write_text('name = "far"\n' + node.config.read_text().replace('"state"', '"far"'))
        with service(node.api, bacos.path, "daemon", "--config", elsewhere):
            wait_for(lambda: cycles(Daemon("http://%s:%d" % node.api)))
            refusal = bacos.run("train", "--restore", "--config", node.config, expect=1).stderr
    assert "far leads" in refusal
