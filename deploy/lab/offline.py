"""Tries what `bacos plan` makes without moving data: its last ring, on a fresh object set."""

import csv
import json
import shutil
from pathlib import Path
from typing import Any

from . import rings
from .cluster import Lab
from .deployment import Daemon, start_agents
from .host import run
from .load import CLIENTS, bacos_binary

SPEEDS = ("iops", "read_iops", "write_iops", "mixed_iops")


class OfflinePlanner:
    """Every plan starts from the lab's builder, which stays as it is."""

    def __init__(self, lab: Lab) -> None:
        self._lab = lab
        start_agents(lab)
        self._speeds = Daemon(lab).classify()
        self._folder = lab.layout.root / "plan"

    def adopt(self, reads: float, *options: str, fill: float = 0) -> Any:
        """Plans as if each disk were `fill` full, installs the last ring and the read weights on
        the hosts, and returns the plan."""
        layout = self._lab.layout
        builder = layout.builder(layout.policies[0])
        plan = json.loads(run(
            bacos_binary(), "plan", builder, "--devices", self._device_list(fill), "--json",
            f"--clients={CLIENTS}", f"--reads={reads}", "--out", self._folder, *options))
        if plan["steps"]:
            builder = self._folder / plan["steps"][-1]["builder"]
        plan["dispersion"] = rings.validated_dispersion(builder)
        rings.install(layout, builder.with_suffix(".ring.gz"), "object.ring.gz")
        shutil.copyfile(self._folder / "read-weights.json", layout.read_weights)
        self._lab.restart_proxy(read_steering="--no-read-steering" not in options)
        return plan

    def _device_list(self, fill: float) -> Path:
        layout = self._lab.layout
        path = layout.root / "devices.csv"
        with open(path, "w", newline="") as file:
            table = csv.writer(file)
            table.writerow(["ip", "device", "capacity_gb", "used_gb", *SPEEDS])
            for disk in layout.topology.disks:
                table.writerow([layout.nodes[disk.node].address, disk.name, disk.capacity_gb,
                                fill * disk.capacity_gb,
                                *(self._speeds[disk.name][speed] for speed in SPEEDS)])
        return path
