"""A running lab: stock Swift on throttled disks."""

import contextlib
import socket
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from . import rings
from .disk import Disk
from .errors import LabError
from .host import missing_requirement
from .layout import Layout
from .services import Service, Services
from .swift_config import SwiftConfig, write_swift_conf
from .topology import MIXED, DiskSpec, Topology
from .workspace import Workspace


@dataclass(frozen=True)
class LabOptions:
    topology: Topology = MIXED
    part_power: int = 7
    erasure_coding: bool = False  # adds policy 1, of two data fragments and one of parity
    ring_reload_s: float = 2  # Swift's own figure is 15
    logs: Path | None = None  # a folder for the servers' logs that outlives the lab


class Lab:
    """Made by `running_lab`. Its services are "proxy" and, for each disk, "object-DISK",
    "replicator-DISK" and, with erasure coding, "reconstructor-DISK"."""

    def __init__(self, options: LabOptions, layout: Layout, workspace: Workspace,
                 services: Services, config: SwiftConfig) -> None:
        self.options = options
        self.layout = layout
        self.services = services
        self.movers: list[str] = []  # the replicators and reconstructors; not yet started
        self._config = config
        self.disks = {
            spec.name: Disk(spec, layout.root / f"{spec.name}.img",
                            layout.nodes[spec.node].devices / spec.name, workspace.cgroup)
            for spec in options.topology.disks
        }
        self.restore_limits()

    def start_swift(self) -> None:
        address, port = self.layout.on_proxy("memcached")
        memcached = ["memcached", "-u", "root", "-l", address, "-p", str(port), "-t", "1"]
        servers = [self.services.define(Service("memcached", memcached, (address, port)))]
        for kind in ("account", "container"):
            servers.append(self._define(kind, f"swift-{kind}-server",
                                        self._config.listing_server(kind),
                                        self.layout.on_proxy(kind)))
        servers += [self._define_disk_services(disk) for disk in self.options.topology.disks]
        self.services.start(*servers)
        self.restart_proxy(read_steering=False)

    def restart_proxy(self, read_steering: bool, settings: Mapping[str, object] | None = None,
                      name: str = "proxy") -> None:
        """A new proxy has the newest ring and remembers no disk's errors."""
        self.services.kill(name)
        config = self._config.proxy_server(name, read_steering, settings or {})
        self.services.start(
            self._define(name, "swift-proxy-server", config, self.layout.on_proxy(name)))

    def stop_movers(self) -> None:
        """Their passes, here every few seconds, would take a large share of such slow disks."""
        self.services.kill(*self.movers)

    def restore_limits(self) -> None:
        for disk in self.disks.values():
            disk.limit(disk.spec.iops)

    @contextlib.contextmanager
    def limits_lifted(self) -> Iterator[None]:
        """For writing or checking an object set quickly; nothing is measured meanwhile."""
        for disk in self.disks.values():
            disk.limit(None)
        try:
            yield
        finally:
            self.restore_limits()

    def _define_disk_services(self, disk: DiskSpec) -> str:
        config = self._config.object_server(disk, self.options.ring_reload_s)
        roles = ["replicator", "reconstructor"] if self.options.erasure_coding else ["replicator"]
        self.movers += [self._define(f"{role}-{disk.name}", f"swift-object-{role}", config, None)
                        for role in roles]
        return self._define(f"object-{disk.name}", "swift-object-server", config,
                            self.layout.object_server(disk))

    def _define(self, name: str, script: str, config: Path, address: tuple[str, int] | None) -> str:
        return self.services.define(
            Service(name, [script, config, "--verbose"], address, is_swift=True))


def why_no_lab() -> str | None:
    """Tries to throttle one disk, since a container's root may see all it needs and be refused."""
    if reason := missing_requirement():
        return reason
    try:
        with contextlib.closing(Workspace()) as workspace:
            workspace.cgroup.create()
            Disk(DiskSpec(1, "trial", 1, 10), workspace.root / "trial.img",
                 workspace.root / "trial", workspace.cgroup).limit(10)
    except (LabError, OSError) as error:
        return str(error)
    return None


@contextlib.contextmanager
def running_lab(options: LabOptions = LabOptions()) -> Iterator[Lab]:
    """Starts a lab, and removes all of it afterwards."""
    if reason := missing_requirement():
        raise LabError(reason)
    with contextlib.ExitStack() as stack:
        workspace = stack.enter_context(contextlib.closing(Workspace()))
        workspace.cgroup.create()
        layout = Layout(workspace.root, options.topology, options.erasure_coding)
        write_swift_conf(layout)
        logs = (options.logs or workspace.root / "logs").resolve()
        logs.mkdir(parents=True, exist_ok=True)
        services = stack.enter_context(contextlib.closing(
            Services(workspace.cgroup, logs, layout.proxy.swift_dir, options.ring_reload_s)))
        # Swift always logs to syslog too. This socket keeps that out of the machine's own.
        syslog = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        syslog.bind((layout.proxy.address, 0))
        rings.create(layout, options.part_power)
        lab = Lab(options, layout, workspace, services,
                  SwiftConfig(layout, syslog.getsockname()[1]))
        lab.start_swift()
        yield lab
