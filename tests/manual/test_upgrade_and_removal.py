"""The numbered steps for upgrading, going back and removing, with a stand-in for systemd."""
import contextlib
import re

import pytest
from paste.deploy import loadwsgi
from swift.proxy import server

from tests.api.serving import wait_for
from tests.manual.pages import PAGES, ROOT, listing_of, run_as_printed
from tests.release.cluster import Cluster


class Machine(contextlib.ExitStack):
    """Holds a release's state, with rollouts under way. Closing it stops the daemon."""

    def __init__(self, bacos, cluster):
        super().__init__()
        self.bacos, self.cluster = bacos, cluster
        self.start()

    def start(self):
        self.api = self.enter_context(self.cluster.daemon(self.bacos.path))

    def run(self, command):
        if command == "systemctl start bacos":
            self.start()
        elif command in ("systemctl stop bacos", "apt remove bacos"):
            self.close()
        elif not command.startswith(("apt install", "systemctl restart swift-proxy")):
            run_as_printed(self.bacos, command.replace("/etc/swift", "swift"), self.cluster.folder,
                           {"/var/lib/bacos": "state"}, self.cluster.environment)

    def follow(self, heading):
        section = PAGES["upgrade"].split(f"\n## {heading}\n")[1].split("\n## ")[0]
        commands = re.findall(r"^ +sudo (.*)", re.sub(r"\\\n\s*", "", section), re.MULTILINE)
        assert commands
        for command in commands:
            self.run(command)

    def active_rollouts(self):
        return {each["id"]: each["state"] for each in self.api.get("/v1/rollouts")["rollouts"]
                if each["active"]}


@pytest.fixture
def machine(bacos, tmp_path):
    with Cluster(tmp_path, min(ROOT.glob("tests/release/*/stored"))) as cluster:
        cluster.set_servers(keeps=True)
        with Machine(bacos, cluster) as started:
            yield started


def test_an_upgrade_and_the_way_back_keep_the_rollouts(machine):
    for rollout, state in machine.active_rollouts().items():
        if state != "paused":
            machine.run(f"bacos pause {rollout}")
    paused = machine.active_rollouts()
    assert set(paused.values()) == {"paused"}
    machine.follow("Upgrading")
    assert machine.active_rollouts() == paused
    machine.run(f"bacos resume {min(paused)}")
    assert machine.active_rollouts() != paused
    machine.follow("Going back")
    assert machine.active_rollouts() == paused


def test_removal_leaves_stock_swift(machine):
    proxy_conf = machine.cluster.folder / "swift" / "proxy-server.conf"
    proxy_conf.write_text(listing_of("live-routing", "[app:proxy-server]"))
    for rollout in machine.active_rollouts():
        machine.run(f"bacos cancel {rollout}")
    wait_for(lambda: not machine.active_rollouts())
    machine.follow("Removing")
    app = loadwsgi.loadcontext(loadwsgi.APP, f"config:{proxy_conf}", name="proxy-server")
    assert app.object is server.app_factory and "bacos_routing" not in app.local_conf
    assert machine.cluster.process.returncode == 0
