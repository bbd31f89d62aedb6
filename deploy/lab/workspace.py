"""A lab's folder and processes, and the janitor that removes them however the lab ends.

The janitor is a process of its own that waits for its standard input to close, which also
happens when the lab is killed. If the janitor dies too, the next lab sweeps up after both.
"""

import fcntl
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from .disk import SERVICE_TIME_SUFFIX, thaw
from .errors import LabError
from .host import PROJECT_ROOT, mounts, run, wait_until
from .process_set import ProcessSet

PREFIX = "bacos-lab-"
MANIFEST = "lab.json"


def parent_folder() -> Path:
    # /tmp is often in memory, which the disks' images would fill.
    return Path(os.environ.get("BACOS_LAB_DIR", "/var/tmp")).resolve()


def process_sets(root: Path) -> tuple[ProcessSet, ProcessSet]:
    """Those that use the disks, and those that are the disks."""
    return ProcessSet(root / "processes"), ProcessSet(root / "emulators")


class Workspace:
    def __init__(self) -> None:
        sweep()
        self.root = Path(tempfile.mkdtemp(prefix=PREFIX, dir=parent_folder()))
        self.processes, self.emulators = process_sets(self.root)
        # The janitor inherits the lock, which tells a sweep that this lab is alive.
        lock = os.open(self.root, os.O_RDONLY)
        fcntl.flock(lock, fcntl.LOCK_EX)
        (self.root / MANIFEST).write_text(json.dumps({"version": 1}))
        self._janitor = subprocess.Popen(
            [sys.executable, "-m", __name__, self.root], cwd=PROJECT_ROOT, stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL, pass_fds=[lock], start_new_session=True)
        os.close(lock)

    def prepare(self) -> None:
        """Apart from construction, so that whoever must close it can do so if this fails."""
        self.processes.create()
        self.emulators.create()

    def close(self) -> None:
        self._janitor.communicate()
        if self._janitor.returncode != 0:
            raise LabError(f"{self.root} is left over; try `python3 -m deploy.lab clean`")


def loop_devices(root: Path) -> list[str]:
    listing = run("losetup", "--list", "--json", "--output", "NAME,BACK-FILE")
    return [device["name"] for device in json.loads(listing or "{}").get("loopdevices", [])
            if Path(device["back-file"] or "").is_relative_to(root)]


def remove(root: Path) -> None:
    """Removes the processes, mounts, loop devices and files of the lab in `root`."""
    def mounted(kind: str = "") -> list[Path]:
        return [mount.path for mount in reversed(mounts())
                if mount.path.is_relative_to(root) and mount.kind.startswith(kind)]

    def unmount(paths: list[Path]) -> None:
        for path in paths:
            run("umount", "--lazy", "--no-canonicalize", path)

    processes, emulators = process_sets(root)
    # A process cannot die while it waits for a disk, so the disks go last, and at full speed.
    for file in root.glob(f"*{SERVICE_TIME_SUFFIX}"):
        file.write_text("0")
    for path in mounted("xfs"):
        thaw(path)
    processes.kill()
    unmount(mounted("xfs"))
    for device in loop_devices(root):
        run("losetup", "--detach", device)
    wait_until(lambda: not loop_devices(root), f"the loop devices of {root} to detach")
    emulators.kill()
    unmount(mounted())
    shutil.rmtree(root)


def sweep() -> list[Path]:
    """Removes the labs of this user whose owner and janitor are both gone."""
    removed = []
    for root in parent_folder().glob(PREFIX + "*"):
        try:
            lock = os.open(root, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
        except OSError:
            continue
        try:
            if os.fstat(lock).st_uid == os.geteuid() and (root / MANIFEST).exists():
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                remove(root)
                removed.append(root)
        except BlockingIOError:
            pass
        finally:
            os.close(lock)
    return removed


if __name__ == "__main__":
    sys.stdin.read()
    remove(Path(sys.argv[1]))
