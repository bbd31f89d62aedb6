"""Makes a read that waits ask one more server.

Swift runs a read's requests in a "pile" of green threads, and takes their results as they come. A
hedge adds a job to that pile, so that Swift's own code judges every answer.
"""

from __future__ import annotations

import traceback
from typing import Any, Callable, Optional

from eventlet import Timeout
from eventlet.hubs import get_hub
from greenlet import GreenletExit, getcurrent, greenlet
from swift.common import utils
from swift.proxy.controllers import base, obj

from .connection import outrun_threads

StockPile: Any = utils.GreenAsyncPile

# The reads that are routed, by the green thread that serves each. A read is told its pile.
watched_reads: dict[Any, Any] = {}


class ReplicaPile:
    """Swift's pile, for a read that asks one replica at a time.

    It hands control straight to a job and back, where Swift's goes through a pool, a queue and the
    event loop. That saves most of the processor time that live routing takes.
    """

    can_ask_one_more = True

    def __init__(self, spares: Callable[[], list[Any]]) -> None:
        self._spares = spares
        self.inflight = 0
        self._threads: dict[Any, Any] = {}  # with the node that each asks
        self._unstarted: list[Any] = []
        self._results: list[Any] = []
        self._waiter: Any = None

    def spawn(self, job: Callable[..., Any], *arguments: Any, **options: Any) -> None:
        self.inflight += 1
        self._unstarted.append((job, arguments, options))

    def waitfirst(self, timeout: Optional[float]) -> Any:
        if timeout is None:
            return next(self, None)
        with Timeout(timeout, False):
            return next(self, None)

    def __iter__(self) -> ReplicaPile:
        return self

    def __next__(self) -> Any:
        while self._unstarted or not self._results:
            if not self.inflight:
                raise StopIteration
            hub, self._waiter = get_hub(), getcurrent()
            try:
                if self._unstarted:
                    greenlet(self._run, hub.greenlet).switch(*self._unstarted.pop(0))
                else:
                    hub.switch()
            finally:
                self._waiter = None
        return self._results.pop(0)

    def _run(self, job: Callable[..., Any], arguments: Any, options: Any) -> None:
        thread = getcurrent()
        self._threads[thread] = arguments[0]
        try:
            result = job(*arguments, **options)
            # After the last primary's miss, Swift would go on to handoffs with older objects.
            if result or self.inflight > 1 and self._spares() or self.inflight == 1:
                self._results.append(result)
        except GreenletExit:
            pass
        except (Exception, Timeout):
            if get_hub().debug_exceptions:
                traceback.print_exc()
        self.inflight -= 1
        del self._threads[thread]
        outrun_threads.discard(thread)
        if self._waiter is not None:
            thread.parent = self._waiter  # which goes on when this thread ends

    def ask_one_more(self) -> None:
        """Swift turns to the next node whenever a job finds nothing."""
        self._results.append(False)
        get_hub().schedule_call_global(0, self._wake)

    def _wake(self) -> None:
        if self._waiter is not None:
            self._waiter.switch()

    def dismiss_the_outrun(self) -> list[Any]:
        """Return their nodes."""
        outrun_threads.update(self._threads)
        return list(self._threads.values())


def replica_pile(size: Any) -> Any:
    read = watched_reads.get(getcurrent())
    if read is None or read.pile is not None or size != 1:
        return StockPile(size)
    read.pile = ReplicaPile(read.spares)
    return read.pile


class FragmentPile(StockPile):  # type: ignore[misc]
    """Each of its jobs asks whichever node is next, so a hedge is the last job once more."""

    def __init__(self, pool: Any) -> None:
        StockPile.__init__(self, pool)
        self._own_pool = pool
        self._is_awaited = False

    @property
    def can_ask_one_more(self) -> bool:
        return self._is_awaited and bool(self._own_pool.free())

    def spawn(self, job: Callable[..., Any], *arguments: Any, **options: Any) -> None:
        self._last_job = (job, arguments, options)
        StockPile.spawn(self, job, *arguments, **options)

    def __next__(self) -> Any:
        self._is_awaited = True
        try:
            return StockPile.__next__(self)
        finally:
            self._is_awaited = False

    def ask_one_more(self) -> None:
        job, arguments, options = self._last_job
        StockPile.spawn(self, job, *arguments, **options)

    def dismiss_the_outrun(self) -> list[Any]:
        for thread in self._own_pool.coroutines_running:
            outrun_threads.add(thread)
            thread.link(outrun_threads.discard)
        return []  # a job does not tell which node it asks


def fragment_pile(pool: Any) -> Any:
    read = watched_reads.get(getcurrent())
    if read is None or read.pile is not None:
        return StockPile(pool)
    read.pile = FragmentPile(pool)
    return read.pile


def watch_piles() -> None:
    base.GreenAsyncPile = replica_pile
    obj.GreenAsyncPile = fragment_pile
