"""`bacos evaluate` on a lab, with what only the lab can see of each run: CPU and the disks' I/O."""

import bisect
import collections
import contextlib
import json
import shlex
import subprocess
import time
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from .cluster import Lab
from .deployment import Daemon, toml_lines
from .errors import LabError
from .host import cpu_ticks

SAMPLE_EVERY_S = 0.1
DRAIN_S = 1


class Sample(NamedTuple):
    at_s: float
    cpu_ticks: tuple[int, int]
    completed_io: dict[str, tuple[int, int]]


def evaluate(lab: Lab, daemon: Daemon, configurations: Sequence[Mapping[str, object]],
             *options: object) -> Any:
    """Returns the report. Each run gains "cpu", and "iops": by disk, its reads and its writes.

    The object sets are written with the limits lifted. Each run's prepare command lets the
    backlog of the run before it drain, and then sets them."""
    throttle = f"{_limit_command(lab, False)} && sleep {DRAIN_S} && {_limit_command(lab, True)}"
    file = lab.layout.root / "evaluation.toml"
    lines = []
    for each in configurations:
        lines += ["[[configuration]]", *toml_lines({**each, "prepare": ["sh", "-c", throttle]})]
    file.write_text("\n".join(lines))
    with lab.limits_lifted():
        output, samples = _watch(
            lab, daemon.spawn("evaluate", file, "--restart", "--keep-objects", *options))
    report = json.loads(output)
    for run in report["runs"]:
        run.update(_usage(samples, run["measured_from"], report["seconds"]))
    lab.drain()
    report["missing_copies"] = _missing_copies(lab)
    return report


def _limit_command(lab: Lab, limited: bool) -> str:
    rules = (disk.limit_rule(disk.spec.iops if limited else None) for disk in lab.disks.values())
    return " && ".join(f"echo {value} > {shlex.quote(str(file))}" for file, value in rules)


def _watch(lab: Lab, process: subprocess.Popen[str]) -> tuple[str, list[Sample]]:
    samples, output = [], None
    while output is None:
        with contextlib.suppress(subprocess.TimeoutExpired):
            output = process.communicate(timeout=SAMPLE_EVERY_S)[0]
        samples.append(Sample(time.time(), cpu_ticks(),
                              {name: disk.completed_io() for name, disk in lab.disks.items()}))
    if process.returncode != 0:
        raise LabError(f"bacos evaluate ended with {process.returncode}: {output[:300]}")
    return output, samples


def _usage(samples: list[Sample], from_s: float, seconds: float) -> dict[str, object]:
    first = samples[bisect.bisect(samples, from_s, key=lambda each: each.at_s)]
    last = samples[bisect.bisect(samples, from_s + seconds, key=lambda each: each.at_s) - 1]
    busy, total = (now - then for then, now in zip(first.cpu_ticks, last.cpu_ticks))
    return {"cpu": busy / total,
            "iops": {name: [(now - then) / (last.at_s - first.at_s)
                            for then, now in zip(first.completed_io[name], counts)]
                     for name, counts in last.completed_io.items()}}


def _missing_copies(lab: Lab) -> int:
    copies = collections.Counter(file.parent.name for disk in lab.disks.values()
                                 for file in disk.path.glob("objects/*/*/*/*.data"))
    return sum(max(0, lab.layout.topology.replicas - count) for count in copies.values())
