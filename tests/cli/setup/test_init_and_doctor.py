"""From a Swift folder to a healthy set-up, by way of each fault."""
import contextlib
import socket
import threading
import tomllib
from wsgiref.simple_server import make_server

import pytest
from swift.common import swob
from swift.common.middleware.recon import ReconMiddleware

from tests.cli.swift_node import SwiftNode, free_port

PROXY_CONF = """
[DEFAULT]
log_statsd_host = 127.0.0.1
log_statsd_port = {port}
[pipeline:main]
pipeline = catch_errors proxy-logging proxy-server
[filter:proxy-logging]
use = egg:swift#proxy_logging
log_msg_template = {{method}} "{{path}}" {{status_int}} {{request_time}}
[app:proxy-server]
paste.app_factory = bacos_swift:app_factory
bacos_read_weights = {swift_dir}/read-weights.json
"""


@pytest.fixture
def node(bacos, tmp_path):
    folder = tmp_path / 'a "folder" \\ é'
    folder.mkdir()
    node = SwiftNode(bacos, folder)
    node.statsd_port = free_port(socket.SOCK_DGRAM)
    node.proxy_conf = node.swift_dir / "proxy-server.conf"
    node.proxy_conf.write_text(PROXY_CONF.format(port=node.statsd_port, swift_dir=node.swift_dir))
    (node.swift_dir / "object-server").mkdir()
    (node.swift_dir / "object-server" / "1.conf").write_text(
        f"[DEFAULT]\ndevices = {node.devices}\nmount_check = no\n")
    node.out = folder / "etc"
    node.init = ("init", "--swift-dir", node.swift_dir, "--out", node.out,
                 "--state-dir", folder / "state")
    return node


def initialise(bacos, node, *options):
    """Runs init, and moves what it wrote to free ports."""
    bacos.run(*node.init, *options)
    node.agent_config, config = node.out / "agent.toml", node.out / "bacos.toml"
    node.agent_config.write_text(node.agent_config.read_text() + f"port = {node.agent_port}\n")
    text = config.read_text().replace("[agents]", f"[agents]\nport = {node.agent_port}")
    api = f'[api]\nlisten = "127.0.0.1:{free_port()}"\n'
    config.write_text(text.replace("[[api.tokens]]", api + "[[api.tokens]]"))


@contextlib.contextmanager
def recon(node):
    app = ReconMiddleware(swob.HTTPNotFound(), {"swift_dir": str(node.swift_dir)})
    with make_server("127.0.0.1", node.object_port, app) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield
        finally:
            server.shutdown()


def doctor(bacos, node, expect):
    """The failures, by check."""
    checks = bacos.json("doctor", "--config", node.out / "bacos.toml", "--listen-seconds", 0,
                        expect=expect)["checks"]
    assert all(check["fix"] for check in checks if check["verdict"] != "ok")
    return {check["check"]: check["detail"] for check in checks if check["verdict"] == "failure"}


def test_init_writes_a_configuration_that_works(bacos, node):
    initialise(bacos, node)
    config = tomllib.loads((node.out / "bacos.toml").read_text())
    assert config["telemetry"] == {"statsd": f"127.0.0.1:{node.statsd_port}"}
    assert config["balance"] == {"mode": "propose", "read_steering": True}
    assert {file.stat().st_mode & 0o777 for file in node.out.iterdir()} == {0o640}
    with node.agent(), recon(node):
        assert doctor(bacos, node, expect=0) == {}


def test_init_replaces_nothing_unasked_and_never_a_token(bacos, node):
    printed = bacos.run(*node.init).stdout
    token = (node.out / "agent.token").read_text()
    assert token.strip() not in printed
    assert "--force" in bacos.run(*node.init, expect=1).stderr
    bacos.run(*node.init, "--force")
    assert (node.out / "agent.token").read_text() == token


def test_init_writes_nothing_without_a_builder(bacos, node):
    (node.swift_dir / "object.builder").unlink()
    assert "--builder-dir" in bacos.run(*node.init, expect=2).stderr
    assert not node.out.exists()


def test_doctor_finds_what_is_not_running(bacos, node):
    initialise(bacos, node)
    with socket.socket(type=socket.SOCK_DGRAM) as squatter:
        squatter.bind(("127.0.0.1", node.statsd_port))
        assert doctor(bacos, node, expect=1).keys() == {"recon", "agents", "statsd"}


def test_doctor_finds_what_is_set_up_wrongly(bacos, node):
    initialise(bacos, node)
    node.proxy_conf.write_text(node.proxy_conf.read_text().replace("log_statsd_host", "#")
                               + "use = egg:swift#proxy\n")
    (node.devices / "sdb").rmdir()
    with node.agent(env={"PATH": str(node.folder)}), recon(node):
        failures = doctor(bacos, node, expect=1)
    assert failures.keys() == {"agents", "fio", "statsd", "plug-in"}
    assert "sdb" in failures["agents"]


def test_init_and_doctor_find_metrics_switched_off(bacos, node):
    node.proxy_conf.write_text(
        node.proxy_conf.read_text().replace("[DEFAULT]", "[DEFAULT]\nstatsd_emit_legacy = false"))
    assert "statsd_emit_legacy" in bacos.run(*node.init).stdout
    initialise(bacos, node, "--force")
    assert "switched off" in doctor(bacos, node, expect=1)["statsd"]


def test_doctor_finds_a_truncated_ring_and_a_missing_log(bacos, node):
    initialise(bacos, node, "--proxy-log", node.folder / "proxy.log")
    node.ring_file.write_bytes(node.ring_file.read_bytes()[:-20])
    assert doctor(bacos, node, expect=1).keys() == {"rings", "proxy logs"}
