"""What the lab's programs share: timed messages, tables, and how they end."""

import signal
import sys
import time
from collections.abc import Callable, Sequence

from .errors import LabError

STARTED_S = time.monotonic()


def say(message: str) -> None:
    minutes, seconds = divmod(int(time.monotonic() - STARTED_S), 60)
    print(f"[{minutes:2}:{seconds:02}] {message}", flush=True)


def print_table(rows: Sequence[Sequence[object]]) -> None:
    """The first column is set to the left, the others to the right."""
    widths = [max(len(str(cell)) for cell in column) for column in zip(*rows)]
    print()
    for first, *others in rows:
        cells = [str(cell).rjust(width) for cell, width in zip(others, widths[1:])]
        print("        " + "  ".join([str(first).ljust(widths[0]), *cells]).rstrip())
    print(flush=True)


def print_departures(departures: Sequence[str]) -> None:
    print("Where this lab departs from Swift's defaults:", *departures, sep="\n  ", flush=True)


def run_program(main: Callable[[], int]) -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        sys.exit(main())
    except LabError as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        print("\nInterrupted.", file=sys.stderr)
        sys.exit(130)
