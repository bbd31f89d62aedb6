"""The proxy plug-in, loaded by paste into stock Swift's proxy."""
import json
import os
import random
from array import array
from collections import Counter
from pathlib import Path

import pytest
from swift.common import storage_policy, swob, utils, wsgi
from swift.common.ring import RingData
from swift.proxy import server
from swift.proxy.controllers.base import NodeIter

from deploy.swift import bacos_swift

PROXY_CONF = """
[DEFAULT]
swift_dir = {folder}
[pipeline:main]
pipeline = proxy-server
[app:proxy-server]
paste.app_factory = bacos_swift:app_factory
bacos_read_weights = {folder}/read-weights.json
{extra}
"""


class Proxy:
    """One partition on devices 0 to 2, which listen on ports 6200 to 6202 in name only."""

    def __init__(self, folder, extra):
        self.weights = folder / "read-weights.json"
        (folder / "proxy-server.conf").write_text(PROXY_CONF.format(folder=folder, extra=extra))
        self.app = wsgi.loadapp(str(folder / "proxy-server.conf"), allow_modify_pipeline=False)

    def steer(self, content):
        text = content if isinstance(content, str) else json.dumps({"policies": content})
        self.weights.with_suffix(".new").write_text(text)
        self.weights.with_suffix(".new").rename(self.weights)

    def nodes(self, ring, policy):
        if hasattr(self.app, "iter_nodes"):  # Swift 2.30 has it, and 2.35 does not
            return self.app.iter_nodes(ring, 0, None, policy=policy)
        return NodeIter("object", self.app, ring, 0, None, swob.Request.blank("/"), policy=policy)

    def orders(self, policy=0, count=3000):
        ring = self.app.container_ring if policy is None else self.app.get_object_ring(policy)
        chosen = None if policy is None else storage_policy.POLICIES[policy]
        return [[node["id"] for node in self.nodes(ring, chosen)] for _ in range(count)]

    def first_shares(self, policy=0):
        firsts = Counter(order[0] for order in self.orders(policy))
        return pytest.approx([firsts[device] / firsts.total() for device in range(3)], abs=0.03)


@pytest.fixture
def start_proxy(tmp_path, monkeypatch):
    random.seed(1)
    monkeypatch.syspath_prepend(Path(bacos_swift.__file__).parent)
    monkeypatch.setattr("bacos_swift.CHECK_INTERVAL_SECONDS", 0)
    monkeypatch.setattr(utils, "HASH_PATH_SUFFIX", b"suffix")
    monkeypatch.setattr(storage_policy, "_POLICIES", storage_policy.StoragePolicyCollection([
        storage_policy.StoragePolicy(0, "gold", is_default=True),
        storage_policy.ECStoragePolicy(1, "ec", ec_type="liberasurecode_rs_vand",
                                       ec_ndata=2, ec_nparity=1)]))
    devices = [dict(id=n, region=1, zone=n, ip="127.0.0.1", port=6200 + n, device="d", weight=1)
               for n in range(3)]
    for name in ("account", "container", "object", "object-1"):
        ring = RingData([array("H", [n, n]) for n in range(3)], devices, 31)
        ring.save(str(tmp_path / f"{name}.ring.gz"))
    return lambda extra="": Proxy(tmp_path, extra)


EVEN = [1 / 3] * 3


def test_the_first_replica_is_chosen_by_weight_and_unlisted_means_one(start_proxy):
    proxy = start_proxy()
    proxy.steer({"0": {"0": 6, "1": 3}})
    assert isinstance(proxy.app, server.Application)
    assert proxy.first_shares() == [0.6, 0.3, 0.1]


def test_weight_zero_is_tried_last_but_still_tried(start_proxy):
    proxy = start_proxy()
    proxy.steer({"0": {"0": 0, "1": 1e-12}})
    assert {tuple(order) for order in proxy.orders()} == {(2, 1, 0)}
    proxy.steer({"0": {"0": 0, "1": 0, "2": 0}})
    assert proxy.first_shares() == EVEN


def test_other_rings_are_left_alone(start_proxy):
    proxy = start_proxy()
    proxy.steer({"0": {"0": 1000}})
    assert proxy.first_shares(policy=None) == EVEN
    assert proxy.first_shares(policy=1) == EVEN


def test_fragments_keep_their_index(start_proxy):
    proxy = start_proxy()
    proxy.steer({"1": {"0": 0, "1": 1e-12}})
    ring, policy = proxy.app.get_object_ring(1), storage_policy.POLICIES[1]
    nodes = proxy.nodes(ring, policy)
    assert [(node["id"], node["index"]) for node in nodes] == [(2, 2), (1, 1), (0, 0)]


@pytest.mark.parametrize("method, ports", [("GET", [6202]), ("DELETE", [6200, 6201, 6202])])
def test_a_read_asks_the_preferred_disk_and_a_write_all(start_proxy, monkeypatch, method, ports):
    class Backend:
        status, reason = 204, "No Content"

        def __init__(self, ip, port, *arguments, **options):
            asked.append(port)

        getresponse = lambda self: self  # noqa: E731
        getheader = lambda self, name, default=None: default  # noqa: E731
        getheaders = lambda self: [("x-timestamp", "1")]  # noqa: E731
        read = lambda self, size=0: b""  # noqa: E731

    asked = []
    container = dict(status=200, read_acl=None, write_acl=None, sync_key=None, versions=None,
                     storage_policy="0", partition=0,
                     nodes=[dict(ip="127.0.0.1", port=6201, device="d")])
    monkeypatch.setattr("swift.proxy.controllers.base.http_connect", Backend)
    monkeypatch.setattr("swift.proxy.controllers.base.Controller.container_info",
                        lambda *arguments: container)
    monkeypatch.setattr(server, "get_container_info", lambda *arguments: container)
    proxy = start_proxy()
    proxy.steer({"0": {"0": 0, "1": 0}})
    assert swob.Request.blank("/v1/a/c/o", method=method).get_response(proxy.app).status_int == 204
    assert sorted(asked) == ports


def test_a_policys_read_affinity_outranks_any_weight_but_zero(start_proxy):
    proxy = start_proxy("[proxy-server:policy:0]\nsorting_method = affinity\n"
                        "read_affinity = r1z0=1, r1z1=1")
    proxy.steer({"0": {"0": 3, "2": 1000}})
    assert proxy.first_shares() == [0.75, 0.25, 0]
    proxy.steer({"0": {"0": 0, "1": 0}})
    assert proxy.first_shares() == [0, 0, 1]


@pytest.mark.parametrize("broken", [
    "", "[]", '{"policies": {"0": {"0": 9', '{"policies": {"0": []}}', "[" * 100_000,
    '{"version": 2, "policies": {"0": {"0": 9}}}', '{"policies": {"0": {"sda": 9}}}',
    *('{"policies": {"0": {"0": 9, "1": %s}}}' % weight
      for weight in ("-1", "NaN", "Infinity", '"2"', "true", "null", "9" * 400)),
], ids=lambda text: text[-20:])
def test_a_broken_file_means_stock_swift(start_proxy, broken):
    proxy = start_proxy()
    proxy.steer('\ufeff{"version": 1, "note": "", "policies": {"0": {"0": 0}}}')
    assert all(order[-1] == 0 for order in proxy.orders(count=50))
    proxy.steer(broken)
    assert proxy.first_shares() == EVEN


def test_a_missing_file_or_a_pipe_means_stock_swift(start_proxy):
    proxy = start_proxy()
    proxy.steer({"0": {"0": 0}})
    assert proxy.first_shares() == [0, 0.5, 0.5]
    proxy.weights.unlink()
    assert proxy.first_shares() == EVEN
    os.mkfifo(proxy.weights)
    assert proxy.first_shares() == EVEN


def test_the_file_is_checked_once_a_second_and_a_problem_logged_once(tmp_path):
    class Logger(list):
        def warning(self, *arguments):
            self.append(arguments)

    now, logger, path = 0.0, Logger(), tmp_path / "read-weights.json"
    file = bacos_swift.WeightsFile(str(path), logger, lambda: now)
    for now in (0.0, 1.0, 2.0):
        assert file.weights(0) == {}
    assert len(logger) == 1
    path.write_text('{"policies": {"0": {"4": 2}}}')
    assert file.weights(0) == {}
    now = 3.0
    assert file.weights(0) == {4: 2.0}
