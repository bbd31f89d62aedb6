"""Capacity weights, Swift's own options, the published matrix and the planner, on real Swift.

The model starts from fio and is calibrated on separate runs with capacity weights, so it has seen
none of the runs that it predicts. Each case is kept as it ends, so they can be run in pieces.
"""
import argparse
import itertools
import json
import shutil
from statistics import mean

from deploy.lab.cluster import why_no_lab
from deploy.lab.console import print_departures, print_table, run_program, say
from deploy.lab.disk import WRITE_COST
from deploy.lab.evaluation import evaluate
from deploy.lab.host import PROJECT_ROOT
from tests.bench.lab import lab_survey
from tests.bench.lab.lab_cases import CASES, PROXIES, configuration, plan_for

RESULTS = PROJECT_ROOT / "build" / "evaluation"
PREDICTION_TOLERANCE = 0.15
HEADINGS = ["", "requests/s", "change, %", "read ms", "p99", "write ms", "p99", "moved",
            "dispersion", "of limit", "predicted", "CPU", "errors", ""]


def run_cases(topology, cases):
    needs_matrix = any("matrix" in case.configurations for case in cases)
    matrix = lab_survey.trained_matrix(RESULTS) if needs_matrix else None
    with lab_survey.lab_of(topology) as lab:
        planner, observed = lab_survey.calibrated_planner(lab, RESULTS)
        daemon = lab_survey.staging_daemon(lab)
        for name, (read_steering, settings) in PROXIES.items():
            lab.restart_proxy(read_steering, settings, name)
        print_departures(lab.departures())
        for case in cases:
            say(case.name)
            plans = {name: plan_for(name, case, planner, observed, matrix)
                     for name in case.configurations}
            report = evaluate(
                lab, daemon, [configuration(*each, lab.layout) for each in plans.items()],
                "--clients", case.clients, "--reads", case.reads, "--think-ms", case.think_ms,
                "--rounds", case.rounds, "--warm-up", case.warm_up_s, "--seconds", case.seconds,
                "--objects", lab_survey.OBJECTS, "--html", RESULTS / f"{case.name}.html")
            (RESULTS / f"{case.name}.json").write_text(json.dumps({**report, "plans": plans}))


def share_of_limit(topology, runs, dispersed):
    """Throughput over the most that any placement could serve, with one I/O a read and the I/Os
    that these runs' writes took. With a copy on every node, the slowest node bounds the writes."""
    total = sum(disk.iops for disk in topology.disks)
    slowest_node = min(sum(disk.iops for disk in topology.disks if disk.node == node)
                       for node in topology.nodes)
    reads = mean(run["measures"]["reads_per_second"] for run in runs)
    writing = WRITE_COST * mean(sum(writes for _, writes in run["iops"].values()) for run in runs)
    write_limit = topology.replicas * slowest_node if dispersed else total
    return max((reads + writing) / total, writing / write_limit)


def interval(estimate, sign=""):
    return f"{estimate['mean']:{sign}.0f} ± {estimate['margin']:.0f}" if estimate else ""


def missed_targets(case, report, result, plan):
    rate = result["measures"]["requests_per_second"]
    missed = {"errors": result["errors"] or report["missing_copies"]}
    if result["name"] in case.targets:
        predicted = plan["after"]["prediction"]["requests_per_second"]
        missed["gain"] = 1 + rate["change_percent"]["mean"] / 100 < case.targets[result["name"]]
        missed["prediction"] = abs(predicted / rate["mean"] - 1) > PREDICTION_TOLERANCE
    if case.gains_nothing and result["name"] == "planner":
        missed["no move"] = plan["replicas_to_move"]
    return [what for what, is_missed in missed.items() if is_missed]


def table_row(case, report, index):
    result, ring = report["workloads"][0]["results"][index], report["configurations"][index]
    measures, plan = result["measures"], report["plans"][result["name"]]
    runs = [run for run in report["runs"] if run["configuration"] == result["name"]]

    def marked(key, text):
        return text + "~" * (measures[key].get("verdict") == "not significant")

    rate = measures["requests_per_second"]
    times = [marked(key, f"{measures[key]['mean']:.0f}") if measures[key] else ""
             for key in ("read_mean_ms", "read_p99_ms", "write_mean_ms", "write_p99_ms")]
    predicted = plan and result["name"] != "planned-for-heavy"
    missed = missed_targets(case, report, result, plan)
    return [result["name"], f"{rate['mean']:.1f} ± {rate['margin']:.1f}",
            marked("requests_per_second", interval(rate.get("change_percent"), "+")), *times,
            f"{ring['share_moved']:.0%}", f"{ring['dispersion']:.0f}",
            f"{share_of_limit(case.topology, runs, ring['dispersion'] == 0):.0%}",
            f"{plan['after']['prediction']['requests_per_second']:.1f}" if predicted else "",
            f"{mean(run['cpu'] for run in runs):.0%}", result["errors"] + report["missing_copies"],
            "MISSED: " + ", ".join(missed) if missed else ""]


def print_case(case):
    """Returns whether it met its targets."""
    report = json.loads((RESULTS / f"{case.name}.json").read_text())
    print(f"{case.name}: {case.clients} clients, {case.reads}% reads, "
          f"{report['rounds']} rounds of {report['seconds']:g} s")
    rows = [table_row(case, report, index) for index in range(len(report["configurations"]))]
    print_table([HEADINGS, *rows])
    return not any(row[-1] for row in rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE",
                        help=f"a part of the names {', '.join(case.name for case in CASES)}; "
                        "without one, everything is measured anew, the training too")
    parser.add_argument("--show", action="store_true", help="only print the cases that were kept")
    arguments = parser.parse_args()
    chosen = [case for case in CASES if any(part in case.name for part in arguments.cases or [""])]
    if not chosen:
        parser.error("no case has such a name")
    if not arguments.show:
        if reason := why_no_lab():
            print(f"SKIPPED: {reason}.")
            return 0
        if not arguments.cases:
            shutil.rmtree(RESULTS, ignore_errors=True)
        RESULTS.mkdir(parents=True, exist_ok=True)
        for topology, cases in itertools.groupby(chosen, lambda case: case.topology):
            run_cases(topology, list(cases))
    met = [print_case(case) for case in chosen if (RESULTS / f"{case.name}.json").exists()]
    print(f"± is a 95% interval, ~ a change that is not significant. Charts are in {RESULTS}.")
    return int(not all(met))


if __name__ == "__main__":
    run_program(main)
