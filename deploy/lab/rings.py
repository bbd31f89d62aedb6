"""A lab's rings, built and read by Swift's own code."""

import importlib
import os
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from .layout import ACCOUNT, Layout, Policy

SEED = 1


def _swift(module: str) -> Any:
    # Imported on use: without Swift the demo must still get as far as saying so.
    return importlib.import_module(f"swift.common.{module}")


def _build(path: Path, part_power: int, replicas: int, devices: list[dict[str, Any]]) -> Path:
    # No waiting time between moves: whether data has arrived is checked, not assumed.
    builder = _swift("ring").RingBuilder(part_power, replicas, min_part_hours=0)
    for device in devices:
        builder.add_dev({"region": 1, "replication_ip": device["ip"],
                         "replication_port": device["port"], "meta": "", **device})
    builder.rebalance(seed=SEED)
    builder.pretend_min_part_hours_passed()  # a cluster that has long been at rest
    builder.save(str(path))
    ring = path.with_suffix(".ring.gz")
    builder.get_ring().save(str(ring))
    return ring


def install(layout: Layout, ring: Path, name: str) -> None:
    """Puts a ring on every host, as an operator would without bacos."""
    for host in layout.hosts:
        staged = host.swift_dir / f".{name}"
        shutil.copyfile(ring, staged)
        os.replace(staged, host.swift_dir / name)


def create(layout: Layout, part_power: int) -> None:
    """Builds and installs all rings, with each disk's capacity as its weight."""
    layout.builders.mkdir()
    rings = []
    for kind in ("account", "container"):
        address, port = layout.on_proxy(kind)
        device = {"zone": 1, "ip": address, "port": port, "device": kind, "weight": 1.0}
        rings.append(_build(layout.proxy.folder / f"{kind}.builder", 4, 1, [device]))
    disks = [{"zone": disk.node, "ip": layout.nodes[disk.node].address,
              "port": layout.ports[disk.name], "device": disk.name,
              "weight": float(disk.capacity_gb)} for disk in layout.topology.disks]
    for policy in layout.policies:
        rings.append(_build(layout.builder(policy), part_power, policy.replicas, disks))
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
