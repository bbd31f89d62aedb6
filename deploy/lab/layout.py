"""Where each part of a lab lives: its folders, addresses and ports."""

import secrets
from dataclasses import dataclass
from pathlib import Path

from .host import free_ports
from .options import LabOptions
from .topology import DiskSpec

ACCOUNT = "AUTH_lab"
USER = "lab:tester"
LISTINGS = ("account", "container")
READ_WEIGHTS = "read-weights.json"
SPARE_PROXIES = ("proxy2", "proxy3", "proxy4")  # for comparing settings side by side


@dataclass(frozen=True)
class Host:
    """A storage node or a proxy: one loopback address with its own ring folder."""

    name: str
    address: str
    folder: Path
    replication_address: str

    @property
    def swift_dir(self) -> Path:
        return self.folder / "etc"

    @property
    def devices(self) -> Path:
        return self.folder / "devices"


@dataclass(frozen=True)
class Policy:
    index: int
    name: str
    replicas: int

    @property
    def ring_name(self) -> str:
        return f"object-{self.index}" if self.index else "object"

    @property
    def data_dir(self) -> str:
        return f"objects-{self.index}" if self.index else "objects"

    def data_pattern(self, row: int) -> str:
        """Matches the file of the replica, or of the durable fragment, in that row of the ring."""
        return f"*#{row}#d.data" if self.index else "*.data"


class Layout:
    def __init__(self, root: Path, options: LabOptions) -> None:
        self.root = root
        self.options = options
        self.topology = topology = options.topology
        self.policies = [Policy(0, "replicated", topology.replicas)]
        if options.erasure_coding:
            self.policies.append(Policy(1, "erasure-coded", 3))
        # A subnet of its own keeps this lab apart from others and from an installed Swift.
        subnet = f"127.{64 + secrets.randbelow(64)}.{secrets.randbelow(256)}"

        def host(name: str, number: int) -> Host:
            apart = 128 if options.replication_network else 0
            return Host(name, f"{subnet}.{number}", root / name, f"{subnet}.{number + apart}")

        self.proxies = [host(f"proxy-{chr(ord('a') + index)}" if index else "proxy", 100 + index)
                        for index in range(options.proxies)]
        self.proxy = self.proxies[0]  # which also has the daemon, etcd and memcached
        self.nodes = {number: host(f"node{number}", number) for number in topology.nodes}
        self.hosts = [*self.proxies, *self.nodes.values()]
        self.builders = root / "builders"
        self.read_weights = self.proxy.swift_dir / READ_WEIGHTS
        self.key = secrets.token_hex(16)
        self.agent_token = secrets.token_hex(16)
        names = ["proxy", "account", "container", "memcached", "agent", "statsd", "statsd2",
                 "api", "api2", "etcd", "etcd-peer", "replication", "rsync", "keystone",
                 *SPARE_PROXIES, *(disk.name for disk in topology.disks)]
        addresses = {each for h in self.hosts for each in (h.address, h.replication_address)}
        self.ports = dict(zip(names, free_ports(addresses, len(names))))

    def on_proxy(self, service: str) -> tuple[str, int]:
        return self.proxy.address, self.ports[service]

    def endpoint(self, service: str) -> str:
        return f"{self.proxy.address}:{self.ports[service]}"

    def object_server(self, disk: DiskSpec) -> tuple[str, int]:
        return self.nodes[disk.node].address, self.ports[disk.name]

    def replication_server(self, disk: DiskSpec) -> tuple[str, int]:
        if not self.options.replication_network:
            return self.object_server(disk)
        return self.nodes[disk.node].replication_address, self.ports["replication"]

    def disks_of(self, node: Host) -> list[DiskSpec]:
        return [disk for disk in self.topology.disks if self.nodes[disk.node] == node]

    def builder(self, policy: Policy) -> Path:
        return self.builders / f"{policy.ring_name}.builder"

    @property
    def auth_url(self) -> str:
        return f"http://{self.endpoint('proxy')}/auth/v1.0"

    def storage_url(self, proxy: str) -> str:
        return f"http://{self.endpoint(proxy)}/v1/{ACCOUNT}"
