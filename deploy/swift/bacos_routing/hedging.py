"""When a read that is overdue may ask a second disk.

A storage server still does a read that the proxy no longer wants, so every hedge adds work. Two
limits keep that from feeding an overload: only prompt reads earn hedges, and the busier the second
disk is, the more time it must promise to save.
"""

from __future__ import annotations

from typing import Optional, Sequence

from .choice import Node, row_of, waits_s
from .meter import Meter

DEFAULT_BUDGET = 0.05
MOST_SAVED = 10.0

# A read is overdue after this many times the wait that was expected.
OVERDUE_FACTOR = 2.5
LEAST_OVERDUE_S = 0.01
# How often an overdue read looks for a quicker disk before it only waits.
MOST_LOOKS = 8


def overdue_after_s(wait_s: float) -> float:
    delay = OVERDUE_FACTOR * wait_s
    return delay if delay > LEAST_OVERDUE_S else LEAST_OVERDUE_S


def next_look_after_s(waited_s: float) -> float:
    return waited_s / 4


class HedgeBudget:
    """One worker's hedges. Threads that race here can gain or lose one hedge, and no more."""

    def __init__(self, share: float):
        self.share = share
        self.saved = 0.0

    def earn(self) -> None:
        """Note a read that was not overdue."""
        if self.saved < MOST_SAVED:
            self.saved += self.share

    def spend(self, meter: Meter, spares: Sequence[Node], kind: str, now: float,
              waited_s: float) -> Optional[Node]:
        """Return the disk that an overdue read shall ask as well, if there is one."""
        if self.saved < 1.0:
            return None
        best, least_cost = None, waited_s
        for node, wait in zip(spares, waits_s(meter, spares, kind, now)):
            row = row_of(meter, node)
            cost = wait * (1 + meter.load(row)) if row else waited_s
            if cost < least_cost:
                best, least_cost = node, cost
        if best is not None:
            self.saved -= 1.0
            meter.chosen.append(row_of(meter, best))
        return best
