"""Hands the reads of Swift's controllers to the router. Writes never come this way."""

from __future__ import annotations

import inspect
import os
from typing import Any, Mapping, Optional

from swift.proxy.controllers import base, obj

from . import piles
from .connection import time_connections
from .router import Router, WeightsOf
from .settings import parse_settings
from .worker import Worker, prepare_folder

_stock_read_replica = base.Controller.GETorHEAD_base
_stock_read_fragments = obj.ECObjectController._get_or_head_response


def _read_replica(controller: Any, req: Any, server_type: str, node_iter: Any, partition: int,
                  path: str, concurrency: int = 1, policy: Any = None, *more: Any,
                  **options: Any) -> Any:
    router = getattr(controller.app, "bacos_router", None)
    read = router and router.begin(req, node_iter, controller.server_type.lower(), policy, False)
    try:
        return _stock_read_replica(controller, req, server_type, node_iter, partition, path,
                                   concurrency, policy, *more, **options)
    finally:
        if read:
            read.finish()


def _read_fragments(controller: Any, req: Any, node_iter: Any, partition: int, policy: Any) -> Any:
    router = getattr(controller.app, "bacos_router", None)
    # Any one fragment answers a HEAD, which Swift therefore treats as a replica's.
    read = router and req.method == "GET" and router.begin(req, node_iter, "object", policy, True)
    try:
        response = _stock_read_fragments(controller, req, node_iter, partition, policy)
    finally:
        if read:
            read.finish()
    if router and read and response.is_success and response.content_length:
        router.decoding[policy.idx].note_size(response.content_length)
    return response


def _require_known_swift() -> None:
    """A later Swift may call these in another way, and must then be left alone."""
    expected = {
        _stock_read_replica: ["req", "server_type", "node_iter", "partition", "path",
                              "concurrency", "policy"],
        _stock_read_fragments: ["req", "node_iter", "partition", "policy"],
    }
    for function, names in expected.items():
        found = list(inspect.signature(function).parameters)[1:]
        if (found[:len(names)] if function is _stock_read_replica else found) != names:
            raise ValueError(f"this version of Swift has another {function.__name__}")


def install(app: Any, conf: Mapping[str, str], weights_of: Optional[WeightsOf]) -> None:
    """Measure the application's requests and, unless it is a shadow, route its reads.

    If this raises, nothing has changed.
    """
    settings = parse_settings(conf)
    _require_known_swift()
    worker = Worker(settings, app.logger)
    router = None if settings.is_shadow else Router(app, worker, weights_of)
    prepare_folder(settings.state_dir, conf.get("user", "swift"))
    os.register_at_fork(after_in_child=worker.after_fork)
    time_connections(worker)
    if router:
        app.bacos_router = router
        piles.watch_piles()
        base.Controller.GETorHEAD_base = _read_replica
        obj.ECObjectController._get_or_head_response = _read_fragments
