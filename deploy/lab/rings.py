"""A lab's rings, built and read by Swift's own code."""

import importlib
import os
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from .layout import ACCOUNT, LISTINGS, Layout, Policy
from .topology import DiskSpec

SEED = 1


def _swift(module: str) -> Any:
    # Imported on use: without Swift the demo must still get as far as saying so.
    return importlib.import_module(f"swift.common.{module}")


def _build(path: Path, part_power: int, replicas: int, devices: list[dict[str, Any]],
           first_disks: int | None = None) -> Path:
    """After the `first_disks`, the others join one by one."""
    # No waiting time between moves: whether data has arrived is checked, not assumed.
    builder = _swift("ring").RingBuilder(part_power, replicas, min_part_hours=0)
    for count, device in enumerate(devices, start=1):
        builder.add_dev({"region": 1, "meta": "", **device})
        for _ in range(replicas if first_disks and count >= first_disks else 0):
            builder.rebalance(seed=SEED + count)
            builder.pretend_min_part_hours_passed()
    builder.rebalance(seed=SEED)
    builder.pretend_min_part_hours_passed()  # a cluster that has long been at rest
    builder.save(str(path))
    ring = path.with_suffix(".ring.gz")
    builder.get_ring().save(str(ring))
    return ring


def install(layout: Layout, ring: Path, name: str) -> None:
    """Puts a ring, or read weights, on every host, as an operator would without bacos."""
    for host in layout.hosts:
        staged = host.swift_dir / f".{name}"
        shutil.copyfile(ring, staged)
        os.replace(staged, host.swift_dir / name)


def create(layout: Layout) -> None:
    """Builds and installs all rings, with each disk's capacity as its weight."""
    def device(disk: DiskSpec, server: tuple[str, int],
               replication: tuple[str, int]) -> dict[str, Any]:
        return {"zone": disk.node, "ip": server[0], "port": server[1], "device": disk.name,
                "replication_ip": replication[0], "replication_port": replication[1],
                "weight": float(disk.capacity_gb)}

    layout.builders.mkdir()
    disks = [disk for disk in layout.topology.disks if disk.node not in layout.topology.spare_nodes]
    rings = []
    for kind in LISTINGS:
        if layout.options.listings_on_nodes:
            servers = [(layout.nodes[disk.node].address, layout.ports[kind]) for disk in disks]
            rings.append(_build(layout.builders / f"{kind}.builder", 4, layout.topology.replicas,
                                list(map(device, disks, servers, servers))))
        else:
            server = layout.on_proxy(kind)
            rings.append(_build(layout.proxy.folder / f"{kind}.builder", 4, 1,
                                [device(DiskSpec(1, kind, 1, 0), server, server)]))
    first_disks = None
    if layout.options.grown_rings:  # from one disk in each node
        disks = sorted(disks, key=lambda disk: layout.disks_of(layout.nodes[disk.node]).index(disk))
        first_disks = max(len({disk.node for disk in disks}),
                          *(policy.replicas for policy in layout.policies))
    devices = [device(disk, layout.object_server(disk), layout.replication_server(disk))
               for disk in disks]
    for policy in layout.policies:
        rings.append(_build(layout.builder(policy), layout.options.part_power, policy.replicas,
                            devices, first_disks))
    for ring in rings:
        install(layout, ring, ring.name)


def validated_dispersion(builder_file: Path) -> float:
    """Raises unless Swift finds the builder valid."""
    builder = _swift("ring").RingBuilder.load(str(builder_file))
    builder.validate()
    builder._build_dispersion_graph()  # the stored figure is only the last writer's word
    return float(builder.dispersion)


def missing_copies(layout: Layout, policy: Policy, container: str,
                   names: Iterable[str]) -> list[str]:
    """Looks on the disks for every copy or fragment that the proxy's ring promises."""
    utils = _swift("utils")
    utils.set_swift_dir(str(layout.proxy.swift_dir))
    ring = _swift("ring").Ring(str(layout.proxy.swift_dir), ring_name=policy.ring_name)
    devices = {node.address: node.devices for node in layout.nodes.values()}
    missing = []
    for name in names:
        partition, primaries = ring.get_nodes(ACCOUNT, container, name)
        folder = utils.storage_directory(policy.data_dir, partition,
                                         utils.hash_path(ACCOUNT, container, name))
        for primary in primaries:
            pattern = policy.data_pattern(primary["index"])
            if not any((devices[primary["ip"]] / primary["device"] / folder).glob(pattern)):
                missing.append(f"{container}/{name} on {primary['device']}")
    return missing
