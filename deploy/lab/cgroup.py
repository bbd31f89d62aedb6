"""The cgroup that holds all of a lab's processes and limits their I/O on the lab's disks."""

import contextlib
import os
import re
import signal
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from .errors import LabError
from .host import Mount, wait_until


@dataclass(frozen=True)
class Cgroup:
    path: Path
    version: int

    @staticmethod
    def locate(name: str, mounts: Iterable[Mount]) -> "Cgroup":
        """Where a group that can limit I/O would live. Creates nothing."""
        for mount in mounts:
            if "rw" not in mount.options:
                continue
            if mount.kind == "cgroup" and "blkio" in mount.options:
                return Cgroup(mount.path / name, 1)
            controllers = mount.path / "cgroup.controllers"
            if mount.kind == "cgroup2" and "io" in controllers.read_text().split():
                return Cgroup(mount.path / name, 2)
        raise LabError("no writable cgroup hierarchy has the blkio or io controller")

    @property
    def members_file(self) -> Path:
        return self.path / "cgroup.procs"

    def create(self) -> None:
        delegated = self.path.parent / "cgroup.subtree_control"
        if self.version == 2 and "io" not in delegated.read_text().split():
            delegated.write_text("+io")
        self.path.mkdir()

    def limit_rules(self, device_number: str, iops: int | None) -> dict[Path, str]:
        """What to write where, to allow `iops` reads and as many writes a second on MAJOR:MINOR.
        None lifts the limit."""
        if self.version == 2:
            value = iops or "max"
            return {self.path / "io.max": f"{device_number} riops={value} wiops={value}"}
        return {self.path / f"blkio.throttle.{direction}_iops_device":
                f"{device_number} {iops or 0}" for direction in ("read", "write")}

    def limit(self, device_number: str, iops: int | None) -> None:
        for file, rule in self.limit_rules(device_number, iops).items():
            file.write_text(rule)

    def charged_io(self, device_number: str) -> tuple[int, int]:
        """The reads and writes so far that count against the limit."""
        file, keys = (("io.stat", ("rios=", "wios=")) if self.version == 2
                      else ("blkio.throttle.io_serviced", ("Read ", "Write ")))
        text = (self.path / file).read_text()
        reads, writes = (re.search(rf"^{device_number} .*{key}(\d+)", text, re.M) for key in keys)
        return int(reads[1]) if reads else 0, int(writes[1]) if writes else 0

    def remove(self) -> None:
        """Kills the members, which only the lab put here, and removes the group."""
        def emptied() -> bool:
            for pid in self.members_file.read_text().split():
                with contextlib.suppress(ProcessLookupError):
                    os.kill(int(pid), signal.SIGKILL)
            with contextlib.suppress(OSError):
                self.path.rmdir()
            return not self.path.exists()

        if self.path.exists():
            wait_until(emptied, f"the processes in {self.path} to end", timeout_s=60)
