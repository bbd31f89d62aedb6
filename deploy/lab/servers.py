"""Defines the services of Swift's storage side, as a lab's options ask for them."""

from pathlib import Path

from .layout import LISTINGS, Host, Layout
from .services import Service, Services
from .swift_config import SwiftConfig


def swift_service(name: str, script: str, config: Path, address: tuple[str, int] | None = None,
                  workers: int = 0) -> Service:
    return Service(name, [f"swift-{script}", config, "--verbose"], address, True, workers)


class StorageServices:
    """Each disk has its own "object-DISK", "replicator-DISK" and, with erasure coding,
    "reconstructor-DISK". With servers_per_port these are "object-NODE" and so on. With a
    replication network the movers are the node's too, beside its "replication-NODE"."""

    def __init__(self, layout: Layout, config: SwiftConfig, services: Services) -> None:
        self._layout, self._config, self._services = layout, config, services
        self._options = layout.options
        self.servers: list[str] = []
        self.movers: list[str] = []  # the objects' replicators and reconstructors
        self.background: list[str] = []  # the other daemons that the options ask for
        for node in layout.nodes.values():
            self._define_objects(node)
            self._define_rsync(node)
        for kind in LISTINGS:
            if self._options.listings_on_nodes:
                for node in layout.nodes.values():
                    self._define_listing(kind, node)
            else:
                (layout.proxy.devices / kind).mkdir(parents=True)
                self._add(self.servers, kind, f"{kind}-server",
                          config.listing_server(kind, layout.proxy), layout.on_proxy(kind))

    def _add(self, group: list[str], name: str, script: str, config: Path,
             address: tuple[str, int] | None = None, workers: int = 0) -> None:
        group.append(self._services.define(swift_service(name, script, config, address, workers)))

    def _define_objects(self, node: Host) -> None:
        layout, options, disks = self._layout, self._options, self._layout.disks_of(node)
        owners = {node.name: disks[-1]} if options.servers_per_port else {
            disk.name: disk for disk in disks}
        configs = {}
        for owner, disk in owners.items():
            name, address = f"object-{owner}", layout.object_server(disk)
            configs[owner] = self._config.object_server(
                name, node, address, recon=node.name if options.replication_network else owner)
            self._add(self.servers, name, "object-server", configs[owner], address,
                      workers=options.servers_per_port * len(disks))
        if options.replication_network:
            name, address = f"replication-{node.name}", layout.replication_server(disks[0])
            configs = {node.name: self._config.object_server(name, node, address, node.name,
                                                             for_replication=True)}
            self._add(self.servers, name, "object-server", configs[node.name], address)
        for owner, config in configs.items():
            for role in ["replicator"] + ["reconstructor"] * options.erasure_coding:
                self._add(self.movers, f"{role}-{owner}", f"object-{role}", config)
        # These two take all the disks of their node, whichever file they are given.
        for role, wanted in (("updater", options.movers_always_run), ("auditor", options.auditors)):
            if wanted:
                self._add(self.background, f"{role}-{node.name}", f"object-{role}", config)

    def _define_listing(self, kind: str, node: Host) -> None:
        config = self._config.listing_server(kind, node)
        self._add(self.servers, f"{kind}-{node.name}", f"{kind}-server", config,
                  (node.address, self._layout.ports[kind]))
        if self._options.movers_always_run:
            for role in ["replicator"] + ["updater"] * (kind == "container"):
                self._add(self.background, f"{kind}-{role}-{node.name}", f"{kind}-{role}", config)

    def _define_rsync(self, node: Host) -> None:
        modules: dict[str, list[str]] = {}
        if self._options.listings_on_nodes:  # a whole database always travels by rsync
            modules[node.address] = list(LISTINGS)
        if self._options.rsync:
            modules.setdefault(node.replication_address, []).append("object")
        for address, names in modules.items():
            config = self._config.rsync_daemon(node, address, names)
            name = f"rsync-{names[-1]}-{node.name}"
            command = ["rsync", "--daemon", "--no-detach", f"--config={config}",
                       f"--log-file={self._services.log_file(name)}"]
            self.servers.append(self._services.define(
                Service(name, command, (address, self._layout.ports["rsync"]))))
