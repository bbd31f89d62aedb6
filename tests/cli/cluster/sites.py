"""A folder of rings with its cluster file, in which stock Swift judges every step."""
import collections
import copy

import yaml
from swift.common.ring import RingBuilder

from tests.interop.swift_rings import rows, validated

SWIFT_CONF = """[swift-hash]
swift_hash_path_suffix = example
[storage-policy:0]
name = gold
default = yes
[storage-policy:1]
name = coded
policy_type = erasure_coding
ec_type = liberasurecode_rs_vand
ec_num_data_fragments = 4
ec_num_parity_fragments = 2
"""


def ring_entry(replicas, **more):
    return {"part_power": 8, "replicas": replicas, "min_part_hours": 0, **more}


def server(zone, number, **more):
    return {"address": f"127.0.{zone}.{number}", "region": 1, "zone": zone, "layout": "dense",
            **more}


def four_rings():
    objects = {"disks": ["sdc", "sdd", "sde"], "weight": 8000}
    return {
        "version": 1,
        "rings": {"account": ring_entry(3), "container": ring_entry(3),
                  "object": ring_entry(3), "object-1": ring_entry(6)},
        "layouts": {"dense": {"account": {"disks": ["ssd0"], "weight": 100},
                              "container": {"disks": ["ssd0"], "weight": 100},
                              "object": objects, "object-1": objects}},
        "servers": [server(zone, number) for zone in (1, 2, 3) for number in (1, 2)],
    }


def placement(builder):
    """For each partition, its disks in row order."""
    names = [dev and (dev["ip"], dev["device"]) for dev in builder.devs]
    table = rows(builder._replica2part2dev)
    return [[names[row[part]] for row in table if part < len(row)] for part in range(builder.parts)]


class Site:
    def __init__(self, bacos, folder, described=None):
        self.bacos = bacos
        self.rings = folder / "rings"
        self.rings.mkdir()
        (self.rings / "swift.conf").write_text(SWIFT_CONF)
        self.file = folder / "cluster.yaml"
        self.described = copy.deepcopy(described or four_rings())
        self.servers = self.described["servers"]

    def path(self, ring):
        return self.rings / f"{ring}.builder"

    def builder(self, ring):
        return RingBuilder.load(self.path(ring))

    def disks(self, ring):
        return {(dev["ip"], dev["device"]): dev for dev in self.builder(ring).devs if dev}

    def asked_weight(self, ring, *disk):
        """What its weight stands for."""
        dev = self.disks(ring)[disk]
        note = dev.get("bacos_weight", {"asked": dev["weight"], "given": dev["weight"]})
        assert note["given"] == dev["weight"]
        return note["asked"]

    def files(self):
        return {path: path.read_bytes() for path in self.rings.rglob("*") if path.is_file()}

    def run(self, verb, *options, expect=0):
        self.file.write_text(yaml.safe_dump(self.described))
        return self.bacos.json("cluster", verb, self.file, "--swift-dir", self.rings, *options,
                               expect=expect)

    def step(self, *options, expect=0):
        return self.run("step", "--assume-replicated", *options, expect=expect)

    def finish(self, *options):
        """Takes all the steps. Returns their number, and how often each replica moved."""
        moves = collections.Counter()
        for steps in range(30):
            before = {ring: placement(self.builder(ring)) for ring in self.described["rings"]
                      if self.path(ring).exists()}
            report = self.step(*options)
            if report["done"]:
                return steps, moves
            for name in report["written"]:
                ring = name.removesuffix(".ring.gz")
                after = placement(validated(self.path(ring)))
                for part, pair in enumerate(zip(before.get(ring, []), after)):
                    moved = [row for row, (old, new) in enumerate(zip(*pair)) if old != new]
                    assert len(moved) <= 1
                    moves.update((ring, part, row) for row in moved)
        raise AssertionError("the steps do not end")


def sentences(report, key):
    return "\n".join(sentence for ring in report["rings"] for sentence in ring[key])
