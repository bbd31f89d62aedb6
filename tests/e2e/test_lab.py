"""The lab leaves nothing behind, however it ends."""
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from deploy.lab import workspace
from deploy.lab.host import PROJECT_ROOT, mounts, wait_until

HOLD_A_LAB = """
import fcntl, os, subprocess, sys
from deploy.lab.cluster import LabOptions, running_lab
from deploy.lab.disk import FIFREEZE
with running_lab(LabOptions(part_power=4, proxy_workers=2)) as lab:
    # One disk is frozen and one nearly stands still, each with a writer that waits for it.
    folder = os.open(lab.disks["fast1"].path, os.O_RDONLY)
    fcntl.ioctl(folder, FIFREEZE)
    os.close(folder)
    lab.disks["slow1"].limit(0.5)
    for name in ("fast1", "slow1"):
        subprocess.Popen(lab.services.in_lab(["setsid", "env", "-i", "dd", "if=/dev/zero", "bs=4k",
                                              f"of={lab.disks[name].path}/file", "oflag=sync"]))
    print(lab.layout.root, flush=True)
    sys.stdin.read()
"""


def remains_of(root):
    return [*filter(Path.exists, [root]), *workspace.loop_devices(root),
            *(mount.path for mount in mounts() if mount.path.is_relative_to(root))]


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def janitor_of(owner):
    children = Path(f"/proc/{owner.pid}/task/{owner.pid}/children").read_text().split()
    return next(int(pid) for pid in children
                if b"deploy.lab.workspace" in Path(f"/proc/{pid}/cmdline").read_bytes())


@pytest.mark.parametrize("ending", ["interrupt", "kill", "kill the janitor too",
                                    "kill the disks too"])
def test_nothing_is_left(lab_possible, ending):
    with subprocess.Popen([sys.executable, "-c", HOLD_A_LAB], cwd=PROJECT_ROOT, text=True,
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                          preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as owner:
        root = Path(owner.stdout.readline().strip())
        assert root.name.startswith(workspace.PREFIX)
        assert root not in workspace.sweep(), "a living lab is left alone"
        # The folder, two sets of processes, and each disk's loop device and two mounts.
        assert len(remains_of(root)) == 1 + 2 + 6 * 3
        processes, emulators = (each.members() for each in workspace.process_sets(root))
        assert len(emulators) == 6 and len(processes) >= 13 and owner.pid not in processes
        if ending == "kill the disks too":
            for pid in emulators:
                os.kill(pid, signal.SIGKILL)
        if ending == "kill the janitor too":
            os.kill(janitor_of(owner), signal.SIGKILL)
        owner.send_signal(signal.SIGINT if ending == "interrupt" else signal.SIGKILL)
        owner.wait(timeout=60)
    if ending == "kill the janitor too":
        assert remains_of(root)
        wait_until(lambda: root in workspace.sweep(), "the sweep")
    wait_until(lambda: not root.exists(), "the janitor", timeout_s=60)
    assert remains_of(root) == []
    assert not any(map(is_alive, processes + emulators))
