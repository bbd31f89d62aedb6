"""Stock Swift as the judge of builders and rings."""
import subprocess

import pytest
from swift.common.ring import Ring, RingBuilder, RingData
from swift.common import utils

HASH_PREFIX, HASH_SUFFIX = "salt", "pepper"


def swift_builder(path, part_power=6, replicas=3, zones=4, disks=2):
    builder = RingBuilder(part_power, replicas, 1)
    for zone in range(1, zones + 1):
        for disk in range(disks):
            builder.add_dev({"region": 1, "zone": zone, "ip": f"127.0.0.{zone}", "port": 6200,
                             "replication_ip": f"127.0.1.{zone}", "replication_port": 6300,
                             "device": f"d{disk}", "weight": 100})
    builder.rebalance(seed=1)
    builder.pretend_min_part_hours_passed()
    builder.save(path)
    builder.get_ring().save(str(ring_of(path)))
    return builder


def ring_of(builder_path):
    return builder_path.with_suffix(".ring.gz")


def rows(table):
    return [list(row) for row in table]


def validated(path):
    """The builder, once Swift has accepted it, its stored figures and its ring."""
    builder = RingBuilder.load(path)
    builder.validate()
    ring = RingData.load(str(ring_of(path)))
    assert rows(ring._replica2part2dev_id) == rows(builder._replica2part2dev)
    assert ring.devs == builder.get_ring().devs
    assert ring.version == builder.version
    recounted = RingBuilder.load(path)
    recounted._build_dispersion_graph()
    assert builder.dispersion == pytest.approx(recounted.dispersion)
    assert builder._dispersion_graph == recounted._dispersion_graph
    return builder


def swift_ring(path, monkeypatch):
    monkeypatch.setattr(utils, "HASH_PATH_PREFIX", HASH_PREFIX.encode())
    monkeypatch.setattr(utils, "HASH_PATH_SUFFIX", HASH_SUFFIX.encode())
    return Ring(str(path))


def swift_ring_builder(path, *arguments):
    done = subprocess.run(["swift-ring-builder", path.name, *arguments], cwd=path.parent,
                          capture_output=True, text=True)
    assert done.returncode in (0, 1) and "Traceback" not in done.stderr, done.stdout + done.stderr
    return done.stdout


def settle(bacos, path):
    """Rebalances until nothing is left; returns each round's report."""
    reports = []
    while not reports or reports[-1]["moves_waiting"]:
        assert len(reports) < 10
        bacos.run("ring", "pretend-min-part-hours-passed", path)
        reports.append(bacos.json("ring", "rebalance", path))
    return reports
