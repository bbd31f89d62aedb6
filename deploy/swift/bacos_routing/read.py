"""One client's read while it waits for the storage servers."""

from __future__ import annotations

from time import monotonic
from typing import Any

from eventlet import spawn_n
from eventlet.hubs import get_hub
from greenlet import getcurrent

from . import piles
from .choice import Node, row_of
from .hedging import MOST_LOOKS, next_look_after_s, overdue_after_s
from .meter import Meter
from .state import HEDGES
from .worker import Worker


class Read:
    """A read whose nodes are in order. Until ``finish`` it looks for a hedge when it is overdue."""

    pile: Any = None
    _timer: Any = None
    _is_hedged = False

    def __init__(self, app: Any, worker: Worker, node_iter: Any, kind: str, began: float,
                 wait_s: float):
        self._app = app
        self._worker = worker
        self._node_iter = node_iter
        self._kind = kind
        self._began = began
        self._overdue_after_s = overdue_after_s(wait_s)
        piles.watched_reads[getcurrent()] = self

    def watch(self, spares: list[Node]) -> None:
        self._spares = spares
        self._timer = get_hub().schedule_call_global(self._overdue_after_s, spawn_n, self._look, 1)

    def finish(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
            self._timer = None
        piles.watched_reads.pop(getcurrent(), None)
        pile, self.pile = self.pile, None  # or the two would keep each other alive
        if self._is_hedged:
            # Swift may yet need them, to resume a download that breaks off.
            outrun = pile.dismiss_the_outrun()
            self._node_iter.primary_nodes.extend(outrun)
            self._node_iter.nodes_left += len(outrun)
        elif monotonic() - self._began < self._overdue_after_s:
            self._worker.budget.earn()

    def spares(self) -> list[Node]:
        """Those that may yet be asked. This may log, and so let the read go on."""
        usable = [node for node in self._spares if not self._app.error_limited(node)]
        return [node for node in usable if node in self._node_iter.primary_nodes]

    def _look(self, looks: int) -> None:
        try:
            # These two may log, and so let the read go on. Nothing after them gives way.
            spares = self.spares()
            now = monotonic()
            meter = self._worker.meter(now)
            if meter is None or self._timer is None or self._hedge(meter, spares, now):
                return
            if looks < MOST_LOOKS:
                self._timer = get_hub().schedule_call_global(
                    next_look_after_s(now - self._began), spawn_n, self._look, looks + 1)
        except Exception as error:
            self._worker.give_up(error, monotonic())

    def _hedge(self, meter: Meter, spares: list[Node], now: float) -> bool:
        pile = self.pile
        if pile is None or not (pile.inflight and pile.can_ask_one_more):
            return False
        untried = self._node_iter.primary_nodes
        node = self._worker.budget.spend(meter, [node for node in spares if node in untried],
                                         self._kind, now, now - self._began)
        if node is None:
            return False
        untried.insert(0, untried.pop(untried.index(node)))
        self._is_hedged = True
        pile.ask_one_more()
        meter.count(row_of(meter, node), HEDGES)
        return True
