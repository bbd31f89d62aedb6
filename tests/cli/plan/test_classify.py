"""`bacos classify`."""
import contextlib
import json
import os
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

from tests.cli.swift_node import TOKEN, SwiftNode, eventually, skip_unless_measurable

QUICK = ("--size-mib", 2, "--seconds", 0.1)


def report(folder, name, iops, error=0):
    path = folder / name
    path.write_text(json.dumps({"jobs": [{"error": error, "read": {"iops": iops}}]}))
    return path


def classes(document):
    return [device["class"] for device in document["devices"]]


def test_sorts_saved_reports_and_vendor_figures(bacos, tmp_path):
    inputs = (report(tmp_path, "a", 72.5), report(tmp_path, "b", 9000), "--iops", 80)
    given = bacos.json("classify", "--class", "ssd=1000", "--class", "hdd=75", *inputs)
    assert [device["iops"] for device in given["devices"]] == [72.5, 9000, 80]
    assert classes(given) == [None, "ssd", "hdd"]
    assert classes(bacos.json("classify", *inputs)) == ["slow", "fast", "slow"]
    assert classes(bacos.json("classify", "--identical", *inputs, expect=1)) == [
        "standard", None, "standard"]


def test_reads_other_peoples_reports(bacos, samples):
    files = sorted((samples / "fio").glob("*.json"))
    found = bacos.json("classify", "--class", "hdd=0", "--class", "ssd=1000", *files, expect=1)
    assert [round(device["iops"], 2) for device in found["devices"]] == [72.05, 8706.99, 10102.6]
    assert classes(found) == ["hdd", "ssd", None]
    assert [flag["doubt"] for flag in found["devices"][2]["flags"]] == ["interrupted"]


def test_runs_fio_and_leaves_the_folder_as_it_was(bacos, tmp_path):
    skip_unless_measurable(tmp_path)
    folder = tmp_path / "a:b $HOME"
    folder.mkdir()
    (folder / "data").write_text("kept")
    # Whether the figures are believed depends on what holds the temporary folder.
    device, = bacos.json("classify", "--path", folder, *QUICK, expect=None)["devices"]
    assert min(device["read_iops"], device["write_iops"], device["mixed_iops"]) > 0
    assert os.listdir(folder) == ["data"] and (folder / "data").read_text() == "kept"


def test_measures_bandwidth_and_synced_writes_on_several_files(bacos, tmp_path):
    skip_unless_measurable(tmp_path)
    device, = bacos.json("classify", "--path", tmp_path, "--size-mib", 64, "--seconds", 0.3,
                         expect=None)["devices"]
    assert min(device["read_bytes_per_second"], device["write_bytes_per_second"],
               device["synced_write_iops"]) > 0
    assert os.listdir(tmp_path) == []


def test_ctrl_c_stops_fio_too(bacos, tmp_path):
    skip_unless_measurable(tmp_path)

    def running_fio():
        for process in Path("/proc").glob("[0-9]*"):
            with contextlib.suppress(OSError):
                parent = (process / "stat").read_text().rpartition(")")[2].split()[1]
                if int(parent) == command.pid and b"randrw" in (process / "cmdline").read_bytes():
                    return process

    with subprocess.Popen([bacos.path, "classify", "--path", tmp_path, "--size-mib=1"]) as command:
        fio = eventually(running_fio)
        command.send_signal(signal.SIGINT)
    assert command.returncode == 1 and not fio.exists()


def test_never_runs_fio_on_a_file_or_without_space(bacos, tmp_path):
    file = report(tmp_path, "a", 1)
    assert "not a folder" in bacos.run("classify", "--path", file, expect=2).stderr
    if shutil.disk_usage(tmp_path).free < 1 << 40:
        refused = bacos.run("classify", "--path", tmp_path, "--size-mib", 1 << 20, expect=1)
        assert "are free" in refused.stderr


def test_a_missing_fio_comes_with_its_fix(bacos, tmp_path):
    failed = bacos.run("classify", "--path", tmp_path, expect=2, env={"PATH": str(tmp_path)})
    assert "apt install fio" in failed.stderr


@pytest.fixture
def node(bacos, tmp_path):
    node = SwiftNode(bacos, tmp_path)
    (tmp_path / "bacos.toml").write_text(
        'state_dir = "state"\n[cluster]\nswift_dir = "swift"\n'
        f'[agents]\nport = {node.agent_port}\ntoken = "{TOKEN}"\n')
    node.classify = ("classify", "--config", tmp_path / "bacos.toml")
    return node


def test_stores_given_figures_and_measures_the_rest(bacos, node):
    skip_unless_measurable(node.folder)
    bacos.run(*node.classify, "--device", "/sda", "--iops", 150)
    bacos.run(*node.classify, "--device", "d1", report(node.folder, "b", 900))
    with node.agent():
        bacos.run(*node.classify, "--missing", *QUICK, expect=None)
    stored = bacos.json(*node.classify, "--show", expect=None)["devices"]
    assert [(device["name"], device["source"]) for device in stored] == [
        ("127.0.0.1/sda", "vendor"), ("127.0.0.1/sdb", "saved_fio"), ("127.0.0.1/sdc", "fio")]


def test_failures_leave_the_stored_figures(bacos, node):
    before = bacos.json(*node.classify, "--device", "127.0.0.1", "--iops", 150)
    assert "Nothing was measured" in bacos.run(*node.classify, expect=1).stderr
    flagged = report(node.folder, "b", 9, error=5)
    assert "stays" in bacos.run(*node.classify, "--device", "d1", flagged, expect=1).stderr
    assert "/sdz" in bacos.run(*node.classify, "--device", "/sdz", "--iops", 1, expect=2).stderr
    with node.agent(env={"PATH": str(node.folder)}):
        assert "apt install fio" in bacos.run(*node.classify, expect=1).stderr
    assert bacos.json(*node.classify, "--show") == before
