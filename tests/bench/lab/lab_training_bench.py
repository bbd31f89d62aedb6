"""Guided training on real Swift, and its winner measured anew beside its neighbours in the grid."""

from deploy.lab.cluster import LabOptions, running_lab, why_no_lab
from deploy.lab.console import print_table, run_program, say
from deploy.lab.deployment import Daemon
from deploy.lab.host import run
from deploy.lab.load import CLIENTS, ObjectSet, bacos_binary
from deploy.lab.offline import OfflinePlanner

READS = 80
STEP = 0.05
TOLERANCE = 0.05


def measure_weights(lab, planner, fast):
    rows, matrix = lab.layout.root / "row.csv", lab.layout.root / "matrix.json"
    rows.write_text("clients,reads,response_ms,error_rate,weight_fast,weight_slow\n"
                    f"{CLIENTS},{READS},1,0,{fast:.2f},{1 - fast:.2f}\n")
    run(bacos_binary(), "matrix", "build", rows, "--out", matrix)
    planner.adopt(READS, f"--matrix={matrix}", "--no-read-steering")
    result = ObjectSet(lab, f"fast-{fast:.2f}").fill(600).measure(READS, 20, warm_up_s=6)
    say(f"fast {fast:.2f}: {result.per_second:.1f} requests a second")
    return result.require_no_errors(f"fast {fast:.2f}")


def main():
    if reason := why_no_lab():
        print(f"SKIPPED: {reason}.")
        return 0
    with running_lab(LabOptions(part_power=9)) as lab:
        planner = OfflinePlanner(lab)
        trained = Daemon(lab, {"cluster": {"staging": True}}).command(
            "train", "--guided", "--clients", CLIENTS, "--reads", READS, "--step", STEP,
            "--objects", 150, "--warm-up", 6, "--seconds", 15, "--keep-objects")
        in_training = {round(row["weights"]["fast"], 2): f"{row['response_ms']:.0f}"
                       for row in trained["rows"]}
        winner = next(row["weights"]["fast"] for row in trained["rows"] if row["best"])
        results = {fast: measure_weights(lab, planner, fast)
                   for fast in (winner - STEP, winner, winner + STEP) if 0.49 < fast < 0.99}
    print_table([["fast class's weight", "response in training, ms", "requests/s anew", "CPU", ""],
                 *([f"{fast:.2f}", in_training.get(round(fast, 2), "not tried"),
                    f"{result.per_second:.1f}", f"{result.cpu:.0%}", "winner" * (fast == winner)]
                   for fast, result in results.items())])
    share = results[winner].per_second / max(result.per_second for result in results.values())
    met = share >= 1 - TOLERANCE
    print(f"After {trained['experiments']} experiments the winner gives {share:.0%} of the best: "
          f"{'met' if met else 'MISSED'}.")
    return int(not met)


if __name__ == "__main__":
    run_program(main)
