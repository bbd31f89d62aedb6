"""Puts a read's primaries in order, within what the operator has set.

Swift has sorted them by then, by ``read_affinity`` and by the read weights. Only those that it
ranks equal change places here.
"""

from __future__ import annotations

from random import random
from time import monotonic
from typing import Any, Callable, Dict, Optional, Tuple
from zlib import crc32

from swift.common.storage_policy import EC_POLICY, POLICIES
from swift.common.utils import config_true_value

from .choice import Node, order_fragments, order_replicas
from .decoding import DecodingCost
from .meter import Meter
from .read import Read
from .worker import Worker

WeightsOf = Callable[[int], Dict[int, float]]
Rank = Tuple[bool, float]  # whether the weight is 0, then the affinity


class Router:
    """Live routing for one proxy application."""

    def __init__(self, app: Any, worker: Worker, weights_of: Optional[WeightsOf]):
        self.app = app
        self.worker = worker
        self.decoding = {int(policy): DecodingCost(policy) for policy in POLICIES
                         if policy.policy_type == EC_POLICY}
        self._weights_of = weights_of

    def begin(self, request: Any, node_iter: Any, kind: str, policy: Any,
              of_fragments: bool) -> Optional[Read]:
        """Put the primaries in order. None means that the read is Swift's alone."""
        now, environ = monotonic(), request.environ
        meter = self.worker.meter(now)
        if meter is None or ("HTTP_X_NEWEST" in environ and not of_fragments
                             and config_true_value(environ["HTTP_X_NEWEST"])):
            return None
        try:
            nodes, options = node_iter.primary_nodes, self.app.get_policy_options(policy)
            weights = (self._weights_of(policy.idx) if self._weights_of and policy is not None
                       else None)
            affinity = (options.read_affinity_sort_key if options.sorting_method == "affinity"
                        else None)
            ranks = _ranks(nodes, weights, affinity) if weights or affinity else None
            if of_fragments:
                wait_s, spares = self._order_fragments(meter, nodes, now, policy, weights, ranks)
            else:
                equals = nodes[:ranks.count(ranks[0])] if ranks else nodes[:]
                # A listing has no home: it would always be stale if its home were.
                draw = (crc32(environ["PATH_INFO"].encode("utf-8", "replace")) / 2 ** 32
                        if kind == "object" else random())
                wait_s = order_replicas(meter, equals, kind, now, draw, weights)
                nodes[:len(equals)] = equals
                spares = equals[1:]
            read = Read(self.app, self.worker, node_iter, kind, now, wait_s)
            if spares and self.worker.budget.saved >= 1.0 and not options.concurrent_gets:
                read.watch(spares)
            return read
        except Exception as error:
            self.worker.give_up(error, now)
            return None

    def _order_fragments(self, meter: Meter, nodes: list[Node], now: float, policy: Any,
                         weights: Optional[dict[int, float]],
                         ranks: Optional[list[Rank]]) -> tuple[float, list[Node]]:
        data, unique = policy.ec_ndata, policy.ec_n_unique_fragments
        rank_of = {node["id"]: rank for node, rank in zip(nodes, ranks or [])}
        shares = [(weights or {}).get(node["id"]) or 1.0 for node in nodes]
        handicaps = [(rank_of.get(node["id"], ()), max(shares) / share)
                     for node, share in zip(nodes, shares)]
        wait_s = order_fragments(meter, nodes, now, data, unique,
                                 self.decoding[policy.idx].parity_s(), handicaps)
        asked = {node["index"] % unique for node in nodes[:data]}
        worst_rank = rank_of.get(nodes[:data][-1]["id"])
        return wait_s, [node for node in nodes[data:] if node["index"] % unique not in asked
                        and rank_of.get(node["id"]) == worst_rank]


def _ranks(nodes: list[Node], weights: Optional[dict[int, float]],
           affinity: Optional[Callable[[Node], float]]) -> list[Rank]:
    return [(bool(weights and weights.get(node["id"]) == 0.0), affinity(node) if affinity else 0)
            for node in nodes]
