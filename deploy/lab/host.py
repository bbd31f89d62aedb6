"""What the lab needs from the machine: tools, mounts, addresses and CPU figures."""

import importlib.util
import os
import re
import shutil
import socket
import subprocess
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from .errors import LabError

PROJECT_ROOT = Path(__file__).resolve().parents[2]
TOOLS = ("losetup", "mkfs.xfs", "mount", "umount", "unshare", "nsenter", "memcached", "fio",
         "rsync", "swift-object-server")


@dataclass(frozen=True)
class Mount:
    path: Path
    kind: str
    options: tuple[str, ...]


def run(*command: str | Path) -> str:
    """Runs a tool to its end and returns its output."""
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        cause = done.stderr.strip() or done.stdout.strip() or f"exit {done.returncode}"
        raise LabError(f"{' '.join(map(str, command))}: {cause}")
    return done.stdout


def bacos_binary() -> Path:
    path = Path(os.environ.get("BACOS_BIN", PROJECT_ROOT / "build" / "bacos")).resolve()
    if not path.exists():
        raise LabError(f"{path} does not exist; run `./run build`, or set BACOS_BIN")
    return path


def built_program(name: str) -> Path:
    """It lies beside bacos, or else in build/."""
    places = (Path(os.environ.get("BACOS_BIN", PROJECT_ROOT / "build" / "bacos")).resolve().parent,
              PROJECT_ROOT / "build")
    for folder in places:
        if os.access(folder / name, os.X_OK):
            return folder / name
    raise LabError(f"{places[0] / name} does not exist; `cmake --build build --target {name}` "
                   "builds it")


def wait_until(condition: Callable[[], object], what: str, timeout_s: float = 30,
               every_s: float = 0.05) -> None:
    deadline = time.monotonic() + timeout_s
    while not condition():
        if time.monotonic() > deadline:
            raise LabError(f"waited {timeout_s:.0f} s in vain for {what}")
        time.sleep(every_s)


def mounts(table: Path = Path("/proc/self/mounts")) -> list[Mount]:
    def unescape(field: str) -> str:
        return re.sub(r"\\([0-7]{3})", lambda match: chr(int(match[1], 8)), field)

    rows = (line.split() for line in table.read_text(errors="surrogateescape").splitlines())
    return [Mount(Path(unescape(row[1])), row[2], tuple(row[3].split(","))) for row in rows]


def missing_requirement() -> str | None:
    """The first thing that is plainly missing, found without changing anything."""
    if os.geteuid() != 0:
        return "loop devices and mounts need root"
    for tool in TOOLS:
        if shutil.which(tool) is None:
            return f"{tool} is not installed"
    swift = importlib.util.find_spec("swift")
    if swift is None or swift.origin is None:  # no origin: our own swift/ folder was found
        return "this Python cannot import Swift; use /usr/bin/python3"
    if not Path("/dev/loop-control").exists():
        return "there are no loop devices here (a container?)"
    if not Path("/dev/fuse").exists():
        return "there is no /dev/fuse here (a container?)"
    return None


def free_ports(addresses: Iterable[str], count: int) -> list[int]:
    """Ports that are free on all the addresses, from below the range that clients draw from."""
    wanted = list(addresses)

    def is_free(address: str, port: int) -> bool:
        with socket.socket() as trial:
            try:
                trial.bind((address, port))
            except OSError:
                return False
        return True

    found: list[int] = []
    for port in range(16200, 17200):
        if all(is_free(address, port) for address in wanted):
            found.append(port)
        if len(found) == count:
            return found
    raise LabError(f"fewer than {count} ports are free from 16200 to 17199")


def is_listening(address: str, port: int) -> bool:
    with socket.socket() as trial:
        trial.settimeout(1)
        return trial.connect_ex((address, port)) == 0


def child_count(pid: int) -> int:
    def parent_of(stat: Path) -> str:
        try:
            return stat.read_text().rpartition(")")[2].split()[1]
        except (OSError, IndexError):
            return ""

    return sum(parent_of(stat) == str(pid) for stat in Path("/proc").glob("[0-9]*/stat"))


def cpu_ticks() -> tuple[int, int]:
    """The busy and the total time of all cores so far."""
    with open("/proc/stat") as stat:
        ticks = [int(field) for field in stat.readline().split()[1:9]]
    idle, waiting_for_disks = ticks[3:5]
    return sum(ticks) - idle - waiting_for_disks, sum(ticks)


class CpuMeter:
    """The share of all cores' time that was busy since construction."""

    def __init__(self) -> None:
        self._start = cpu_ticks()

    def busy_fraction(self) -> float:
        busy, total = cpu_ticks()
        return (busy - self._start[0]) / max(1, total - self._start[1])
