"""Object sets and measurements on a lab, through `bacos load`."""

import contextlib
import json
import signal
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from . import rings
from .cluster import Lab
from .errors import LabError
from .host import CpuMeter, bacos_binary
from .layout import USER, Layout

CLIENTS = 25
# Clients pile up behind the slowest disk for some seconds, and until then throughput looks better
# than it can last.
WARM_UP_S = 10


def login_environment(layout: Layout) -> dict[str, str]:
    return {"ST_AUTH": layout.auth_url, "ST_USER": USER, "ST_KEY": layout.key}


@dataclass
class Measurement:
    """What `bacos load --json` reported, and the share of the machine's CPU in use meanwhile."""

    report: dict[str, Any] = field(default_factory=dict)
    cpu: float = 0

    @property
    def per_second(self) -> float:
        return float(self.report["all"]["per_second"])

    @property
    def errors(self) -> int:
        return int(self.report["errors"])

    def require_no_errors(self, what: str) -> "Measurement":
        if self.errors:
            raise LabError(f"{what}: {self.report['failures']}, {self.report['failed_objects']}")
        return self


class ObjectSet:
    """A container, and the record of every object in it that Swift acknowledged."""

    def __init__(self, lab: Lab, container: str, policy: int = 0) -> None:
        self._lab = lab
        self._container = container
        self._policy = lab.layout.policies[policy]
        self._record = lab.layout.root / f"{container}.jsonl"

    def fill(self, objects: int, **options: object) -> "ObjectSet":
        with self._lab.limits_lifted():
            self._run("fill", objects=objects, container=self._container, policy=self._policy.name,
                      clients=8, **options).require_no_errors("writing the object set")
            self._lab.settle()
        return self

    def run(self, **options: object) -> Measurement:
        """`options` are those of `bacos load run`."""
        return self._run("run", **options)

    def measure(self, reads: float, seconds: float, warm_up_s: float = WARM_UP_S,
                **options: object) -> Measurement:
        """Like `run`, but returns once the disks' queues are empty, and counts missing copies."""
        if "rate" not in options:
            options.setdefault("clients", CLIENTS)
        result = self.run(reads=reads, seconds=seconds, warm_up=warm_up_s, **options)
        self._lab.drain()
        result.report["missing_copies"] = len(self.missing_copies())
        return result

    @contextlib.contextmanager
    def under_load(self, reads: float, clients: int = CLIENTS,
                   think_ms: int = 0, **options: object) -> Iterator[Measurement]:
        """Keeps clients running; the measurement is filled in when the block ends."""
        result, meter = Measurement(), CpuMeter()
        loop = {} if "rate" in options else {"clients": clients, "think_ms": think_ms}
        process = self._start("run", reads=reads, warm_up=0, seconds=3600, **loop, **options)
        try:
            yield result
        except BaseException:
            process.kill()
            process.communicate()
            raise
        process.send_signal(signal.SIGINT)
        result.report, result.cpu = self._report(process), meter.busy_fraction()

    def names(self) -> list[str]:
        lines = list(map(json.loads, self._record.read_text().splitlines()[1:]))
        forgotten = {line.get("forget") for line in lines}
        return [line["name"] for line in lines if "name" in line and line["name"] not in forgotten]

    def missing_copies(self) -> list[str]:
        return rings.missing_copies(self._lab.layout, self._policy, self._container, self.names())

    def verify(self) -> int:
        """Raises unless every object reads back byte for byte and is on all its primaries.
        Returns their number."""
        with self._lab.limits_lifted():
            result = self._run("verify", clients=8).require_no_errors("reading objects back")
        if missing := self.missing_copies():
            raise LabError(f"{len(missing)} copies are not on their primaries: {missing[:5]}")
        return int(result.report["reads"]["requests"])

    def _run(self, verb: str, **options: object) -> Measurement:
        meter = CpuMeter()
        report = self._report(self._start(verb, **options))
        return Measurement(report, meter.busy_fraction())

    def _start(self, verb: str, **options: object) -> subprocess.Popen[str]:
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
        layout = self._lab.layout
        if len(layout.proxies) > 1:
            flags += [f"--proxy={host.address}:{layout.ports['proxy']}" for host in layout.proxies]
        return subprocess.Popen(
            self._lab.services.in_lab(
                [bacos_binary(), "load", verb, self._record, "--json", *flags]),
            env=login_environment(layout),
            stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)

    @staticmethod
    def _report(process: subprocess.Popen[str]) -> dict[str, Any]:
        output, errors = process.communicate()
        report: dict[str, Any] = json.loads(output or "{}")
        if "all" not in report:
            raise LabError(f"bacos load failed: {errors.strip()}")
        return report
