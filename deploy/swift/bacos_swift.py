"""Read steering for an unmodified OpenStack Swift proxy.

In proxy-server.conf, in place of ``use = egg:swift#proxy``::

    [app:proxy-server]
    paste.app_factory = bacos_swift:app_factory
    bacos_read_weights = /etc/swift/read-weights.json

An object read then picks its first replica with probability proportional to the device's weight.
Only the order of a partition's primaries changes, so writes still reach all of them. Whenever the
file is missing or broken, the proxy behaves as stock Swift.

With ``bacos_routing = live``, the package bacos_routing sends each read to the disk that will
answer first.
"""

from __future__ import annotations

import json
import math
import os
import random
import stat
import time
from typing import Any, Callable, Dict, List

from swift.proxy import server

FORMAT_VERSION = 1
CHECK_INTERVAL_SECONDS = 1.0
MAX_FILE_BYTES = 16 << 20

Node = Dict[str, Any]
DeviceWeights = Dict[int, float]


def _index(key: str) -> int:
    if not (key.isascii() and key.isdigit()):
        raise ValueError(f"{key!r} is no policy index or device id")
    return int(key)


def _weight(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, (int, float)) or not 0 <= value < 1e300:
        raise ValueError(f"the weight {value!r} is not a number of 0 or more")
    return float(value)


def _members(value: object, what: str) -> dict[str, object]:
    if not isinstance(value, dict):
        raise ValueError(f"{what} is not a JSON object")
    return value


def parse_weights(content: bytes) -> dict[int, DeviceWeights]:
    """Return the weights by policy index and device id, or raise ValueError."""
    document = _members(json.loads(content), "the file")
    if document.get("version", FORMAT_VERSION) != FORMAT_VERSION:
        raise ValueError(f"its version is not {FORMAT_VERSION}")
    return {
        _index(policy): {
            _index(device): _weight(weight)
            for device, weight in _members(devices, f"policy {policy!r}").items()
        }
        for policy, devices in _members(document.get("policies"), '"policies"').items()
    }


class WeightsFile:
    """The present content of read-weights.json, checked for changes once a second."""

    def __init__(self, path: str, logger: Any, clock: Callable[[], float] = time.monotonic):
        self._path = path
        self._logger = logger
        self._clock = clock
        self._next_check = -math.inf
        self._identity: tuple[int, ...] | None = None
        self._problem = ""
        self._policies: dict[int, DeviceWeights] = {}

    def weights(self, policy_index: int) -> DeviceWeights:
        now = self._clock()
        if now >= self._next_check:
            self._next_check = now + CHECK_INTERVAL_SECONDS
            self._refresh()
        return self._policies.get(policy_index, {})

    def _refresh(self) -> None:
        try:
            self._load_if_changed()
        except (OSError, ValueError, RecursionError) as error:
            self._policies = {}
            if isinstance(error, OSError):
                self._identity = None
            if str(error) != self._problem:
                self._problem = str(error)
                self._logger.warning("bacos: not steering reads: %s: %s", self._path, error)

    def _load_if_changed(self) -> None:
        status = os.stat(self._path)
        identity = (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        if identity == self._identity:
            return
        self._identity = identity
        # Opening a pipe would stop the whole worker.
        if not stat.S_ISREG(status.st_mode) or status.st_size > MAX_FILE_BYTES:
            raise ValueError(f"it is not a regular file of at most {MAX_FILE_BYTES} bytes")
        with open(self._path, "rb") as file:
            self._policies = parse_weights(file.read())
        self._problem = ""


class ReadSteering:
    """Stands in for one proxy application's ``sort_nodes``."""

    def __init__(self, app: Any, weights_file: WeightsFile):
        self._stock_sort: Callable[..., List[Node]] = app.sort_nodes
        self._policy_options = app.get_policy_options
        self._weights_file = weights_file

    def sort_nodes(self, nodes: list[Node], policy: Any = None) -> list[Node]:
        # Account and container rings come without a policy, and have device ids of their own.
        weights = {} if policy is None else self._weights_file.weights(int(policy))
        if not weights:
            return self._stock_sort(nodes, policy=policy)
        options = self._policy_options(policy)
        # An operator's read_affinity keeps reads off a WAN, which no disk's speed makes up for.
        affinity = options.read_affinity_sort_key if options.sorting_method == "affinity" else None
        draw, log = random.random, math.log

        def turn(node: Node) -> tuple[bool, float, float]:
            weight = weights.get(node.get("id", -1), 1.0)
            # Of several exponential delays, each is the least in proportion to its rate.
            # random.expovariate gives the same, but its call would add a third to the cost.
            delay = -log(1.0 - draw()) / (weight or 1.0)
            return (weight == 0.0, affinity(node) if affinity else 0, delay)

        nodes.sort(key=turn)
        return nodes


def _route_live(app: Any, conf: dict[str, Any], weights_file: WeightsFile | None) -> None:
    try:
        # Imported only now, so that this file also works when it is copied alone.
        from bacos_routing.controllers import install
        install(app, conf, weights_file.weights if weights_file else None)
    except Exception as error:
        app.logger.error("bacos: not routing reads live: %s: %s", conf.get("__file__"), error)


def app_factory(global_conf: dict[str, Any], **local_conf: Any) -> Any:
    """Build Swift's own proxy application, with its reads steered."""
    app = server.app_factory(global_conf, **local_conf)
    conf = {**global_conf, **local_conf}
    path, routing = conf.get("bacos_read_weights"), conf.get("bacos_routing", "weights")
    weights_file = WeightsFile(path, app.logger) if path else None
    if weights_file:
        app.sort_nodes = ReadSteering(app, weights_file).sort_nodes
    if routing.lower() in ("live", "shadow"):
        _route_live(app, conf, weights_file)
    elif routing.lower() != "weights":
        app.logger.error("bacos: not routing reads live: %s: bacos_routing: %r is not weights, "
                         "live or shadow", conf.get("__file__"), routing)
    elif not path:
        app.logger.warning("bacos: not steering reads: bacos_read_weights is not set")
    return app
