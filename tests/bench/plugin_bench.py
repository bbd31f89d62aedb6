"""What the proxy plug-in adds to a request, beside stock Swift's own choice of replica."""
import itertools
import json
import sys
import tempfile
import timeit
from pathlib import Path
from unittest import mock

from swift.common.storage_policy import POLICIES
from swift.proxy import server

from measuring import ROOT, print_table

sys.path.insert(0, str(ROOT / "deploy" / "swift"))
import bacos_swift  # noqa: E402

CALLS = 20_000


def microseconds(sort_nodes, replicas):
    nodes, policy = [{"id": 7 * replica} for replica in range(replicas)], POLICIES[0]
    runs = timeit.repeat(lambda: sort_nodes(nodes, policy=policy), number=CALLS, repeat=5)
    return min(runs) / CALLS * 1e6


def reload_milliseconds(path, logger):
    runs = timeit.repeat(lambda: bacos_swift.WeightsFile(path, logger).weights(0), number=1)
    return min(runs) * 1e3


def main():
    rows = [["disks with a weight", "replicas", "stock us", "steered us", "ratio", "reload ms"]]
    with tempfile.TemporaryDirectory() as folder, mock.patch.object(POLICIES[0], "load_ring"):
        app = server.Application({}, account_ring=object(), container_ring=object())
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


if __name__ == "__main__":
    main()
