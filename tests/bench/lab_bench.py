"""The planner's gain over capacity weights on real Swift, and how well it was predicted.

The model starts from fio and is calibrated on the runs with capacity weights, so it has seen none
of the runs that it predicts.
"""
import argparse
import sys
from pathlib import Path
from typing import NamedTuple

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))
from deploy.lab.cluster import LabOptions, running_lab, why_no_lab  # noqa: E402
from deploy.lab.console import print_table, run_program, say  # noqa: E402
from deploy.lab.load import CLIENTS, ObjectSet  # noqa: E402
from deploy.lab.offline import OfflinePlanner  # noqa: E402
from deploy.lab.topology import TOPOLOGIES  # noqa: E402

OBJECTS = 800
PREDICTION_TOLERANCE = 0.15


class Case(NamedTuple):
    topology: str
    variant: str
    reads: int
    target: float

    @property
    def name(self):
        return f"{self.topology}-{self.variant}-{self.reads}"


CASES = (
    Case("paper", "dispersed", 95, 2.3),
    Case("paper", "dispersed", 80, 1.25),
    Case("paper", "dispersed", 50, 1.25),
    Case("paper", "stacked", 80, 2.5),
    Case("paper", "stacked", 50, 2.5),
    Case("mixed", "empty", 80, 3.4),
    Case("mixed", "full", 98, 3.0),
)


def faults_of(result):
    return result.errors + result.report["missing_copies"]


def measure(objects, label, reads, seconds):
    result = objects.measure(reads, seconds)
    say(f"{label}: {result.per_second:.1f} requests a second, CPU {result.cpu:.0%}, "
        f"{faults_of(result)} errors")
    return result


def table_row(case, baseline, result, plan):
    gain = result.per_second / baseline.per_second
    predicted = plan["after"]["prediction"]["requests_per_second"]
    error = predicted / result.per_second - 1
    faults = faults_of(baseline) + faults_of(result)
    missed = [what for what, is_missed in (
        ("gain", gain < case.target), ("prediction", abs(error) > PREDICTION_TOLERANCE),
        ("errors", faults)) if is_missed]
    return [case.name, f"{baseline.per_second:.1f}", f"{result.per_second:.1f}", f"{gain:.2f}",
            case.target, f"{predicted:.1f}", f"{error:+.0%}", f"{plan['dispersion']:.1f}",
            f"{plan['after']['fill']:.0%}", f"{result.cpu:.0%}", faults,
            "MISSED: " + ", ".join(missed) if missed else "met"]


def run_cases(topology, cases, seconds):
    with running_lab(LabOptions(topology, part_power=10)) as lab:
        planner = OfflinePlanner(lab)
        objects = ObjectSet(lab, "capacity").fill(OBJECTS)
        baselines = {}
        for reads in sorted({case.reads for case in cases}):
            lab.restart_proxy(read_steering=False)
            baselines[reads] = measure(objects, f"{topology.name}-capacity-{reads}", reads, seconds)
        observed = [f"--observed={CLIENTS},{reads},{result.per_second}"
                    for reads, result in baselines.items()]
        for case in cases:
            options = ["--allow-dispersion-loss"] if case.variant == "stacked" else []
            plan = planner.adopt(case.reads, *observed, *options,
                                 fill=0.8 if case.variant == "full" else 0.01)
            result = measure(ObjectSet(lab, case.name).fill(OBJECTS), case.name, case.reads,
                             seconds)
            yield table_row(case, baselines[case.reads], result, plan)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", default=[""],
                        help=f"a part of the names {', '.join(case.name for case in CASES)}")
    parser.add_argument("--seconds", type=float, default=30, help="of each measurement")
    arguments = parser.parse_args()
    chosen = [case for case in CASES if any(part in case.name for part in arguments.cases)]
    if not chosen:
        parser.error("no case has such a name")
    if reason := why_no_lab():
        print(f"SKIPPED: {reason}.")
        return 0
    rows = []
    for name, topology in TOPOLOGIES.items():
        if cases := [case for case in chosen if case.topology == name]:
            rows += run_cases(topology, cases, arguments.seconds)
    print_table([["lab-variant-reads", "capacity/s", "planned/s", "gain", "target", "predicted/s",
                  "off by", "dispersion", "fullest", "CPU", "errors", ""], *rows])
    return int(any(row[-1] != "met" for row in rows))


if __name__ == "__main__":
    run_program(main)
