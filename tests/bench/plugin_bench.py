"""What the proxy plug-in adds to a request, and what live routing gains on simulated disks.

Arguments name the parts to run: weights, cpu, simulated.
"""
import itertools
import json
import statistics
import sys
import timeit
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from unittest import mock

from swift.common.storage_policy import POLICIES
from swift.proxy import server

from intervals import mean_and_margin, ratio_of
from measuring import ROOT, print_table, require, run_parts
from plugin_cpu import DISKS, microseconds_per_read

sys.path[:0] = [str(ROOT), str(ROOT / "deploy" / "swift")]
import bacos_swift  # noqa: E402
from tests.routing.simulation import Case, simulate  # noqa: E402

CALLS = 20_000
CPU_PAIRS = 400
MOST_CPU_PERCENT = 1
LARGE = Case(disks=1200, iops=100, proxies=20, workers=32, objects=100_000, requests=200_000,
             warm_up=0.5)
SEEDS = (1, 2, 3)


def microseconds(sort_nodes, replicas):
    nodes, policy = [{"id": 7 * replica} for replica in range(replicas)], POLICIES[0]
    runs = timeit.repeat(lambda: sort_nodes(nodes, policy=policy), number=CALLS, repeat=5)
    return min(runs) / CALLS * 1e6


def reload_milliseconds(path, logger):
    runs = timeit.repeat(lambda: bacos_swift.WeightsFile(path, logger).weights(0), number=1)
    return min(runs) * 1e3


def static_weights(folder):
    rows = [["disks with a weight", "replicas", "stock us", "steered us", "ratio", "reload ms"]]
    with mock.patch.object(POLICIES[0], "load_ring"):
        app = server.Application({}, logger=mock.Mock(), account_ring=object(),
                                 container_ring=object())
        path = str(Path(folder) / "read-weights.json")
        for disks, replicas in itertools.product((1000, 10_000), (3, 14)):
            weights = {disk: 1 + disk % 5 for disk in range(disks)}
            Path(path).write_text(json.dumps({"policies": {"0": weights}}))
            steering = bacos_swift.ReadSteering(app, bacos_swift.WeightsFile(path, app.logger))
            stock, steered = (microseconds(one.sort_nodes, replicas) for one in (app, steering))
            rows.append([f"{disks:,}", replicas, f"{stock:.2f}", f"{steered:.2f}",
                         f"{steered / stock:.1f}", f"{reload_milliseconds(path, app.logger):.1f}"])
    print("Ordering one partition's primaries, and reading a changed file")
    print_table(rows)


def cpu(folder):
    pairs = microseconds_per_read(folder, CPU_PAIRS)
    stock_us = statistics.mean(stock for stock, _ in pairs)
    # Without the tenth at each end, where the garbage collector or another process struck.
    added = sorted(live - stock for stock, live in pairs)[CPU_PAIRS // 10:-CPU_PAIRS // 10]
    added_us, margin_us = mean_and_margin(added)
    percent = 100 * added_us / stock_us
    print(f"A read of 4 KB among {DISKS:,} disks takes a stock proxy {stock_us:.0f} us of CPU. "
          f"Live routing adds {added_us:.1f} +- {margin_us:.1f} us, or {percent:.1f}%.\n")
    require(percent < MOST_CPU_PERCENT, f"under {MOST_CPU_PERCENT}% of the proxy's CPU")


def simulated_p99_ms(case):
    return simulate(case).percentile_ms(99)


def simulated(_):
    print(f"SIMULATED: {LARGE.proxies} proxies of {LARGE.workers} workers read from "
          f"{LARGE.disks:,} disks of {LARGE.iops} IOPS, which are {LARGE.busy:.0%} busy")
    with ProcessPoolExecutor() as pool:
        stock, told, untold = map(list, [
            pool.map(simulated_p99_ms, [replace(LARGE, seed=seed, **changes) for seed in SEEDS])
            for changes in ({"live": False}, {"peers": True}, {"peers": False})])
    rows = [["", "99th percentile, ms", "stock over this"],
            ["stock Swift", f"{statistics.mean(stock):.0f}", ""]]
    for label, live in (("live, with bacos_peers", told), ("live, without", untold)):
        ratio, text = ratio_of(list(zip(stock, live)))
        rows.append([label, f"{statistics.mean(live):.0f}", text])
        require(ratio > 0.95, f"{label}: not worse than stock")
    print_table(rows)


if __name__ == "__main__":
    sys.exit(run_parts({"weights": static_weights, "cpu": cpu, "simulated": simulated}))
