"""A running lab: stock Swift on emulated hard disks."""

import contextlib
import json
import socket
import sys
import time
from collections.abc import Iterator, Mapping
from pathlib import Path

from . import rings, tuning
from .debian_root import in_root
from .disk import EMULATOR, FLUSH_INTERVAL_S, Disk
from .errors import LabError
from .host import built_program, missing_requirement, wait_until
from .layout import Layout
from .options import LabOptions as LabOptions
from .servers import StorageServices, swift_service
from .services import Service, Services
from .swift_config import Sections, SwiftConfig, write_swift_conf
from .topology import DiskSpec
from .workspace import Workspace

QUIET_S = 0.3
LONGEST_DRAIN_S = 10
LONGEST_PASS_S = 600


class Lab:
    """Made by `running_lab`. Its services are "memcached", "proxy", further proxies from
    "proxy-b" on, and those of `StorageServices`."""

    def __init__(self, layout: Layout, disks: dict[str, Disk], services: Services,
                 config: SwiftConfig) -> None:
        self.options = layout.options
        self.layout = layout
        self.disks = disks
        self.services = services
        self._config = config
        self._storage = StorageServices(layout, config, services)
        self.movers = self._storage.movers  # started only if the options say that they always run
        self._proxy_settings: dict[str, Mapping[str, object]] = {}

    def start_swift(self) -> None:
        address, port = self.layout.on_proxy("memcached")
        memcached = ["memcached", "-u", "root", "-l", address, "-p", str(port), "-t", "1"]
        self.services.start(self.services.define(Service("memcached", memcached, (address, port))),
                            *self._storage.servers)
        self.restart_proxy(read_steering=False)
        self.services.start(*self._storage.background,
                            *(self.movers if self.options.movers_always_run else []))
        self.restore_limits()

    def restart_proxy(self, read_steering: bool, settings: Mapping[str, object] | None = None,
                      name: str = "proxy", auth: Sections | None = None) -> None:
        """A new proxy has the newest ring and remembers no disk's errors. Every proxy host gets
        one, on the port of that name. `auth` has the filters that take TempAuth's place."""
        self._proxy_settings[name] = settings = settings or {}
        port = self.layout.ports[name]
        hosts = {name + host.name.removeprefix("proxy"): host for host in self.layout.proxies}
        self.services.kill(*hosts)
        self.services.start(*(
            self.services.define(swift_service(
                service, "proxy-server",
                self._config.proxy_server(name, host, port, read_steering, settings, auth),
                (host.address, port), self.options.proxy_workers))
            for service, host in hosts.items()))

    def stop_movers(self) -> None:
        """Unless they always run. Passes every few seconds would take much of such slow disks."""
        if not self.options.movers_always_run:
            self.services.kill(*self.movers)

    def departures(self) -> list[str]:
        """Each thing in which this lab now departs from Swift's defaults."""
        return tuning.departures(self.options) + [
            f"{name}: {key} = {value}" for name, settings in self._proxy_settings.items()
            for key, value in settings.items()]

    def restore_limits(self) -> None:
        for disk in self.disks.values():
            disk.limit(disk.spec.iops)

    @contextlib.contextmanager
    def limits_lifted(self) -> Iterator[None]:
        """For writing or checking an object set quickly; nothing is measured meanwhile."""
        before = {disk: disk.iops for disk in self.disks.values()}
        for disk in before:
            disk.limit(None)
        try:
            yield
        finally:
            for disk, iops in before.items():
                disk.limit(iops)

    def drain(self) -> None:
        """Object servers go on with requests that the proxy has stopped waiting for. This lets
        them finish, so that one run's backlog is not the next run's load."""
        deadline_s = time.monotonic() + LONGEST_DRAIN_S  # an auditor is never quiet
        with self.limits_lifted():
            while time.monotonic() < deadline_s:
                before = [disk.completed_io() for disk in self.disks.values()]
                time.sleep(QUIET_S)
                if before == [disk.completed_io() for disk in self.disks.values()]:
                    break

    def settle(self) -> None:
        """Also writes out what the file systems still hold in memory."""
        self.drain()
        with self.limits_lifted():
            for disk in self.disks.values():
                disk.flush()

    def pass_seconds(self) -> list[float]:
        """Of each object replicator's last whole pass; 0 before its first."""
        return [60 * json.loads(cache.read_text()).get("replication_time", 0)
                for cache in self._recon_caches()]

    def come_to_rest(self) -> None:
        """After a fill, the replicators first hash every suffix, which a cluster at rest has long
        done. This has them do it with no limit, and leaves them running."""
        self.services.kill(*self.movers)
        for cache in self._recon_caches():
            cache.write_text("{}")
        with self.limits_lifted():
            self.services.start(*self.movers)
            wait_until(lambda: all(self.pass_seconds()), "the first passes", LONGEST_PASS_S, 1)
            self.settle()

    def _recon_caches(self) -> list[Path]:
        """With `servers_per_port`, where a node has one replicator."""
        return [node.folder / f"recon-{node.name}" / "object.recon"
                for node in self.layout.nodes.values()]

    def spread_flushes(self) -> None:
        """Disks that were mounted or settled together stall together, at each of XFS's flushes.
        This spreads them until the next `settle`, and takes almost one interval."""
        with self.limits_lifted():
            for index, disk in enumerate(self.disks.values()):
                time.sleep(FLUSH_INTERVAL_S / len(self.disks) if index else 0)
                disk.flush()


def why_no_lab() -> str | None:
    """Tries to make one disk, since a container's root may see all it needs and be refused."""
    if reason := missing_requirement():
        return reason
    built_program(EMULATOR)  # an unfinished build is an error, and no reason to skip
    try:
        with contextlib.closing(Workspace()) as workspace:
            workspace.prepare()
            Disk(DiskSpec(1, "trial", 1, 10), workspace.root, workspace.root / "trial",
                 workspace.emulators)
    except (LabError, OSError) as error:
        return str(error)
    return None


def fork_server_command(layout: Layout, logs: Path) -> list[str | Path]:
    arguments = ["-m", f"{__package__}.fork_server", str(layout.proxy.swift_dir),
                 str(layout.options.ring_reload_s)]
    if root := layout.options.swift_root:
        return in_root(root, layout.root, ["python3", *arguments], shared=[logs])
    return [sys.executable, *arguments]


@contextlib.contextmanager
def running_lab(options: LabOptions = LabOptions()) -> Iterator[Lab]:
    """Starts a lab, and removes all of it afterwards."""
    if reason := missing_requirement():
        raise LabError(reason)
    with contextlib.ExitStack() as stack:
        workspace = stack.enter_context(contextlib.closing(Workspace()))
        workspace.prepare()
        layout = Layout(workspace.root, options)
        write_swift_conf(layout)
        logs = (options.logs or workspace.root / "logs").resolve()
        logs.mkdir(parents=True, exist_ok=True)
        disks = {spec.name: Disk(spec, layout.root, layout.nodes[spec.node].devices / spec.name,
                                 workspace.emulators) for spec in options.topology.disks}
        services = stack.enter_context(contextlib.closing(
            Services(workspace.processes, logs, fork_server_command(layout, logs))))
        for disk in disks.values():
            stack.callback(disk.limit, None)  # a server that waits for a disk cannot be ended
        # Swift always logs to syslog too. This socket keeps that out of the machine's own.
        syslog = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        syslog.bind((layout.proxy.address, 0))
        rings.create(layout)
        lab = Lab(layout, disks, services, SwiftConfig(layout, syslog.getsockname()[1]))
        lab.start_swift()
        yield lab
