"""What is in flight on each disk, and how quickly it answers.

A disk's load is the number of reads that its requests in flight are worth. Its service time is the
smoothed time to the first byte, divided by the load that the read met, itself included. So the two
multiplied say when one more read would be answered.
"""

from __future__ import annotations

from _thread import RLock  # type: ignore[attr-defined]  # the lock that eventlet leaves real
from bisect import bisect
from zlib import adler32

from .state import (BARE_READS, BUCKETS, BUSY_FLAGS_AT, ERRORS, FIRST_BYTE_BUCKETS, GAIN, LOADS_AT,
                    MOVED_AT, ROW_BYTES, ROWS_AT, SAMPLED_AT, SERVICE_BUCKETS, SERVICE_S, State)

READ_LOAD = 1
WRITE_LOAD = 2

# The share by which a sample moves the service time. It shrinks with each sample, as in a running
# mean, and grows again when the disk seems to have changed.
LEAST_GAIN = 1 / 64
FRESH_GAIN = 1 / 4
SURPRISE = 3.0
MOST_SURPRISE = 8.0  # one stall, as when a file system flushes, says little about the next read

FAILURE_FACTOR = 4.0
LEAST_FAILURE_S = 0.25
LONGEST_SERVICE_S = 10.0

BUCKET_BOUNDS_S = [0.0005 * 2 ** (index / 3) for index in range(BUCKETS - 1)]


class Meter:
    """One worker's way to read and write the figures. Any thread may call it."""

    def __init__(self, state: State):
        self.state = state
        self.width = state.width()
        # Disks that reads have chosen and not yet asked. Without these, all the reads of one turn
        # of the event loop would choose alike.
        self.chosen: list[int] = []
        self._own: dict[int, int] = {}
        self._lock = RLock()

    def load(self, row: int) -> int:
        # The low half of this checksum is the sum of the bytes, and far quicker than sum().
        return adler32(self.state.bytes[row + LOADS_AT:row + LOADS_AT + self.width], 0) & 0xFFFF

    def begin(self, row: int, now: float) -> int:
        """Put a request in flight, with the load of a read. Return the load that it meets."""
        self.chosen.clear()
        ahead = self.load(row)
        self.add_load(row, READ_LOAD)
        if not ahead:
            self.state.doubles[row // 8 + MOVED_AT] = now
        self.state.bytes[BUSY_FLAGS_AT + (row - ROWS_AT) // ROW_BYTES] = 1
        return ahead

    def add_load(self, row: int, change: int) -> None:
        with self._lock:
            own = self._own[row] = self._own.get(row, 0) + change
            self.state.bytes[row + LOADS_AT + self.state.column] = own if own < 255 else 255

    def end(self, row: int, load: int, now: float) -> None:
        self.add_load(row, -load)
        self.state.doubles[row // 8 + MOVED_AT] = now

    def count(self, row: int, counter: int) -> None:
        counters, index = self.state.counters, row // 4 + counter
        counters[index] = (counters[index] + 1) & 0xFFFFFFFF

    def served(self, row: int, seconds: float, ahead: int, now: float) -> None:
        """Note a read for which the disk did the whole work."""
        sample, counters = seconds / (ahead + 1), self.state.counters
        for index in (row // 4 + FIRST_BYTE_BUCKETS + bisect(BUCKET_BOUNDS_S, seconds),
                      row // 4 + SERVICE_BUCKETS + bisect(BUCKET_BOUNDS_S, sample)):
            counters[index] = (counters[index] + 1) & 0xFFFFFFFF
        self.state.doubles[row // 8 + SAMPLED_AT] = now
        self._learn(row // 8, sample)

    def answered_bare(self, row: int, seconds: float, ahead: int) -> None:
        """Note an answer without data, such as a 404. It can show only that a disk is slow."""
        self.count(row, BARE_READS)
        self.took_at_least(row, seconds, ahead)

    def took_at_least(self, row: int, seconds: float, ahead: int) -> None:
        sample = seconds / (ahead + 1)
        if sample > self.state.doubles[row // 8 + SERVICE_S] > 0.0:
            self._learn(row // 8, sample)

    def failed(self, row: int, seconds: float, now: float) -> None:
        self.count(row, ERRORS)
        doubles, at = self.state.doubles, row // 8
        # Only the first failure multiplies, or a server's restart would shun its disks for long.
        factor = FAILURE_FACTOR if doubles[at + GAIN] < 1.0 else 1.0
        worse = max(LEAST_FAILURE_S, seconds, factor * doubles[at + SERVICE_S])
        doubles[at + SERVICE_S] = min(LONGEST_SERVICE_S, worse)
        doubles[at + GAIN] = 1.0  # the next answer alone decides
        doubles[at + SAMPLED_AT] = now

    def _learn(self, at: int, sample: float) -> None:
        doubles = self.state.doubles
        service, gain = doubles[at + SERVICE_S], doubles[at + GAIN]
        if not (0.0 < service <= LONGEST_SERVICE_S and 0.0 < gain <= 1.0):
            service, gain = sample, 2 * FRESH_GAIN
        elif sample > SURPRISE * service:
            gain = max(gain, min(FRESH_GAIN, 4 * gain))
            sample = min(sample, MOST_SURPRISE * service)
        service += gain * (sample - service)
        doubles[at + SERVICE_S] = service if service < LONGEST_SERVICE_S else LONGEST_SERVICE_S
        if gain > LEAST_GAIN:
            doubles[at + GAIN] = gain / (1.0 + gain)
