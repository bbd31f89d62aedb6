"""What the proxy plug-in adds to a request, beside stock Swift's own choice of replica."""
import json
import sys
import tempfile
import timeit
from pathlib import Path
from unittest import mock

from swift.common.storage_policy import POLICIES
from swift.proxy import server

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "deploy" / "swift"))
import bacos_swift  # noqa: E402

DISKS = 10_000
CALLS = 20_000


def microseconds(sort_nodes, replicas):
    nodes, policy = [{"id": 7 * replica} for replica in range(replicas)], POLICIES[0]
    runs = timeit.repeat(lambda: sort_nodes(nodes, policy=policy), number=CALLS, repeat=5)
    return min(runs) / CALLS * 1e6


def main():
    with tempfile.TemporaryDirectory() as folder, mock.patch.object(POLICIES[0], "load_ring"):
        app = server.Application({}, account_ring=object(), container_ring=object())
        path = Path(folder) / "read-weights.json"
        path.write_text(json.dumps({"policies": {"0": {n: 1 + n % 5 for n in range(DISKS)}}}))
        steering = bacos_swift.ReadSteering(app, bacos_swift.WeightsFile(str(path), app.logger))
        print(f"Ordering one partition's primaries, with weights for {DISKS:,} disks")
        print(f"{'replicas':>8}{'stock us':>10}{'steered us':>12}{'ratio':>7}")
        for replicas in (3, 14):
            stock, steered = (microseconds(one.sort_nodes, replicas) for one in (app, steering))
            print(f"{replicas:8}{stock:10.2f}{steered:12.2f}{steered / stock:7.1f}")


if __name__ == "__main__":
    main()
