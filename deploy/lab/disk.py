"""A disk of the lab: XFS on a loop device over a sparse file, with an IOPS limit."""

import os
from pathlib import Path

from .cgroup import Cgroup
from .host import run
from .topology import DiskSpec


class Disk:
    """The workspace's janitor, not this object, unmounts and detaches it in the end."""

    def __init__(self, spec: DiskSpec, image: Path, path: Path, cgroup: Cgroup) -> None:
        self.spec = spec
        self.path = path
        self._cgroup = cgroup
        with open(image, "wb") as file:
            file.truncate(spec.capacity_gb * 10**9 // 4096 * 4096)
        # Without direct I/O the machine's page cache would hold a second copy of every block.
        self._device = Path(run("losetup", "--find", "--show", "--direct-io=on", image).strip())
        number = self._device.stat().st_rdev
        self._number = f"{os.major(number)}:{os.minor(number)}"
        run("mkfs.xfs", "-q", "-K", self._device)
        path.mkdir(parents=True)
        self.mount()

    def mount(self) -> None:
        run("mount", "-t", "xfs", "-o", "noatime", self._device, self.path)

    def unmount(self) -> None:
        """Takes the disk away at once, as a failure would, even with files open on it."""
        run("umount", "--lazy", self.path)

    def limit(self, iops: int | None) -> None:
        self._cgroup.limit(self._number, iops)

    def limit_rules(self) -> dict[Path, str]:
        """What another process must write, and where, to give the disk its usual limit."""
        return self._cgroup.limit_rules(self._number, self.spec.iops)

    def charged_io(self) -> tuple[int, int]:
        """Reads and writes so far, by the limiter's count."""
        return self._cgroup.charged_io(self._number)

    def completed_io(self) -> tuple[int, int]:
        """Reads and writes so far, by the kernel's count."""
        fields = Path("/sys/class/block", self._device.name, "stat").read_text().split()
        return int(fields[0]), int(fields[4])
