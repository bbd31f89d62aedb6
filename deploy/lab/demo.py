"""Balances a real Swift cluster of mixed disks on this machine, and measures the gain."""

import argparse
import os
import subprocess
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from . import live_routing, rings, rollout
from .cluster import Lab, LabOptions, running_lab, why_no_lab
from .console import print_departures, print_table, run_program, say
from .deployment import Daemon, start_agents
from .errors import LabError
from .host import bacos_binary
from .load import CLIENTS, WARM_UP_S, Measurement, ObjectSet
from .options import add_parts_option
from .topology import TOPOLOGIES

PART_POWER = 6
OBJECTS = 600
MEASURED_S = 30
ALPHA = 0.34
FIO_TOLERANCE = 0.2


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./run demo", description=__doc__)
    parser.add_argument("--topology", choices=("mixed", "paper", "equal"), default="mixed",
                        help="equal shows live read routing, with only reads and no plan")
    parser.add_argument("--strategy", choices=("model", "matrix"), default="model",
                        help="plan with the queueing model, or train the published method's matrix")
    parser.add_argument("--allow-dispersion-loss", action="store_true",
                        help="let a partition's replicas share a server")
    parser.add_argument("--reads", type=int, choices=range(101), metavar="PERCENT", default=80)
    parser.add_argument("--logs", type=Path, metavar="DIR", help="keep the servers' logs here")
    add_parts_option(parser)
    return parser.parse_args()


def balance_settings(arguments: argparse.Namespace) -> dict[str, object]:
    return {"strategy": arguments.strategy, "read_steering": arguments.strategy == "model",
            "allow_dispersion_loss": arguments.allow_dispersion_loss}


def train(options: LabOptions, arguments: argparse.Namespace, rows_file: Path) -> None:
    say("Training on a staging copy of the cluster: a ring and a load for each set of weights.")
    with running_lab(options) as staging:
        start_agents(staging)
        bacos = Daemon(staging, {"cluster": {"staging": True},
                                 "balance": balance_settings(arguments)})
        bacos.classify()
        trained = bacos.command(
            "train", "--clients", CLIENTS, "--reads", arguments.reads, "--step", 0.1,
            "--objects", 150, "--warm-up", 6, "--seconds", 12, "--keep-objects")
        bacos.command("train", "--export", rows_file)
    classes = list(options.topology.classes)
    print_table([[*classes, "response ms", "errors", ""], *(
        [*(f"{row['weights'][name]:.1f}" for name in classes), f"{row['response_ms']:.0f}",
         f"{row['error_rate']:.0%}", "best" if row["best"] else ""] for row in trained["rows"])])


def classify(lab: Lab, daemon: Daemon) -> None:
    say("The agents measure each disk with fio.")
    devices = daemon.classify()
    rows: list[list[object]] = [["disk", "node", "GB", "reads/s", "fio's reads/s", "writes/s",
                                 "class", ""]]
    for disk in lab.options.topology.disks:
        found = devices[disk.name]
        is_off = abs(found["read_iops"] / disk.iops - 1) > FIO_TOLERANCE
        rows.append([disk.name, disk.node, disk.capacity_gb, disk.iops, f"{found['read_iops']:.1f}",
                     f"{found['write_iops']:.1f}", found["class"], "far off" if is_off else ""])
    print_table(rows)


def measure(lab: Lab, objects: ObjectSet, reads: int, read_steering: bool) -> Measurement:
    say(f"Measuring {CLIENTS} clients at {reads}% reads for {MEASURED_S} s.")
    lab.restart_proxy(read_steering)
    result = objects.measure(reads, MEASURED_S)
    say(f"{result.per_second:.1f} requests a second.")
    return result


def show_proposal(proposal: Any) -> None:
    workload, plan = proposal["workload"], proposal["plan"]
    say(f"From StatsD it sees {workload['clients']:.0f} clients and {workload['read_share']:.0%} "
        f"reads. Proposal {proposal['id']}: {plan['reason']}")
    for warning in plan["warnings"]:
        say(f"Warning: {warning}")
    print_table([["class", "replicas now", "planned", "reads now", "planned"], *(
        [now["name"], *(f"{side[share]:.0%}" for share in ("replica_share", "read_share")
                        for side in (now, planned))]
        for now, planned in zip(plan["before"]["classes"], plan["after"]["classes"]))])


def roll_out(lab: Lab, daemon: Daemon, objects: ObjectSet, proposal: Any, reads: int) -> None:
    say(f"The agents' movers will copy the data, while {rollout.ROLLOUT_CLIENTS} clients work.")
    with objects.under_load(reads, rollout.ROLLOUT_CLIENTS, rollout.ROLLOUT_THINK_MS) as load:
        time.sleep(2 * WARM_UP_S)  # the first step is judged against the window before it
        say(f"POST /v1/proposals/{proposal['id']}/approve with alpha {ALPHA}")
        job = daemon.post(f"proposals/{proposal['id']}/approve", alpha=ALPHA)
        steps = rollout.follow(daemon, job["rollout"], say)["steps"]
    say(f"Done in {len(steps)} steps. Clients made {load.report['all']['requests']} requests "
        f"meanwhile, with {load.errors} errors.")
    lab.drain()
    say(f"All {objects.verify()} objects read back byte for byte, and are on all their primaries.")


def show_result(before: Measurement, after: Measurement, plan: Any,
                dispersions: tuple[float, float]) -> None:
    def row(label: str, pair: list[float], style: str, ratio: bool = True) -> list[str]:
        change = f"x {pair[1] / pair[0]:.2f}" if ratio and pair[0] else ""
        return [label, *(format(value, style) for value in pair), change]

    def both(kind: str, figure: str) -> list[float]:
        return [side.report[kind][figure] for side in (before, after)]

    # The plan's own "before" already has reads steered, which stock Swift has not.
    predicted = [before.per_second, plan["after"]["requests_per_second"]]
    print_table([
        ["", "before", "after", "change"],
        row("requests a second", both("all", "per_second"), ".1f"),
        ["  predicted", "", *row("", predicted, ".1f")[2:]],
        row("mean response, ms", both("all", "mean_ms"), ".0f"),
        *(row(f"  {kind}: {name}", both(kind, f"{name}_ms"), ".0f")
          for kind in ("reads", "writes") for name in ("mean", "p99")),
        row("errors", [before.errors, after.errors], "d", ratio=False),
        row("missing copies", [side.report["missing_copies"] for side in (before, after)], "d",
            ratio=False),
        row("dispersion, %", list(dispersions), ".2f", ratio=False),
        row("CPU in use", [before.cpu, after.cpu], ".0%", ratio=False),
    ])
    if any(side.errors or side.report["missing_copies"] for side in (before, after)):
        raise LabError("requests failed or copies are missing, so the figures do not count")
    say(f"Measured on real Swift: {after.per_second / before.per_second:.2f} times the throughput "
        f"({predicted[1] / predicted[0]:.2f} predicted).")


def balance(options: LabOptions, arguments: argparse.Namespace, rows_file: Path) -> None:
    say(f"Starting stock Swift on the `{options.topology.name}` disks, weighted by capacity.")
    with running_lab(options) as lab:
        print_departures(lab.departures())
        builder = lab.layout.builder(lab.layout.policies[0])
        first_dispersion = rings.validated_dispersion(builder)
        objects = ObjectSet(lab, "demo").fill(OBJECTS)
        start_agents(lab, mover=True)
        daemon = Daemon(lab, {"balance": balance_settings(arguments),
                              "rollout": {"mover": "agent"}})
        if arguments.strategy == "matrix":
            daemon.command("train", "--import", rows_file)
        classify(lab, daemon)
        say("Each disk's periodic flush is given a moment of its own.")
        lab.spread_flushes()
        before = measure(lab, objects, arguments.reads, read_steering=False)
        steers = arguments.strategy == "model"
        lab.restart_proxy(steers)
        say("The clients go on. The daemon starts, watches them, and is asked for a plan.")
        with objects.under_load(arguments.reads):
            time.sleep(WARM_UP_S)
            proposal = rollout.propose(daemon.start(), windows=2)
        lab.drain()
        show_proposal(proposal)
        roll_out(lab, daemon, objects, proposal, arguments.reads)
        after = measure(lab, objects, arguments.reads, steers)
        show_result(before, after, proposal["plan"],
                    (first_dispersion, rings.validated_dispersion(builder)))
    say("The lab is removed.")


def simulate(reason: str, arguments: argparse.Namespace) -> int:
    print(f"This machine cannot run Swift on emulated disks: {reason}.\n"
          "The same control loop now runs on a SIMULATED cluster.\n", flush=True)
    simulator = bacos_binary().with_name("bacos-simulate")
    if not os.access(simulator, os.X_OK):
        raise LabError(f"{simulator} does not exist; `./run demo` builds it")
    return subprocess.call([simulator, "demo", "--topology", arguments.topology])


def main() -> int:
    arguments = parse_arguments()
    bacos_binary()
    if arguments.topology == "equal":
        return live_routing.demo(arguments.logs, arguments.parts)
    if reason := why_no_lab():
        return simulate(reason, arguments)
    options = LabOptions(TOPOLOGIES[arguments.topology], PART_POWER,
                         logs=arguments.logs).with_parts(*arguments.parts)
    with tempfile.TemporaryDirectory(prefix="bacos-demo-") as folder:
        rows_file = Path(folder, "rows.csv")
        if arguments.strategy == "matrix":
            staging = replace(options, part_power=10, movers_always_run=False)  # nothing moves
            train(staging, arguments, rows_file)
        balance(options, arguments, rows_file)
    return 0


if __name__ == "__main__":
    run_program(main)
