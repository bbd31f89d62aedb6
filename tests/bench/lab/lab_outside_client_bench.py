"""The headline gain, measured by a client that is not ours: Debian's swift-bench.

It writes and then reads, so there is a gain for each, and one for a run of 80% reads as a whole.
"""
import math
import re
import shutil
import subprocess
import sys
from pathlib import Path
from statistics import mean, stdev

from deploy.lab import rings
from deploy.lab.cluster import why_no_lab
from deploy.lab.console import print_table, run_program, say
from deploy.lab.errors import LabError
from deploy.lab.host import CpuMeter
from deploy.lab.load import CLIENTS, login_environment
from deploy.lab.topology import MIXED
from tests.bench.lab import lab_survey
from tests.bench.lab.lab_evaluation_bench import RESULTS

PUTS, GETS = 120, 480
ROUNDS = 3
STUDENT_T_95 = 4.303  # for ROUNDS - 1 degrees of freedom
# As packaged, 1.2.0-5 does not run on Python 3: it uses two names of Python 2, and the bodies that
# it makes up are text. Given those names and a file to send, its code runs unchanged.
START = ("import builtins, runpy; builtins.xrange, builtins.file = range, open; "
         "runpy.run_path('/usr/bin/swift-bench', run_name='__main__')")


def swift_bench(lab):
    """Requests a second, by method and in all."""
    body, settings = lab.layout.root / "body", lab.layout.root / "swift-bench.conf"
    body.write_bytes(bytes(4096))
    settings.write_text(f"[bench]\nobject_sources = {body}\nconcurrency = {CLIENTS}\ndelete = no\n"
                        f"num_objects = {PUTS}\nnum_gets = {GETS}\nnum_containers = 1\n")
    done = subprocess.run(lab.services.in_lab([sys.executable, "-c", START, settings]),
                          env=login_environment(lab.layout), capture_output=True, text=True,
                          timeout=300)
    finals = re.findall(r"(\d+) (PUTS|GETS) \*\*FINAL\*\* \[0 failures\], ([\d.]+)/s", done.stderr)
    if [int(count) for count, _, _ in finals] != [PUTS, GETS]:
        raise LabError(f"swift-bench failed: {done.stderr[-2000:]}")
    rates = {method: float(rate) for _, method, rate in finals}
    return {**rates, "all": (PUTS + GETS) / (PUTS / rates["PUTS"] + GETS / rates["GETS"])}


def with_interval(values):
    return f"{mean(values):.1f} ± {STUDENT_T_95 * stdev(values) / math.sqrt(ROUNDS):.1f}"


def main():
    if reason := why_no_lab():
        print(f"SKIPPED: {reason}.")
        return 0
    RESULTS.mkdir(parents=True, exist_ok=True)
    runs = {"capacity": [], "planner": []}
    with lab_survey.lab_of(MIXED) as lab:
        layout = lab.layout
        planner, observed = lab_survey.calibrated_planner(lab, RESULTS)
        plan = planner.plan("plan", 80, *observed, fill=0.01)
        shutil.copyfile(plan["read_weights_file"], layout.read_weights)
        ring_of = {"capacity": layout.builder(layout.policies[0]).with_suffix(".ring.gz"),
                   "planner": Path(plan["ring"])}
        for turn in range(ROUNDS):
            for name in sorted(runs, reverse=turn % 2 == 1):
                rings.install(layout, ring_of[name], "object.ring.gz")
                lab.restart_proxy(read_steering=name == "planner")
                meter = CpuMeter()
                runs[name].append(swift_bench(lab))
                say(f"{name}: {runs[name][-1]}, CPU {meter.busy_fraction():.0%}")
                lab.drain()
    rows = [["requests a second", "capacity", "planner", "difference", "gain"]]
    for key in ("PUTS", "GETS", "all"):
        before, after = ([run[key] for run in runs[name]] for name in ("capacity", "planner"))
        rows.append([key, with_interval(before), with_interval(after),
                     with_interval([new - old for old, new in zip(before, after)]),
                     f"{mean(after) / mean(before):.2f}"])
    print_table(rows)
    return 0


if __name__ == "__main__":
    run_program(main)
