"""The order in which a read tries a partition's primaries: the one that will answer first."""

from __future__ import annotations

from operator import itemgetter
from random import random
from typing import Any, Dict, Optional, Sequence
from zlib import adler32

from .meter import FRESH_GAIN, LONGEST_SERVICE_S, Meter
from .state import GAIN, LOADS_AT, MOVED_AT, SAMPLED_AT, SERVICE_S

Node = Dict[str, Any]

# Differences below this come from the proxy and the network, and not from the disks.
NOISE_S = 0.002
# The part of a service time that the request under way can have used up.
MOST_PROGRESS = 0.8
# A read leaves its home for a disk that would take less than this share of the time.
IDLE_HOME_FACTOR = 0.8
BUSY_HOME_FACTOR = 0.95

RETRY_CHANCE = 1 / 16
RETRY_AFTER_SERVICE_TIMES = 10
LEAST_RETRY_AFTER_S = 1.0
MOST_RETRY_AFTER_S = 2.0  # or a very slow disk would have too few reads to be named
MOST_RETRY_AFTER_FAILURE_S = 10.0

_place_in_ring = itemgetter("index")


def waits_s(meter: Meter, nodes: Sequence[Node], kind: str, now: float) -> list[float]:
    """When each of the disks would answer one more read."""
    state, width, chosen = meter.state, meter.width, meter.chosen
    rows, doubles, memory = state.rows, state.doubles, state.bytes
    waits = []
    for node in nodes:
        row = rows.get((node["ip"], node["port"], node["device"]), 0)
        service = doubles[row // 8 + SERVICE_S]
        if not (row and 0.0 < service <= LONGEST_SERVICE_S):
            row, service = _introduce(meter, node, nodes, kind)
            if not row:
                waits.append(service + NOISE_S)
                continue
        load = adler32(memory[row + LOADS_AT:row + LOADS_AT + width], 0) & 0xFFFF  # Meter.load
        wait = (service + NOISE_S) * (1 + load + (chosen.count(row) if chosen else 0))
        if load:
            under_way, most = now - doubles[row // 8 + MOVED_AT], MOST_PROGRESS * service
            wait -= under_way if 0.0 <= under_way < most else most
        waits.append(wait)
    return waits


def row_of(meter: Meter, node: Node) -> int:
    return meter.state.rows.get((node["ip"], node["port"], node["device"]), 0)


def _introduce(meter: Meter, node: Node, others: Sequence[Node], kind: str) -> tuple[int, float]:
    """Give a new disk its row, and suppose that it is like the others."""
    row = meter.state.row_of((node["ip"], node["port"], node["device"]), kind)
    doubles = meter.state.doubles
    if row and 0.0 < doubles[row // 8 + SERVICE_S] <= LONGEST_SERVICE_S:
        return row, doubles[row // 8 + SERVICE_S]  # from another worker
    rows = [row_of(meter, other) for other in others]
    known = sorted(service for service in (doubles[at // 8 + SERVICE_S] for at in rows if at)
                   if 0.0 < service < LONGEST_SERVICE_S)
    service = known[(len(known) - 1) // 2] if known else 0.0
    if row and service:
        doubles[row // 8 + SERVICE_S] = service
        doubles[row // 8 + GAIN] = FRESH_GAIN
    return row, service


def _is_due_a_retry(meter: Meter, row: int, now: float) -> bool:
    """Whether an idle disk that lost a read gets it all the same, to show if it is still slow."""
    doubles = meter.state.doubles
    rest_s = RETRY_AFTER_SERVICE_TIMES * doubles[row // 8 + SERVICE_S]
    most_s = MOST_RETRY_AFTER_S if doubles[row // 8 + GAIN] < 1.0 else MOST_RETRY_AFTER_FAILURE_S
    # Writes and other proxies' reads keep a disk working, but teach this proxy nothing.
    if now - doubles[row // 8 + SAMPLED_AT] < min(max(rest_s, LEAST_RETRY_AFTER_S), most_s):
        return False
    doubles[row // 8 + SAMPLED_AT] = now
    doubles[row // 8 + GAIN] = max(2 * FRESH_GAIN, doubles[row // 8 + GAIN])
    return True


def _by_weight(draw: float, weights: Sequence[float]) -> int:
    left = draw * sum(weights)
    for place, weight in enumerate(weights):
        left -= weight
        if left < 0.0:
            break
    return place


def order_replicas(meter: Meter, nodes: list[Node], kind: str, now: float, draw: float,
                   weights: Optional[dict[int, float]] = None) -> float:
    """Sort replicas of equal rank in place, and return the shortest wait.

    ``draw``, from 0 to 1, names the read's home among them. An object's name gives the same number
    on every proxy, so that its reads meet one page cache. ``weights``, by device id,
    share out the homes, and a disk with less weight than the home must be that much quicker.
    """
    nodes.sort(key=_place_in_ring)
    costs = waits = waits_s(meter, nodes, kind, now)
    if weights:
        shares = [weights.get(node["id"]) or 1.0 for node in nodes]
        home = _by_weight(draw, shares)
        costs = [wait * max(1.0, shares[home] / share) for wait, share in zip(waits, shares)]
    else:
        home = int(draw * len(nodes))
    places = sorted(range(len(nodes)), key=costs.__getitem__)
    best, row = places[0], row_of(meter, nodes[home])
    wait = waits[best]
    if best != home:
        is_idle = row and not meter.load(row)
        if (costs[best] >= costs[home] * (IDLE_HOME_FACTOR if is_idle else BUSY_HOME_FACTOR)
                or is_idle and random() < RETRY_CHANCE and _is_due_a_retry(meter, row, now)):
            places.remove(home)
            places.insert(0, home)
        else:
            row = row_of(meter, nodes[best])
    nodes[:] = map(nodes.__getitem__, places)
    meter.chosen.append(row)
    return wait


def order_fragments(meter: Meter, nodes: list[Node], now: float, data: int, unique: int,
                    parity_s: float, handicaps: Sequence[tuple[Any, float]]) -> float:
    """Sort an erasure code's primaries in place, and return the wait for the last one needed.

    The first ``data`` of the ``unique`` fragments need no decoding, and each other one adds
    ``parity_s``. ``handicaps`` holds each node's rank, which decides first, and a factor.
    """
    waits = waits_s(meter, nodes, "object", now)
    fragments = [node["index"] % unique for node in nodes]
    costs = [(rank, factor * (wait if fragment < data else wait / BUSY_HOME_FACTOR + parity_s))
             for (rank, factor), wait, fragment in zip(handicaps, waits, fragments)]
    firsts: dict[int, int] = {}
    copies = []  # with ec_duplication_factor, a second copy of a fragment is of no use
    for place in sorted(range(len(nodes)), key=costs.__getitem__):
        if firsts.setdefault(fragments[place], place) != place:
            copies.append(place)
    places = [*firsts.values(), *copies]
    wait = max(waits[place] for place in places[:data])
    if len(places) > data and random() < RETRY_CHANCE:
        loser = data + int(random() * (len(places) - data))
        place, last = places[loser], places[data - 1]
        row = row_of(meter, nodes[place])
        if (costs[place][0] == costs[last][0] and place not in copies
                and waits[place] > wait / IDLE_HOME_FACTOR
                and row and not meter.load(row) and _is_due_a_retry(meter, row, now)):
            places.insert(data - 1, places.pop(loser))
    nodes[:] = [nodes[place] for place in places]
    meter.chosen.extend(row_of(meter, node) for node in nodes[:data])
    return wait
