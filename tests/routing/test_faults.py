"""Whatever goes wrong with live routing, the proxy serves."""
import errno
import os
import random
import shutil
import subprocess
import sys
from pathlib import Path

import bacos_swift
import pytest
from bacos_routing import router, state, worker

from tests.routing.figures import PATHS, Neighbour


@pytest.fixture
def checks_at_once(monkeypatch):
    monkeypatch.setattr(worker, "CHECK_INTERVAL_S", 0)


def is_stock(proxy):
    return len(proxy.first_disks(["/c/0"] * 20)) == 3


def is_live(proxy):
    Neighbour(proxy).has_seen(9, 9, 0.1)
    return proxy.first_disks(PATHS[:8]) == {2: 8}


def test_a_missing_folder_means_stock_swift_until_it_is_there(start_proxy, tmp_path, log,
                                                              checks_at_once):
    proxy = start_proxy(state_dir=tmp_path / "no" / "state")
    assert is_stock(proxy)
    assert log == [f"bacos: not routing reads live: FileNotFoundError with {proxy.state_dir}: "
                   "No such file or directory"]
    proxy.state_dir.mkdir(parents=True)
    assert is_live(proxy)


def test_a_full_folder_means_stock_swift(start_proxy, monkeypatch, log, checks_at_once):
    def no_room(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    proxy = start_proxy()
    with monkeypatch.context() as patch:
        patch.setattr(os, "posix_fallocate", no_room)
        assert is_stock(proxy) and not list(proxy.state_dir.iterdir())
        assert len(log) == 1 and "No space left" in log[0]
    assert is_live(proxy)


def overwrite(path, offset, size):
    with open(path, "r+b") as file:
        file.seek(offset)
        file.write(random.Random(1).randbytes(size))


def replace_with_pipe(path):
    path.unlink()
    os.mkfifo(path)


DAMAGE = {
    "emptied": lambda path: os.truncate(path, 0),
    "cut short": lambda path: os.truncate(path, 5000),
    "overwritten": lambda path: overwrite(path, 0, 100_000),
    "wrong count": lambda path: overwrite(path, state.ROW_COUNT_AT, 4),
    "removed": Path.unlink,
    "a pipe": replace_with_pipe,
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_replaced_even_during_a_download(start_proxy, storage, monkeypatch,
                                                           damage):
    monkeypatch.setattr(worker, "CHECK_INTERVAL_S", 1000)
    proxy = start_proxy()
    download = proxy.request("/c/large")
    DAMAGE[damage](proxy.state_dir / state.FILE_NAME)
    assert download.body == storage.bodies["/c/large"]
    assert proxy.first_disks(PATHS[:4]).total() == 4
    monkeypatch.setattr(worker, "CHECK_INTERVAL_S", 0)
    monkeypatch.setattr(proxy.app.bacos_router.worker, "_next_check", 0)
    proxy.disks_asked("/c/0")
    assert is_live(proxy)


def test_rows_of_garbage_fail_no_request(start_proxy, checks_at_once):
    proxy = start_proxy()
    proxy.first_disks(PATHS[:4])
    overwrite(proxy.state_dir / state.FILE_NAME, state.ROWS_AT, 12 * state.ROW_BYTES)
    assert proxy.first_disks(PATHS).total() == 24
    assert is_live(proxy)


def test_a_fault_in_the_choice_fails_no_request(start_proxy, monkeypatch, log, checks_at_once):
    proxy = start_proxy()
    monkeypatch.setattr(router, "order_replicas", lambda *_: 1 / 0)
    assert is_stock(proxy)
    assert len(log) == 1 and "ZeroDivisionError" in log[0]


@pytest.mark.parametrize("setting, words", [
    ("bacos_hedge_percent = 50", "bacos_hedge_percent: '50' is not a number from 0 to 20"),
    ("bacos_hedge_percent = nan", "bacos_hedge_percent: 'nan'"),
    ("bacos_peers = 127.0.0.1:7482", "must be set together"),
    ("bacos_peer_bind = localhost:7482", "bacos_peer_bind: 'localhost:7482' is not an IP address"),
    ("bacos_peer_bind = 127.0.0.1:1\nbacos_peers = 127.0.0.2", "bacos_peers: '127.0.0.2' is not"),
    ("bacos_peer_bind = 127.0.0.1:1\nbacos_peers = [::1]:1", "must not mix"),
])
def test_a_wrong_setting_is_named_and_means_stock_swift(start_proxy, log, setting, words):
    proxy = start_proxy(setting)
    assert is_stock(proxy)
    assert len(log) == 1 and words in log[0] and "proxy-server.conf" in log[0]


def test_an_unknown_kind_of_routing_is_named(start_proxy, log):
    assert is_stock(start_proxy(routing="alive"))
    assert len(log) == 1 and "'alive' is not weights, live or shadow" in log[0]


def test_the_figures_outlast_a_reload_and_a_new_ring(start_proxy, storage):
    Neighbour(start_proxy()).has_seen(0.1, 9, 1, 0.5)
    proxy = start_proxy()
    assert proxy.first_disks(PATHS[:8]) == {0: 8}
    ring = proxy.app.get_object_ring(0)
    try:
        storage.write_ring("object", "object", [3, 1, 2])
        ring._reload(force=True)
        assert proxy.disks_asked("/c/0") == [3, 2]  # disk 3 has not got the object yet
    finally:
        storage.write_ring("object", "object", range(3))
        ring._reload(force=True)


def test_the_plug_in_copied_alone_says_what_it_lacks(tmp_path):
    shutil.copy(bacos_swift.__file__, tmp_path)
    script = """if True:
        import sys, unittest.mock, bacos_swift
        with unittest.mock.patch("swift.proxy.server.app_factory") as stock:
            stock().logger.error = lambda text, *values: print(text % values)
            app = bacos_swift.app_factory({}, bacos_routing="live", bacos_read_weights="w.json")
        print(type(app.sort_nodes.__self__).__name__)"""
    done = subprocess.run([sys.executable, "-Bc", script], cwd=tmp_path, env={}, text=True,
                          capture_output=True, check=True)
    assert "No module named 'bacos_routing'" in done.stdout and "ReadSteering" in done.stdout
