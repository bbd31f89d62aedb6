"""What a lab is made of, and the parts of a production cluster that can be added one by one."""

import argparse
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from .errors import LabError
from .topology import MIXED, Topology

SWIFT_RING_RELOAD_S = 15
MAX_PROXIES = 26


class Part(NamedTuple):
    description: str
    changes: dict[str, Any]


PARTS = {
    "intervals": Part("Swift's own intervals and concurrency for replication and ring checks",
                      {"brisk_movers": False, "ring_reload_s": SWIFT_RING_RELOAD_S}),
    "rsync": Part("replication by rsync", {"rsync": True}),
    "servers-per-port": Part("one object server a node, with a worker for each disk's port",
                             {"servers_per_port": 1}),
    "replication-network": Part("a second address and server on each node, for replication",
                                {"replication_network": True}),
    "replicators": Part("replicators and updaters that run all the time",
                        {"movers_always_run": True}),
    "auditors": Part("an object auditor on each node", {"auditors": True}),
    "listings": Part("account and container rings on the storage nodes' disks",
                     {"listings_on_nodes": True}),
    "grown-rings": Part("object rings that grew disk by disk, so that a disk shares its partitions "
                        "with many others", {"grown_rings": True}),
    "proxies": Part("two proxies of two workers each", {"proxies": 2, "proxy_workers": 2}),
}
PRODUCTION = "production"  # all of them


@dataclass(frozen=True)
class LabOptions:
    topology: Topology = MIXED
    part_power: int = 7
    erasure_coding: bool = False  # adds policy 1, of two data fragments and one of parity
    ring_reload_s: float = 2
    logs: Path | None = None  # a folder for the servers' logs that outlives the lab
    swift_root: Path | None = None  # a Debian root whose Swift runs in place of this machine's
    handoffs_first: bool = False  # as operators tune the replicators for a drain
    # PARTS describes the rest.
    grown_rings: bool = False
    brisk_movers: bool = True
    rsync: bool = False
    servers_per_port: int = 0
    replication_network: bool = False
    movers_always_run: bool = False
    auditors: bool = False
    listings_on_nodes: bool = False
    proxies: int = 1
    proxy_workers: int = 0  # 0 serves in the first process

    def __post_init__(self) -> None:
        if not 1 <= self.proxies <= MAX_PROXIES:
            raise LabError(f"a lab has 1 to {MAX_PROXIES} proxies, not {self.proxies}")

    def with_parts(self, *names: str) -> "LabOptions":
        options = self
        for name in expand_parts(names):
            options = replace(options, **PARTS[name].changes)
        return options


def expand_parts(names: tuple[str, ...]) -> list[str]:
    for name in names:
        if name not in (*PARTS, PRODUCTION):
            raise LabError(f"there is no part '{name}'; choose from {', '.join(PARTS)}, "
                           f"or {PRODUCTION} for all")
    return list(PARTS if PRODUCTION in names else names)


def add_parts_option(parser: argparse.ArgumentParser) -> None:
    """The result's `parts` are for `LabOptions.with_parts`."""
    def parts(text: str) -> list[str]:
        try:
            return expand_parts(tuple(text.split(",")))
        except LabError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    described = "; ".join(f"{name}: {part.description}" for name, part in PARTS.items())
    parser.add_argument("--with", dest="parts", type=parts, action="extend", default=[],
                        metavar="PART,...",
                        help=f"parts of a real cluster, or {PRODUCTION} for all. {described}")
