"""The StatsD intake beside a loop that only receives. Exits 1 if the target is missed."""
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("BACOS_BIN", ROOT / "build" / "bacos")).resolve().parent
TARGET_LINES_PER_SECOND = 200_000
SECONDS = 3


def flood(receiver, lines_per_second):
    program = next(path for path in BUILD.rglob("statsd_flood") if path.is_file())
    output = subprocess.check_output([program, receiver, str(lines_per_second), str(SECONDS)])
    return map(float, output.split())


def main():
    subprocess.run(["cmake", "--build", BUILD, "--target", "statsd_flood"], check=True,
                   stdout=sys.stderr)
    print(f"One line per datagram, on loopback, for {SECONDS} s")
    print(f"{'receiver':10}{'sent/s':>10}{'read/s':>10}{'dropped':>9}{'CPU us/line':>13}"
          f"{'to bare':>9}")
    best, all_counted = 0, True
    for offered in (TARGET_LINES_PER_SECOND, 10 ** 9):
        bare_us = None
        for receiver in ("bare", "intake"):
            sent, read, dropped, seconds, cpu_seconds = flood(receiver, offered)
            cpu_us = cpu_seconds / read * 1e6
            bare_us = bare_us or cpu_us
            print(f"{receiver:10}{sent / seconds:10,.0f}{read / seconds:10,.0f}{dropped:9,.0f}"
                  f"{cpu_us:13.2f}{cpu_us / bare_us:9.2f}")
            if receiver == "intake":
                best = max(best, read / seconds)
                all_counted &= read + dropped == sent
    if best < TARGET_LINES_PER_SECOND or not all_counted:
        sys.exit(f"missed: {TARGET_LINES_PER_SECOND:,} lines a second, with every drop counted")


if __name__ == "__main__":
    main()
