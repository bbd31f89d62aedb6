"""`bacos init` on Swift folders as deployment tools lay them out."""
import tomllib

import pytest

from tests.cli.swift_node import SwiftNode

OBJECT_SERVER = """[DEFAULT]\ndevices = {}\n[pipeline:main]\npipeline = objects
[app:objects]\nuse = egg:swift#object\n"""
PROXY = """[DEFAULT]\nlog_statsd_host = 127.0.0.1\n[pipeline:main]\npipeline = {} proxy
[app:proxy]\nuse = egg:swift#proxy\n[filter:log]\nuse = egg:swift#proxy_logging
[filter:marked]\nuse = egg:swift#proxy_logging\naccess_log_route = subrequest
access_log_statsd_metric_prefix = subrequest\n"""


@pytest.fixture
def init(bacos, tmp_path):
    swift_dir = SwiftNode(bacos, tmp_path).swift_dir

    def run(files, *options):
        for name, text in files.items():
            (swift_dir / name).parent.mkdir(exist_ok=True)
            (swift_dir / name).write_text(text)
        return bacos.run("init", "--swift-dir", swift_dir, "--out", tmp_path / "etc", "--force",
                         "--state-dir", tmp_path / "state", *options)
    return run


def test_takes_the_object_server_from_among_other_programs_files(init, tmp_path):
    done = init({
        "object-server/a-copier.conf": OBJECT_SERVER.format("/x") + "replication_server = true\n",
        "object-server/object-expirer.conf": "[object-expirer]\ninterval = 60\n",
        "object-server/object-server.conf": OBJECT_SERVER.format("/data/")})
    agent = tomllib.loads((tmp_path / "etc" / "agent.toml").read_text())["agent"]
    assert agent["devices_dir"] == "/data"
    assert "object-server/object-server.conf" in done.stdout and done.stderr == ""


def test_says_which_of_several_servers_it_chose(init):
    done = init({f"object-server/{n}.conf": OBJECT_SERVER.format(f"/data/{n}") for n in (1, 2)})
    assert "2.conf keeps its disks in /data/2, but agent.toml names only /data/1" in done.stderr


@pytest.mark.parametrize("pipeline, missing, mixed", [
    ("cache", True, False), ("log", False, False), ("log slo log", False, True),
    ("log slo marked", False, False)])
def test_its_steps_lead_to_the_right_metrics(init, pipeline, missing, mixed):
    steps = init({"proxy-server.conf": PROXY.format(pipeline)}).stdout
    assert ("add proxy-logging to the pipeline" in steps) == missing
    assert ("access_log_statsd_metric_prefix = subrequest" in steps) == mixed


@pytest.mark.parametrize("mode", ["observe", "git"])
def test_a_mode_without_agents_writes_nothing_for_them(init, tmp_path, mode):
    steps = init({}, "--mode", mode).stdout
    config = tomllib.loads((tmp_path / "etc" / "bacos.toml").read_text())
    assert config["cluster"]["mode"] == mode and "agents" not in config
    assert {path.name for path in (tmp_path / "etc").iterdir()} == {"bacos.toml", "admin.token"}
    assert "bacos-agent" not in steps and "read_steering" not in steps
