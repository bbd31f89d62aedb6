"""What the offline benchmarks share: timing whole processes, tables, and targets."""
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]
BACOS = Path(os.environ.get("BACOS_BIN", ROOT / "build" / "bacos")).resolve()
# A larger job outgrows the processor's caches, which no algorithm avoids.
MOST_GROWTH_PER_UNIT = 1.5

_judged = []


class Cost(NamedTuple):
    seconds: float
    mib: float


def cost_of(*command, folder=None, exit_codes=(0,)):
    """The time and the peak memory of one whole process, and the process."""
    with tempfile.NamedTemporaryFile("r") as kib:
        started = time.perf_counter()
        done = subprocess.run(["/usr/bin/time", "-f", "%M", "-o", kib.name, *map(str, command)],
                              cwd=folder, capture_output=True, text=True)
        seconds = time.perf_counter() - started
        assert done.returncode in exit_codes, (command, done.returncode, done.stderr)
        return Cost(seconds, int(kib.read().split()[-1]) / 1024), done


def median_cost(costs):
    return Cost(*map(statistics.median, zip(*costs)))


def ring_command(*arguments):
    done = subprocess.run([BACOS, "ring", *map(str, arguments), "--json"], check=True,
                          stdout=subprocess.PIPE)
    return json.loads(done.stdout)


def even_builder(path, part_power, zones, servers):
    """Three replicas on servers of 12 disks, assigned by bacos because Swift takes minutes."""
    ring_command("create", path, part_power, 3, 1)
    ring_command("add", path, *(
        word for zone in range(1, zones + 1) for server in range(servers) for disk in range(12)
        for word in (f"r1z{zone}-127.{zone}.{server // 250}.{server % 250}:6200/d{disk}", 100)))
    ring_command("rebalance", path, "--seed", 1)
    ring_command("pretend-min-part-hours-passed", path)


def built_on_request(target):
    """The path of a program that only a benchmark needs."""
    if (BACOS.parent / "CMakeCache.txt").exists():
        subprocess.run(["cmake", "--build", BACOS.parent, "--target", target], check=True,
                       stdout=subprocess.DEVNULL)
    return BACOS.with_name(target)


def print_table(rows):
    widths = [max(len(str(cell)) for cell in column) for column in zip(*rows)]
    for name, *cells in rows:
        print(name.ljust(widths[0]), *(str(c).rjust(w + 1) for c, w in zip(cells, widths[1:])))
    print(flush=True)


def require(holds, target):
    _judged.append((target, holds))


def require_linear(name, usual, large, times):
    """Judges the cost of a job `times` as large, and says how it grew."""
    time_growth, memory_growth = (after / before for before, after in zip(usual, large))
    require(time_growth <= MOST_GROWTH_PER_UNIT * times, f"{name}: time in step with the job")
    require(memory_growth <= times, f"{name}: memory in step with the job")
    return f"{time_growth:.1f} times the time and {memory_growth:.1f} times the memory"


def verdict():
    """Prints the targets that were missed, and returns the exit code."""
    missed = [target for target, holds in _judged if not holds]
    print("Missed: " + "; ".join(missed) if missed else
          f"All {len(_judged)} checks of this run are met." if _judged else
          "This run checks no target.")
    return 1 if missed else 0


def run_parts(parts):
    """Runs those that the arguments name, or all, in one scratch folder. Returns the exit code."""
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or parts:
            parts[name](Path(folder))
    return verdict()
