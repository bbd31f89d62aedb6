"""Judges every ring that reaches a lab's hosts, with Swift's own code and by the disks' content."""
import collections
import threading

from swift.common import utils
from swift.common.ring import RingData

from deploy.lab.layout import ACCOUNT


class RingWatch(threading.Thread):
    """Collects in `violations` whatever a rollout must never do. `witnesses` are the names of
    objects in `container` that were on all their primaries at the start."""

    def __init__(self, lab, policy, container, witnesses):
        super().__init__(daemon=True)
        self.lab, self.policy = lab, policy
        utils.set_swift_dir(str(lab.layout.proxy.swift_dir))
        self.hashes = [utils.hash_path(ACCOUNT, container, name) for name in witnesses]
        self.violations = []
        self.tables = {}  # by version
        self.zones = {}  # by device, also of those that have left
        self.steps = 0
        self.installed = {}
        self.newest = None
        self.finished = threading.Event()
        self.look()
        self.start()

    def run(self):
        while not self.finished.wait(0.2):
            try:
                self.look()
            except Exception as error:
                self.violations.append(f"a ring could not be judged: {error!r}")

    def look(self):
        for host in self.lab.layout.hosts:
            ring = RingData.load(str(host.swift_dir / f"{self.policy.ring_name}.ring.gz"))
            table = list(zip(*ring._replica2part2dev_id))
            self.zones.update({each["id"]: each["zone"] for each in ring.devs if each})
            if ring.version < self.installed.get(host.name, 0):
                self.violations.append(f"{host.name} went back to version {ring.version}")
            self.installed[host.name] = ring.version
            if self.tables.setdefault(ring.version, table) != table:
                self.violations.append(f"two rings have version {ring.version}")
            if self.newest is not None and ring.version > self.newest:
                self.judge_step(ring, self.tables[self.newest], table)
            self.newest = max(self.newest or 0, ring.version)

    def judge_step(self, ring, old, new):
        self.steps += old != new
        faults = collections.Counter()
        faults["lost partitions"] = len(old) - len(new)
        for before, after in zip(old, new):
            faults["partitions with two moves"] += len(self.places(after) - self.places(before)) > 1
            faults["partitions in fewer zones"] += (
                len({self.zones[device] for device in after})
                < len({self.zones[device] for device in before}))
        for name_hash in self.hashes:
            partition = int(name_hash[:8], 16) >> ring._part_shift
            if old[partition] == new[partition]:
                continue
            for row, device in self.places(old[partition]) & self.places(new[partition]):
                faults["objects moved again before their last move arrived"] += not self.holds(
                    ring.devs[device]["device"], row, partition, name_hash)
        self.violations += [f"version {ring.version}: {count} {fault}"
                            for fault, count in faults.items() if count]

    def places(self, devices):
        """A fragment belongs to its row; a replica may be in any."""
        return {(row if self.policy.index else None, device) for row, device in enumerate(devices)}

    def holds(self, device, row, partition, name_hash):
        folder = utils.storage_directory(self.policy.data_dir, partition, name_hash)
        disk = self.lab.disks[device].path
        return any((disk / folder).glob(self.policy.data_pattern(row))) or not disk.is_mount()
