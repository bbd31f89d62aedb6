"""The StatsD intake beside a loop that only receives. Exits 1 if a target is missed."""
import sys

from measuring import Cost, built_on_request, cost_of, print_table, require, require_linear, verdict

TARGET_LINES_PER_SECOND = 200_000
USUAL_LINES_PER_SECOND = TARGET_LINES_PER_SECOND // 10
FLAT_OUT = 10 ** 9
SECONDS = 3


def main():
    program = built_on_request("statsd_flood")
    rows = [["receiver", "sent/s", "read/s", "dropped", "CPU us/line", "to bare", "MiB"]]
    costs, best = {}, 0
    for offered in (USUAL_LINES_PER_SECOND, TARGET_LINES_PER_SECOND, FLAT_OUT):
        bare_us = None
        for receiver in ("bare", "intake"):
            process, done = cost_of(program, receiver, offered, SECONDS)
            sent, read, dropped, seconds, cpu_seconds = map(float, done.stdout.split())
            cpu_us = cpu_seconds / read * 1e6
            bare_us = bare_us or cpu_us
            rows.append([receiver, f"{sent / seconds:,.0f}", f"{read / seconds:,.0f}",
                         f"{dropped:,.0f}", f"{cpu_us:.2f}", f"{cpu_us / bare_us:.2f}",
                         f"{process.mib:.0f}"])
            if receiver == "intake":
                costs[offered], best = Cost(cpu_seconds, process.mib), max(best, read / seconds)
                require(read + dropped == sent, "every drop counted")
    print(f"One line per datagram, on loopback, for {SECONDS} s")
    print_table(rows)
    print("Ten times the lines, by CPU:", require_linear(
        "intake", costs[USUAL_LINES_PER_SECOND], costs[TARGET_LINES_PER_SECOND], 10))
    require(best >= TARGET_LINES_PER_SECOND, f"{TARGET_LINES_PER_SECOND:,} lines a second")
    return verdict()


if __name__ == "__main__":
    sys.exit(main())
