"""Where each part of a lab lives: its folders, addresses and ports."""

import secrets
from dataclasses import dataclass
from pathlib import Path

from .host import free_ports
from .topology import DiskSpec, Topology

ACCOUNT = "AUTH_lab"
USER = "lab:tester"
SPARE_PROXIES = ("proxy2", "proxy3", "proxy4")  # for comparing settings side by side


@dataclass(frozen=True)
class Host:
    """A storage node or the proxy: one loopback address with its own ring folder."""

    name: str
    address: str
    folder: Path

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
    def __init__(self, root: Path, topology: Topology, erasure_coding: bool) -> None:
        self.root = root
        self.topology = topology
        self.policies = [Policy(0, "replicated", topology.replicas)]
        if erasure_coding:
            self.policies.append(Policy(1, "erasure-coded", 3))
        # A subnet of its own keeps this lab apart from others and from an installed Swift.
        subnet = f"127.{64 + secrets.randbelow(64)}.{secrets.randbelow(256)}"
        self.proxy = Host("proxy", f"{subnet}.100", root / "proxy")
        self.nodes = {n: Host(f"node{n}", f"{subnet}.{n}", root / f"node{n}")
                      for n in topology.nodes}
        self.hosts = [self.proxy, *self.nodes.values()]
        self.builders = root / "builders"
        self.read_weights = self.proxy.swift_dir / "read-weights.json"
        self.key = secrets.token_hex(16)
        self.agent_token = secrets.token_hex(16)
        names = ["proxy", "account", "container", "memcached", "agent", "statsd", "statsd2",
                 "api", "api2", "etcd", "etcd-peer", *SPARE_PROXIES,
                 *(disk.name for disk in topology.disks)]
        self.ports = dict(zip(names, free_ports((h.address for h in self.hosts), len(names))))

    def on_proxy(self, service: str) -> tuple[str, int]:
        return self.proxy.address, self.ports[service]

    def endpoint(self, service: str) -> str:
        return f"{self.proxy.address}:{self.ports[service]}"

    def object_server(self, disk: DiskSpec) -> tuple[str, int]:
        return self.nodes[disk.node].address, self.ports[disk.name]

    def builder(self, policy: Policy) -> Path:
        return self.builders / f"{policy.ring_name}.builder"

    @property
    def auth_url(self) -> str:
        return f"http://{self.endpoint('proxy')}/auth/v1.0"

    def storage_url(self, proxy: str) -> str:
        return f"http://{self.endpoint(proxy)}/v1/{ACCOUNT}"
