"""`bacos profile` beside awk summing one column. Exits 1 if the target is missed."""
import gzip
import os
import random
import sys
import tempfile
from pathlib import Path

from swift.common.ring import RingBuilder

from measuring import BACOS, cost_of, median_cost, require, require_linear, verdict

LINES = 1_000_000
COPIES = 10
TARGET_LINES_PER_SECOND = 1_000_000
MIDNIGHT = 1_700_006_400


def day_of_lines():
    """A fifth of the requests go to a few hot objects; nearly all other names are distinct."""
    rng = random.Random(1)
    for index in range(LINES):
        end, seconds = MIDNIGHT + index * 86400 / LINES, rng.expovariate(20)
        name = int(rng.paretovariate(1)) if index % 5 == 0 else rng.getrandbits(40)
        method, sizes = ("GET 200", "- 65536") if rng.random() < 0.8 else ("PUT 201", "65536 -")
        yield (f"Nov 15 00:00:00 proxy1 proxy-server: 127.0.0.1 127.0.0.1 15/Nov/2023/00/00/00 "
               f"{method[:3]} /v1/AUTH_bench/photos/2023/{name}.jpg HTTP/1.0 {method[4:]} - "
               f"python-swiftclient-4.1.0 AUTH_tk0123456789... {sizes} - "
               f"tx{rng.getrandbits(84):021x}-0065540a00 - {seconds:.4f} - - "
               f"{end - seconds:.9f} {end:.9f} 0\n")


def write_swift_folder(folder):
    (folder / "swift.conf").write_text("[swift-hash]\nswift_hash_path_suffix = bench\n")
    builder = RingBuilder(14, 3, 0)
    for disk in range(60):
        builder.add_dev(dict(region=1, zone=disk % 5, ip=f"127.0.0.{1 + disk % 5}", port=6200,
                             device=f"d{disk}", weight=1))
    builder.rebalance(seed=1)
    builder.get_ring().save(str(folder / "object.ring.gz"))


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_swift_folder(folder)
        text = "".join(day_of_lines()).encode()
        (folder / "log").write_bytes(text)
        (folder / "log.gz").write_bytes(gzip.compress(text, 4))
        copies = [folder / f"copy{number}" for number in range(COPIES)]
        for copy in copies:
            os.link(folder / "log", copy)
        print(f"Lines of {len(text) // LINES} bytes; whole process; median of 3")
        print(f"{'':26}{'lines':>11}{'lines/s':>11}{'MiB':>6}{'to awk':>8}")
        costs = {}
        for label, lines, *command in (
                ("awk", LINES, "awk", "{ sum += $21 } END { print sum }", "log"),
                ("profile", LINES, BACOS, "profile", "log"),
                ("profile, ten logs", COPIES * LINES, BACOS, "profile", *copies),
                ("profile --swift-dir", LINES, BACOS, "profile", "log", "--swift-dir", "."),
                ("profile, gzipped", LINES, BACOS, "profile", "log.gz")):
            costs[label] = cost = median_cost(cost_of(*command, folder=folder)[0] for _ in range(3))
            rate, awk_rate = lines / cost.seconds, LINES / costs["awk"].seconds
            print(f"{label:26}{lines:11,}{rate:11,.0f}{cost.mib:6.0f}{rate / awk_rate:8.2f}")
            require(label == "awk" or rate >= TARGET_LINES_PER_SECOND,
                    f"{label}: {TARGET_LINES_PER_SECOND:,} lines a second")
    print("Ten times the lines:",
          require_linear("profile", costs["profile"], costs["profile, ten logs"], COPIES))
    return verdict()


if __name__ == "__main__":
    sys.exit(main())
