"""`bacos top`, on a state file that the plug-in's own code writes."""
import contextlib
import os
import pty
import random
import re
import shlex
import subprocess
import threading

import pytest
from bacos_routing import state
from bacos_routing.meter import Meter

from tests.cli.swift_node import SwiftNode, eventually
from tests.manual.pages import PAGES

SLOW = ("::1", 6200, "it's")


@contextlib.contextmanager
def traffic(folder, slowdown):
    """Eight disks that take 50 ms for a read, and a ninth."""
    meter, stop, draw = Meter(state.State(str(folder))), threading.Event(), random.Random(1)
    rows = [meter.state.row_of(("127.0.0.1", 6200, f"d{n}"), "object") for n in range(8)]
    last = meter.state.row_of(SLOW, "object")
    meter.state.row_of(("127.0.0.1", 6201, "idle"), "container")
    meter.begin(rows[0], 0.0)

    def serve():
        while not stop.wait(0.01):
            for row in [*rows, last] * 10:
                service_s = 0.05 * draw.uniform(0.25, 1.75) * (slowdown if row == last else 1)
                meter.served(row, 2 * service_s, ahead=1, now=0)
            for row, counter in enumerate([state.WRITES, state.ERRORS, state.HEDGES], 1):
                meter.count(rows[row], counter)

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        yield meter
    finally:
        stop.set()
        thread.join()


def top(folder, seconds=0.5):
    return "top", "--state-dir", folder, "--seconds", seconds


def test_shows_what_the_workers_counted(bacos, tmp_path):
    with traffic(tmp_path, slowdown=1):
        state.State(str(tmp_path), state.SHADOWING).bytes[state.ROWS_AT + state.LOADS_AT + 2] = 9
        document = bacos.json(*top(tmp_path))
    assert (document["routing_workers"], document["shadowing_workers"]) == (1, 0)  # one has died
    assert document["slow_disks"] == [] and document["disks_judged"] == 9
    disks = {disk["disk"].partition("/")[2]: disk for disk in document["disks"]}
    assert "idle" not in disks and next(iter(disks)) == "d2"
    for name, key in [("d0", "load"), ("d1", "writes_per_second"), ("d2", "errors"),
                      ("d3", "hedges")]:
        assert [other for other in disks if disks[other][key]] == [name]
    assert disks["d0"]["load"] == 1
    assert document["all"]["service_ms"] == pytest.approx(50, rel=0.15)
    assert document["all"]["first_byte_p50_ms"] == pytest.approx(100, rel=0.15)


def test_names_a_slow_disk_with_a_command_that_drains_just_that_one(bacos, tmp_path):
    (printed,) = re.findall(r"^ +(bacos top .*)", PAGES["top"], re.MULTILINE)
    with traffic(tmp_path, slowdown=3):
        text = bacos.run(*printed.replace("60", "0.5").split()[1:], "--state-dir", tmp_path,
                         "--disks", 2, expect=1).stdout
    assert "[::1]:6200/it's is slow." in text and "8 peers take" in text and "and 7 more" in text
    builder = tmp_path / "object.builder"
    bacos.run("ring", "create", builder, 4, 1, 1)
    bacos.run("ring", "add", builder, "z1-[::1]:6200/it's", 1, "z1-[::1]:6200/other", 1)
    bacos.run(*shlex.split(text.split("by hand:")[1].splitlines()[0])[1:], cwd=tmp_path)
    assert [disk["weight"] for disk in bacos.json("ring", "show", builder)["devices"]] == [0, 1]


def test_a_terminal_is_redrawn(bacos, tmp_path):
    ours, theirs = pty.openpty()
    with traffic(tmp_path, slowdown=1), subprocess.Popen(
            [bacos.path, "top", "--state-dir", tmp_path], stdout=theirs) as process:
        os.close(theirs)
        shown = b""
        while shown.count(b"live routing in 1 worker") < 2:
            shown += os.read(ours, 4096)
        process.terminate()
    os.close(ours)
    assert shown.startswith(b"\x1b[H\x1b[2J")


def test_says_when_the_proxy_is_gone(bacos, tmp_path):
    state.State(str(tmp_path))
    assert "No worker of the proxy" in bacos.run(*top(tmp_path, 0.1)).stdout


@pytest.mark.parametrize("offset, damage, words", [
    (7, b"\2", "version 1"), (state.ROW_COUNT_AT, b"\xff" * 4, "more disks than"),
    (state.ROWS_AT + state.NAME_AT, b"[1]\0", "a disk's name"), (100, None, "cut short")])
def test_a_missing_or_damaged_file_is_named(bacos, tmp_path, offset, damage, words):
    assert "bacos_routing is live or shadow" in bacos.run(*top(tmp_path), expect=2).stderr
    state.State(str(tmp_path)).row_of(SLOW, "object")
    with open(tmp_path / state.FILE_NAME, "r+b") as file:
        file.seek(offset)
        file.write(damage) if damage else file.truncate()
    error = bacos.run(*top(tmp_path), expect=2).stderr
    assert words in error and str(tmp_path / state.FILE_NAME) in error


def test_an_agent_gives_the_daemon_the_same_figures(bacos, tmp_path):
    node = SwiftNode(bacos, tmp_path)
    node.configure_agent(routing_state_dir=str(tmp_path))
    with node.agent():
        assert node.call("GET", "/routing?seconds=60")[0] == 400
        with traffic(tmp_path, slowdown=1):
            assert node.call("GET", "/routing?seconds=60")[1]["disks"] == []
            disks = eventually(lambda: [
                disk for disk in node.call("GET", "/routing?seconds=60")[1]["disks"]
                if disk["errors"] and sum(disk["service"]["counts"]) > 10])
    assert [disk["device"] for disk in disks] == ["d2"]
