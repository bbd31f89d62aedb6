"""The clusters that the lab can build."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class DiskSpec:
    node: int
    name: str
    capacity_gb: int
    iops: int  # random reads a second


@dataclass(frozen=True)
class Topology:
    name: str
    replicas: int
    disks: tuple[DiskSpec, ...]
    # Class name to the IOPS that its disks exceed. fio's figure counts the cheaper writes too, and
    # is 1.6 times a disk's random reads.
    classes: dict[str, int]
    spare_nodes: tuple[int, ...] = ()  # their servers run, but their disks are in no ring

    @property
    def nodes(self) -> list[int]:
        return sorted({disk.node for disk in self.disks})


# The testbed of de Paula (2017), at a tenth of its IOPS so that the disks saturate before the CPU.
PAPER = Topology(
    name="paper",
    replicas=2,
    disks=(
        DiskSpec(1, "slow1", 10, 15),
        DiskSpec(1, "medium1", 20, 50),
        DiskSpec(1, "fast1", 40, 100),
        DiskSpec(2, "slow2", 40, 15),
        DiskSpec(2, "slow3", 40, 15),
        DiskSpec(2, "slow4", 40, 15),
    ),
    classes={"slow": 0, "medium": 45, "fast": 115},
)

MIXED = Topology(
    name="mixed",
    replicas=3,
    disks=tuple(
        disk
        for node in (1, 2, 3)
        for disk in (DiskSpec(node, f"slow{node}", 40, 12), DiskSpec(node, f"fast{node}", 20, 50))
    ),
    classes={"slow": 0, "fast": 40},
)

EQUAL = Topology(
    name="equal",
    replicas=3,
    disks=tuple(DiskSpec(node, f"disk{node}{bay}", 40, 20) for node in (1, 2, 3) for bay in "abc"),
    classes={"only": 0},
)

# A node can leave, and the replicas of a disk have other nodes to go to.
FOUR_NODES = replace(EQUAL, name="four-nodes", disks=tuple(
    DiskSpec(node, f"disk{node}{bay}", 40, 20) for node in (1, 2, 3, 4) for bay in "abcdef"))

TOPOLOGIES = {topology.name: topology for topology in (MIXED, PAPER, EQUAL)}
