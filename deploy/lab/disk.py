"""A disk of the lab: XFS on a loop device, over a sparse file that hard_disk.cpp slows down."""

import contextlib
import fcntl
import os
import subprocess
from pathlib import Path

from .errors import LabError
from .host import built_program, mounts, run, wait_until
from .process_set import ProcessSet
from .topology import DiskSpec

EMULATOR = "bacos-lab-disk"
WRITE_COST = 0.25  # of a small write, in random reads; hard_disk.cpp sets it
FLUSH_INTERVAL_S = 30  # XFS's
SERVICE_TIME_SUFFIX = ".service-ms"
FIFREEZE, FITHAW = 0xC0045877, 0xC0045878


def thaw(mount_point: Path) -> None:
    """Does nothing to a file system that is not frozen."""
    with contextlib.suppress(OSError), contextlib.ExitStack() as stack:
        folder = os.open(mount_point, os.O_RDONLY)
        stack.callback(os.close, folder)
        fcntl.ioctl(folder, FITHAW)


class Disk:
    """It starts with no limit. The workspace's janitor, not this object, removes it in the end."""

    def __init__(self, spec: DiskSpec, folder: Path, path: Path, emulators: ProcessSet) -> None:
        self.spec = spec
        self.path = path
        image, slowed, self._service_time = (
            folder / f"{spec.name}{suffix}" for suffix in (".img", ".slowed", SERVICE_TIME_SUFFIX))
        with open(image, "wb") as file:
            file.truncate(spec.capacity_gb * 10**9 // 4096 * 4096)
        run("mkfs.xfs", "-q", "-K", image)
        self.limit(None)
        self._emulator = self._emulate(emulators, image, slowed)
        # Without direct I/O the machine's page cache would answer in the disk's place.
        self._device = Path(run("losetup", "--find", "--show", "--direct-io=on", slowed).strip())
        path.mkdir(parents=True)
        self.mount()

    def mount(self) -> None:
        run("mount", "-t", "xfs", "-o", "noatime", self._device, self.path)

    def unmount(self) -> None:
        """Takes the disk away at once, as a failure would, even with files open on it."""
        run("umount", "--lazy", self.path)

    def limit(self, iops: float | None) -> None:
        """From its next request on, it serves `iops` random reads a second. None is no limit."""
        self.iops = iops
        self._service_time.write_text(self._service_ms(iops))

    def limit_rule(self, iops: float | None) -> tuple[Path, str]:
        """Where another process must write, and what, to do the same."""
        return self._service_time, self._service_ms(iops)

    def flush(self) -> None:
        """Writes out all metadata, and starts XFS's interval between such flushes anew."""
        folder = os.open(self.path, os.O_RDONLY)
        try:
            # The folder of an unmounted disk belongs to the machine's own file system.
            if os.fstat(folder).st_dev == self._device.stat().st_rdev:
                try:
                    fcntl.ioctl(folder, FIFREEZE)
                finally:
                    thaw(self.path)
        finally:
            os.close(folder)

    def completed_io(self) -> tuple[int, int]:
        """Reads and writes so far. The kernel also counts each flush as a write."""
        counters = self._counters()
        return counters[0], counters[4]

    def busy_s(self) -> float:
        """For how long it has had a request so far."""
        return self._counters()[9] / 1000

    def _counters(self) -> list[int]:
        text = Path("/sys/class/block", self._device.name, "stat").read_text()
        return [int(field) for field in text.split()]

    def _emulate(self, emulators: ProcessSet, image: Path, slowed: Path) -> subprocess.Popen[bytes]:
        slowed.touch()
        log = image.with_suffix(".log")
        with open(log, "w") as output:
            process = subprocess.Popen(
                emulators.joined([built_program(EMULATOR), image, self._service_time, slowed]),
                stdin=subprocess.DEVNULL, stdout=output, stderr=output, start_new_session=True)

        def is_mounted() -> bool:
            if process.poll() is not None:
                raise LabError(f"{EMULATOR} failed: {log.read_text().strip()}")
            return any(mount.path == slowed for mount in mounts())

        wait_until(is_mounted, f"{slowed} to be mounted", every_s=0.01)
        return process

    @staticmethod
    def _service_ms(iops: float | None) -> str:
        return f"{1000 / iops:.3f}" if iops else "0"
