"""Tries what `bacos plan` makes without moving data: its last ring, on a fresh object set."""

import csv
import json
from pathlib import Path
from typing import Any

from . import rings
from .cluster import Lab
from .deployment import Daemon, start_agents
from .host import bacos_binary, run
from .layout import READ_WEIGHTS
from .load import CLIENTS

SPEEDS = ("iops", "read_iops", "write_iops", "mixed_iops")


class OfflinePlanner:
    """Every plan starts from the lab's builder, which stays as it is."""

    def __init__(self, lab: Lab, speeds: dict[str, Any] | None = None) -> None:
        """Starts the agents. Without the `speeds` of an earlier lab, they run fio."""
        self._lab = lab
        start_agents(lab)
        self.speeds = speeds or Daemon(lab).classify()

    def plan(self, name: str, reads: float, *options: str, fill: float = 0,
             clients: int = CLIENTS) -> Any:
        """Plans into the folder `name`, as if each disk were `fill` full. The plan gains the
        paths of its last "ring" and its "read_weights_file", and Swift's "dispersion"."""
        layout = self._lab.layout
        builder, folder = layout.builder(layout.policies[0]), layout.root / name
        plan = json.loads(run(
            bacos_binary(), "plan", builder, "--devices", self._device_list(fill), "--json",
            f"--clients={clients}", f"--reads={reads}", "--out", folder, *options))
        if plan["steps"]:
            builder = folder / plan["steps"][-1]["builder"]
        return {**plan, "ring": str(builder.with_suffix(".ring.gz")),
                "read_weights_file": str(folder / "read-weights.json"),
                "dispersion": rings.validated_dispersion(builder)}

    def adopt(self, reads: float, *options: str, fill: float = 0) -> Any:
        """Plans, installs the last ring and the read weights on the hosts, and returns the plan."""
        plan = self.plan("plan", reads, *options, fill=fill)
        rings.install(self._lab.layout, Path(plan["ring"]), "object.ring.gz")
        rings.install(self._lab.layout, Path(plan["read_weights_file"]), READ_WEIGHTS)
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
                                *(self.speeds[disk.name][speed] for speed in SPEEDS)])
        return path
