"""`bacos train` on real Swift."""
import json
import shutil
import signal

import pytest

from deploy.lab.cluster import LabOptions, running_lab
from deploy.lab.deployment import Daemon, start_agents
from deploy.lab.host import wait_until
from deploy.lab.load import ObjectSet

# Two experiments: the fast class gets 0.5 or 0.75.
GRID = ("--clients", 2, "--reads", 90, "--step", 0.25, "--objects", 6, "--warm-up", 0)


def configured(lab, staging=True, suffix=""):
    """The builder lies in the proxy's ring folder, as it does by default."""
    return Daemon(lab, {"cluster": {"staging": staging, "builder_dir": lab.layout.proxy.swift_dir},
                        "classify": {"seconds": 2}, "rollout": {"ring_reload_seconds": 1}}, suffix)


@pytest.fixture(scope="module")
def lab(lab_possible):
    with running_lab(LabOptions(part_power=5, ring_reload_s=0.5)) as lab:
        shutil.copy(lab.layout.builders / "object.builder", lab.layout.proxy.swift_dir)
        start_agents(lab)
        configured(lab).classify()
        yield lab


def installed_rings(lab):
    return {(host.swift_dir / "object.ring.gz").read_bytes() for host in lab.layout.hosts}


def stored_copies(lab):
    return {file for disk in lab.disks.values() for file in disk.path.rglob("*.data")}


def is_restored(lab):
    from swift.common.ring import RingData
    now, first = (RingData.load(str(folder / "object.ring.gz"))
                  for folder in (lab.layout.proxy.swift_dir, lab.layout.builders))
    return (len(installed_rings(lab)) == 1 and now.devs == first.devs
            and now._replica2part2dev_id == first._replica2part2dev_id)


def test_only_a_staging_cluster_is_trained(lab, bacos):
    before = installed_rings(lab)
    done = bacos.run("train", "--config", configured(lab, staging=False).config, expect=1)
    assert "staging = true" in done.stderr and installed_rings(lab) == before


def test_an_unreachable_node_changes_nothing(lab, bacos):
    builder = lab.layout.proxy.swift_dir / "object.builder"
    before = builder.read_bytes(), installed_rings(lab)
    lab.services.kill("agent-node2")
    done = bacos.run("train", "--config", configured(lab).config, expect=1)
    lab.services.start("agent-node2")
    assert lab.layout.nodes[2].address in done.stderr
    assert (builder.read_bytes(), installed_rings(lab)) == before


def test_an_interrupted_run_restores_the_ring_and_resumes(lab, tmp_path):
    theirs = ObjectSet(lab, "theirs").fill(20)
    staging = configured(lab)
    process = staging.spawn("train", *GRID, "--seconds", 2, "--restart")
    seen = installed_rings(lab)

    def second_experiment_runs():
        seen.update(installed_rings(lab))
        return len(seen) >= 3

    wait_until(second_experiment_runs, "the second experiment", timeout_s=60)
    process.send_signal(signal.SIGINT)
    first = json.loads(process.communicate()[0])
    assert first["interrupted"] and first["experiments"] == 1 and is_restored(lab)

    copies = stored_copies(lab)
    second = staging.command("train", *GRID, "--seconds", 2)
    assert second["experiments"] == 1 and is_restored(lab)
    assert sorted(row["weights"]["fast"] for row in second["rows"]) == [0.5, 0.75]
    assert all(row["response_ms"] > 0 and row["error_rate"] == 0 for row in second["rows"])
    lab.restart_proxy(read_steering=False)
    assert theirs.verify() == 20
    assert stored_copies(lab) == copies, "training deletes its own objects, and no others"

    staging.command("train", "--export", tmp_path / "rows.csv")
    production = configured(lab, staging=False, suffix="2")
    assert production.command("train", "--import", tmp_path / "rows.csv") == {"imported": 2}
    production.command("train", "--export", tmp_path / "again.csv")
    assert (tmp_path / "again.csv").read_text() == (tmp_path / "rows.csv").read_text()


def test_the_ring_can_be_restored_after_a_crash(lab):
    staging = configured(lab)
    before = installed_rings(lab)
    process = staging.spawn("train", *GRID, "--seconds", 60, "--guided", "--restart")
    wait_until(lambda: not installed_rings(lab) & before, "an experiment's ring", timeout_s=60)
    process.kill()
    process.communicate()
    assert not is_restored(lab)
    staging.command("train", "--restore")
    assert is_restored(lab)
