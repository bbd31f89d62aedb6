"""The lab leaves nothing behind, and finds its cgroup."""
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from deploy.lab import workspace
from deploy.lab.cgroup import Cgroup
from deploy.lab.errors import LabError
from deploy.lab.host import PROJECT_ROOT, Mount, mounts, wait_until

HOLD_A_LAB = """
import sys
from deploy.lab.cluster import running_lab
with running_lab() as lab:
    print(lab.layout.root, flush=True)
    sys.stdin.read()
"""


def remains_of(root):
    paths = [root, Cgroup.locate(root.name, mounts()).path]
    return [*filter(Path.exists, paths), *workspace.loop_devices(root),
            *(mount.path for mount in mounts() if mount.path.is_relative_to(root))]


def janitor_of(owner):
    children = Path(f"/proc/{owner.pid}/task/{owner.pid}/children").read_text().split()
    return next(int(pid) for pid in children
                if b"deploy.lab.workspace" in Path(f"/proc/{pid}/cmdline").read_bytes())


@pytest.mark.parametrize("ending", ["interrupt", "kill", "kill the janitor too"])
def test_nothing_is_left(lab_possible, ending):
    with subprocess.Popen([sys.executable, "-c", HOLD_A_LAB], cwd=PROJECT_ROOT, text=True,
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                          preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as owner:
        root = Path(owner.stdout.readline().strip())
        assert root.name.startswith(workspace.PREFIX)
        assert root not in workspace.sweep(), "a living lab is left alone"
        assert len(remains_of(root)) == 2 + 6 + 6
        if ending == "kill the janitor too":
            os.kill(janitor_of(owner), signal.SIGKILL)
        owner.send_signal(signal.SIGINT if ending == "interrupt" else signal.SIGKILL)
        owner.wait(timeout=60)
    if ending == "kill the janitor too":
        assert remains_of(root)
        wait_until(lambda: root in workspace.sweep(), "the sweep")
    wait_until(lambda: not root.exists(), "the janitor", timeout_s=60)
    assert remains_of(root) == []


def test_cgroup_v2_is_delegated_and_limited(tmp_path):
    (tmp_path / "cgroup.controllers").write_text("cpu io memory\n")
    (tmp_path / "cgroup.subtree_control").write_text("cpu\n")
    group = Cgroup.locate("lab", [Mount(tmp_path, "cgroup2", ("rw",))])
    group.create()
    assert (tmp_path / "cgroup.subtree_control").read_text() == "+io"
    group.limit("7:3", 12)
    assert (tmp_path / "lab" / "io.max").read_text() == "7:3 riops=12 wiops=12"
    group.limit("7:3", None)
    assert (tmp_path / "lab" / "io.max").read_text() == "7:3 riops=max wiops=max"


def test_a_hierarchy_must_be_writable_and_have_the_controller(tmp_path):
    (tmp_path / "cgroup.controllers").write_text("cpu\n")
    unusable = [Mount(tmp_path, "cgroup2", ("rw",)), Mount(tmp_path, "cgroup", ("ro", "blkio"))]
    with pytest.raises(LabError, match="no writable cgroup"):
        Cgroup.locate("lab", unusable)
    usable = Mount(tmp_path, "cgroup", ("rw", "blkio"))
    assert Cgroup.locate("lab", [*unusable, usable]).version == 1
