"""The agent's mover, with programs that only note how they are run in the place of Swift's."""
import hashlib
import json
import shutil
from pathlib import Path

import pytest

from tests.cli.swift_node import SwiftNode, eventually

PROGRAM = """#!/bin/sh
echo "${{0##*/}} $*" >> {folder}/commands
[ -e {folder}/fail ] && echo "no such section" >&2 && exit 3
[ -e {folder}/finish ] && exit 0
sleep 120 &
echo $$ $! > {folder}/pids.new && mv {folder}/pids.new {folder}/pids
wait
"""


class MoverNode(SwiftNode):
    def __init__(self, bacos, folder):
        super().__init__(bacos, folder)
        for name in ("object-replicator", "object-reconstructor", "container-replicator"):
            (folder / f"swift-{name}").write_text(PROGRAM.format(folder=folder))
            (folder / f"swift-{name}").chmod(0o755)
        for name in ("object-sda.conf", "container-server.conf"):
            (folder / name).touch()
        shutil.copy(self.ring_file, self.swift_dir / "container.ring.gz")
        with open(self.agent_config, "a") as config:
            config.write('[mover]\nenabled = true\nprograms_dir = "."\n'
                         'object_config = "object-{disk}.conf"\n')

    def run(self, **changes):
        return dict(id="1", ring="object", erasure_coded=False, disk="sda", partitions=[0, 15],
                    ring_md5=hashlib.md5(self.ring_file.read_bytes()).hexdigest(),
                    share=1) | changes

    def order(self, *runs, fence=1, lease_seconds=60):
        body = json.dumps({"runs": runs, "lease_seconds": lease_seconds}).encode()
        return self.call("PUT", f"/copies?fence={fence}", body)

    def report_when_ended(self, run):
        return eventually(lambda: [each for each in self.order(run)[1]["runs"] if each["ended"]])[0]

    def start_a_copy(self, **options):
        """Returns the ids of the program and of its child."""
        assert self.order(self.run(), **options)[0] == 200
        eventually((self.folder / "pids").exists)
        return (self.folder / "pids").read_text().split()


def state_of(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0]
    except (FileNotFoundError, ProcessLookupError):
        return "Z"


@pytest.fixture
def node(bacos, tmp_path):
    with MoverNode(bacos, tmp_path).agent() as node:
        yield node


def test_each_kind_of_ring_gets_its_program_once(node):
    (node.folder / "finish").touch()
    for run in (node.run(), node.run(id="2", erasure_coded=True),
                node.run(id="3", ring="container")):
        assert node.report_when_ended(run)["error"] == ""
        node.order(run)
    chosen = "--once --devices=sda --partitions=0,15"
    assert (node.folder / "commands").read_text().replace(f"{node.folder}/", "").splitlines() == [
        f"swift-object-replicator object-sda.conf {chosen} --policies=0",
        f"swift-object-reconstructor object-sda.conf {chosen}",
        f"swift-container-replicator container-server.conf {chosen}"]


def test_takes_only_what_its_own_ring_has(node):
    (node.devices / "sdz").mkdir()
    (node.devices / "sdc").rmdir()
    for number, (changes, cause) in enumerate([
            (dict(partitions=[]), "1 to 500 partitions"),
            (dict(partitions=[16]), "no partition 16"),
            (dict(disk=""), "no usable disk"), (dict(disk="sda,sdb"), "no usable disk"),
            (dict(disk="sdz"), "no usable disk"), (dict(disk="sdc"), "sdc"),
            (dict(disk="sdb"), "object-sdb.conf"), (dict(ring="../object"), "no ring named"),
            (dict(ring="account"), "not the ring"), (dict(ring_md5="0"), "not the ring")]):
        assert cause in node.report_when_ended(node.run(id=str(number), **changes))["error"]
    for partition in (-1, "1,2"):
        assert node.order(node.run(partitions=[partition]))[0] == 400
    assert not (node.folder / "commands").exists()


def test_says_why_a_program_failed(node):
    (node.folder / "fail").touch()
    assert "ended with 3: no such section" in node.report_when_ended(node.run())["error"]
    assert "object-sdb.conf" in str(node.call("GET", "/checks")[1]["problems"])


@pytest.mark.parametrize("ending", ["dropped", "fenced", "lease", "killed", "killed in a pause"])
def test_no_process_is_left_behind(node, ending):
    pids = node.start_a_copy()
    if ending == "dropped":
        node.order()
    elif ending == "fenced":
        node.call("PUT", "/fence?fence=2", b"")
        assert node.order(node.run(id="2"), fence=1)[0] == 412
    elif ending == "lease":
        node.order(node.run(), lease_seconds=0.1)
    else:
        if ending == "killed in a pause":
            node.order(node.run(share=0))
            eventually(lambda: set(map(state_of, pids)) == {"T"})
        node.process.kill()
    eventually(lambda: set(map(state_of, pids)) == {"Z"})


def test_is_off_unless_enabled(bacos, tmp_path):
    node = MoverNode(bacos, tmp_path)
    node.configure_agent()
    with node.agent():
        status, problem = node.order(node.run())
    assert status == 409 and "enabled = true" in problem["detail"]
