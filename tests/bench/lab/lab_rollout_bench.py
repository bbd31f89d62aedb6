"""What a rollout costs clients on real Swift, and how well its duration is predicted.

Under one steady load the daemon rolls the `mixed` lab out at each alpha, and back in between. It is
restarted before each rollout. Every estimate is made before the run that it is compared with, from
the steps of earlier runs alone; the first has none.
"""
import argparse
import statistics
import time

from deploy.lab.cluster import LabOptions, running_lab
from deploy.lab.console import print_table, say
from deploy.lab.deployment import Daemon, start_agents
from deploy.lab.errors import LabError
from deploy.lab.host import wait_until
from deploy.lab.load import ObjectSet
from tests.bench.lab.lab_tools import run_on_a_lab

OBJECTS = 400
# With more writes the objects would double meanwhile, which bacos could not see: the file systems'
# own use is a hundred times theirs.
LOAD = {"reads": 98, "clients": 5, "think_ms": 250}
WINDOW_S = 4
SETTINGS = {
    "classify": {"seconds": 2}, "balance": {"window_seconds": WINDOW_S},
    # The budget steers an automatic alpha. No step is undone: that would end the comparison.
    "rollout": {"alpha": 1, "max_response_ms": 1000, "max_harm_percent": 10_000}}
RUNS = ("auto", "back", 0.25, "back", 1)
TOLERANCE = 0.25


def cost_cells(load):
    clients = load.report["all"]
    return [f"{clients['per_second']:.1f}", f"{clients['mean_ms']:.0f}", f"{clients['p99_ms']:.0f}",
            load.errors, f"{load.cpu:.0%}"]


def begin(daemon, alpha):
    if alpha == "back":
        latest = daemon.get("rollouts")["rollouts"][0]["id"]
        return daemon.post(f"rollouts/{latest}/rollback")["rollout"]
    return daemon.post("rebalance", policy=0, alpha=alpha)["rollout"]


def follow(daemon, rollout_id):
    """Returns the finished rollout, and the live estimates of its end, each with its time."""
    expected_ends = []
    while (rollout := daemon.get(f"rollouts/{rollout_id}"))["active"]:
        if time.time() > rollout["started_at"] + 600:
            raise LabError(f"the rollout still waits: {rollout['gate']}")
        expected_ends.append((time.time(), time.time() + rollout["seconds_left"]))
        time.sleep(1)
    if rollout["state"] != "done":
        raise LabError(f"the rollout was {rollout['state']}")
    return rollout, expected_ends


class Run:
    def __init__(self, lab, daemon, objects, alpha):
        self.name = "back, at 1" if alpha == "back" else f"alpha {alpha}"
        daemon.start()
        lab.services.start(*lab.movers)
        with objects.under_load(**LOAD):
            windows = len(daemon.get("workload")["history"])
            wait_until(lambda: len(daemon.get("workload")["history"]) > windows, "traffic", 60, 0.2)
        self.timed_steps = len(daemon.get("timings")["steps"])
        with objects.under_load(**LOAD) as self.load:
            self.rollout, expected_ends = follow(daemon, begin(daemon, alpha))
        lab.stop_movers()
        lab.drain()
        lab.services.kill(daemon.name)
        start_s, end_s = self.rollout["started_at"], self.rollout["ended_at"]
        self.seconds = end_s - start_s
        self.error = self.rollout["estimated_seconds"] / self.seconds - 1
        now_s, expected_s = min(expected_ends, key=lambda at: abs(at[0] - (start_s + end_s) / 2))
        self.halfway_error = (expected_s - now_s) / (end_s - now_s) - 1
        self.steps = [(step["moves"], step["estimated_seconds"],
                       step["arrived_at"] - step["started_at"]) for step in self.rollout["steps"]]
        say(f"{self.name}: {self.seconds:.0f} s, {self.error:+.0%}; moves, expected and taken: "
            + ", ".join("{} {:.1f} {:.1f}".format(*step) for step in self.steps))
        say(f"{self.name}: clients had {cost_cells(self.load)}")

    def cost_row(self):
        return [self.name, self.rollout["total_moves"], len(self.steps), f"{self.seconds:.0f}",
                *cost_cells(self.load)]

    def estimate_row(self):
        errors = [abs(expected / taken - 1) for _, expected, taken in self.steps]
        verdict = "met" if abs(self.error) <= TOLERANCE else "MISSED"
        return [self.name, self.timed_steps, f"{self.rollout['estimated_seconds']:.0f}",
                f"{self.seconds:.0f}", f"{self.error:+.0%}", f"{self.halfway_error:+.0%}",
                f"{statistics.mean(errors):.0%}", f"{max(errors):.0%}",
                verdict if self.timed_steps else "uncalibrated"]


def measure(baseline_s):
    with running_lab(LabOptions(part_power=6)) as lab:
        objects = ObjectSet(lab, "rollout").fill(OBJECTS)
        start_agents(lab)
        daemon = Daemon(lab, SETTINGS).start()
        daemon.classified_devices()
        lab.restart_proxy(read_steering=True)
        with lab.limits_lifted():
            lab.services.start(*lab.movers)
            time.sleep(2 * WINDOW_S)  # the replicators' first passes hash everything
        with objects.under_load(**LOAD):
            time.sleep(2 * WINDOW_S)  # for read weights
        with objects.under_load(**LOAD) as baseline:
            time.sleep(baseline_s)
        say(f"no rollout: {cost_cells(baseline)}")
        runs = [Run(lab, daemon, objects, alpha) for alpha in RUNS]
        say(f"{objects.verify()} objects read back, each on all its primaries")
    print_table([["rollout", "moves", "steps", "seconds", "requests/s", "mean ms", "p99 ms",
                  "errors", "CPU"], ["none", 0, 0, f"{baseline_s:.0f}", *cost_cells(baseline)],
                 *(run.cost_row() for run in runs)])
    print_table([["rollout", "timed steps", "expected s", "took s", "off by", "time left halfway",
                  "steps, mean", "worst", ""], *(run.estimate_row() for run in runs)])
    return int(any(run.load.errors or (run.timed_steps and abs(run.error) > TOLERANCE)
                   for run in runs))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=25, help="to measure without a rollout")
    return measure(parser.parse_args().seconds)


if __name__ == "__main__":
    run_on_a_lab(main)
