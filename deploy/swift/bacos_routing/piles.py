"""Makes a read that waits ask one more server.

Swift runs a read's requests in a "pile" of green threads, and takes their results as they come. A
hedge adds a job to that pile, so that Swift's own code judges every answer.
"""

from __future__ import annotations

from typing import Any, Callable

from eventlet import GreenPool
from greenlet import getcurrent
from swift.common import utils
from swift.proxy.controllers import base, obj

from .connection import outrun_threads

StockPile: Any = utils.GreenAsyncPile

# The reads that may be hedged, by the green thread that serves each. A read is told its pile.
watched_reads: dict[Any, Any] = {}


def replica_pile(size: Any) -> Any:
    read = watched_reads.get(getcurrent())
    if read is None or read.pile is not None:
        return StockPile(size)
    read.pool = GreenPool(size)
    read.pile = StockPile(read.pool)
    return read.pile


def ask_next_replica(pile: Any, pool: Any) -> None:
    """Swift turns to the next node whenever a job finds nothing, as this one does."""
    pool.resize(2)
    pile.spawn(bool)


def dismiss_the_outrun(pool: Any) -> None:
    for thread in pool.coroutines_running:
        outrun_threads.add(thread)
        thread.link(outrun_threads.discard)


class FragmentPile(StockPile):  # type: ignore[misc]
    """Each of its jobs asks whichever node is next, so a hedge is the last job once more."""

    is_awaited = False

    def spawn(self, job: Callable[..., Any], *arguments: Any, **options: Any) -> None:
        self._last_job = (job, arguments, options)
        StockPile.spawn(self, job, *arguments, **options)

    def __next__(self) -> Any:
        self.is_awaited = True
        try:
            return StockPile.__next__(self)
        finally:
            self.is_awaited = False

    def ask_next_fragment(self) -> None:
        job, arguments, options = self._last_job
        StockPile.spawn(self, job, *arguments, **options)


def fragment_pile(pool: Any) -> Any:
    read = watched_reads.get(getcurrent())
    if read is None or read.pile is not None:
        return StockPile(pool)
    read.pool, read.pile = pool, FragmentPile(pool)
    return read.pile


def watch_piles() -> None:
    base.GreenAsyncPile = replica_pile
    obj.GreenAsyncPile = fragment_pile
