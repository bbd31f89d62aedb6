"""What the evaluation learns of a topology before it compares anything, kept between its cases:
the disks' speeds, two runs that calibrate the model, and the published method's matrix."""
import json

from deploy.lab.cluster import LabOptions, running_lab
from deploy.lab.console import say
from deploy.lab.deployment import Daemon
from deploy.lab.host import run
from deploy.lab.load import CLIENTS, ObjectSet, bacos_binary
from deploy.lab.offline import OfflinePlanner
from deploy.lab.topology import PAPER

PART_POWER = 8
OBJECTS = 2 ** PART_POWER
RING_RELOAD_S = 0.2
TRAINED_READS = (50, 80)
CALIBRATION_READS = {"paper": TRAINED_READS, "mixed": (80, 98)}


def lab_of(topology):
    return running_lab(LabOptions(topology, PART_POWER, ring_reload_s=RING_RELOAD_S))


def staging_daemon(lab):
    """Training may give up dispersion, as the published method does."""
    return Daemon(lab, {"cluster": {"staging": True}, "balance": {"allow_dispersion_loss": True},
                        "rollout": {"ring_reload_seconds": 2 * RING_RELOAD_S}})


def calibrated_planner(lab, results):
    """The planner and its --observed options, from runs with capacity weights only."""
    topology = lab.layout.topology
    file = results / f"{topology.name}-survey.json"
    if file.exists():
        survey = json.loads(file.read_text())
        return OfflinePlanner(lab, survey["speeds"]), survey["observed"]
    planner, observed = OfflinePlanner(lab), []
    if mixes := CALIBRATION_READS.get(topology.name):
        objects = ObjectSet(lab, "calibration").fill(2 * OBJECTS)
        for reads in mixes:
            result = objects.measure(reads, 12, warm_up_s=5)
            rate = result.require_no_errors("calibration").per_second
            observed.append(f"--observed={CLIENTS},{reads},{rate}")
            say(f"{topology.name}, capacity weights, {reads}% reads: {rate:.1f} requests a second")
    file.write_text(json.dumps({"version": 1, "speeds": planner.speeds, "observed": observed}))
    return planner, observed


def trained_matrix(results):
    """Trains on a lab of its own, unless that has been done."""
    rows, matrix = results / "paper-training.csv", results / "paper-matrix.json"
    if matrix.exists():
        return matrix
    with lab_of(PAPER) as lab:
        calibrated_planner(lab, results)
        daemon = staging_daemon(lab)
        daemon.classify()
        if rows.exists():
            daemon.command("train", "--import", rows)
        try:
            daemon.command("train", "--guided", "--clients", CLIENTS,
                           "--reads", ",".join(map(str, TRAINED_READS)), "--objects", OBJECTS,
                           "--warm-up", 4, "--seconds", 8, "--keep-objects")
        finally:
            daemon.command("train", "--export", rows)
    run(bacos_binary(), "matrix", "build", rows, "--out", matrix)
    return matrix
