"""What workers share through the state file, and proxies through their messages."""
import fcntl
import os
import socket
import subprocess
import sys
import threading
from pathlib import Path
from time import monotonic

import eventlet
import pytest
from bacos_routing import peers, state
from bacos_routing.meter import Meter
from bacos_routing.settings import parse_settings
from bacos_routing.worker import Worker

from tests.routing.swift_cluster import Log

DISK = ("127.0.0.1", 6200, "sda")
OTHER_WORKER = f"""if True:
    import sys
    from bacos_routing import meter, state
    shared = state.State(sys.argv[1])
    own, row = meter.Meter(shared), shared.row_of({DISK}, "object")
    own.begin(row, 0.0), own.begin(row, 0.0)
    shared._lock(state.ROW_COUNT_AT)
    print(flush=True), input()"""


def meter_in(folder):
    folder.mkdir(exist_ok=True)
    meter = Meter(state.State(str(folder)))
    return meter, meter.state.row_of(DISK, "object")


def test_a_killed_worker_leaves_neither_load_nor_lock(tmp_path):
    with subprocess.Popen([sys.executable, "-Bc", OTHER_WORKER, tmp_path], stdin=subprocess.PIPE,
                          stdout=subprocess.PIPE, cwd=Path(state.__file__).parents[1]) as other:
        other.stdout.readline()
        meter, row = meter_in(tmp_path)
        meter.state.free_columns_of_the_dead()
        assert meter.load(row) == 2
        assert meter.state.row_of(("::1", 6200, "new"), "object") == 0  # and did not wait
        other.kill()
    meter.state.free_columns_of_the_dead()
    assert meter.load(row) == 0
    assert meter.state.row_of(("::1", 6200, "new"), "object") == row + state.ROW_BYTES


def test_threads_lose_no_request(tmp_path):
    meter, row = meter_in(tmp_path)

    def work():
        for _ in range(3000):
            meter.begin(row, 1.0)
            meter.end(row, 1, 2.0)
        meter.begin(row, 1.0)

    threads, interval = [threading.Thread(target=work) for _ in range(4)], sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        [thread.start() for thread in threads], [thread.join() for thread in threads]
    finally:
        sys.setswitchinterval(interval)
    assert meter.load(row) == 4


def test_all_of_many_workers_are_counted_and_one_too_many_is_refused(tmp_path):
    meters = [meter_in(tmp_path) for _ in range(state.COLUMNS - 1)]
    for meter, row in meters:
        meter.begin(row, 0.0)
    assert meter.load(row) == 255
    with pytest.raises(state.StateError, match="only 255 workers"):
        meter_in(tmp_path)


def test_a_file_from_before_the_last_boot_is_not_used(tmp_path, monkeypatch):
    old, _ = meter_in(tmp_path)
    monkeypatch.setattr(state, "_boot_id", lambda: b"x" * 36)
    assert not state.State(str(tmp_path)).rows and not old.state.is_current()


def test_the_lock_is_the_one_that_python_names():
    assert state._F_OFD_SETLK == fcntl.F_OFD_SETLK


def test_proxies_add_up_what_they_hear_never_echo_it_and_forget_the_silent(tmp_path):
    (one, row), (other, _) = meter_in(tmp_path / "one"), meter_in(tmp_path / "other")
    teller, hearer = peers.Exchange(one), peers.Exchange(other)
    one.begin(row, 0.0), one.begin(row, 0.0), other.begin(row, 0.0)
    message = teller.message(1.0)
    assert teller.message(1.1) is None and teller.message(1.3) == message
    for peer, heard in enumerate([message, message, message[:-1], b"", b"bacospr\2" + message[8:]]):
        hearer.hear(peer, heard, 1.0)
    hearer.apply(1.0)
    assert other.load(row) == 5
    assert hearer.message(1.0)[-1] == 1
    hearer.apply(2.1)
    assert other.load(row) == 1


def free_udp_port():
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        udp.bind(("127.0.0.1", 0))
        return udp.getsockname()[1]


def wait_for(condition):
    with eventlet.Timeout(10):
        while not condition():
            eventlet.sleep(0.005)


def test_load_crosses_the_network_and_another_worker_takes_the_job_over(tmp_path):
    addresses, log = [f"127.0.0.1:{free_udp_port()}" for _ in range(2)], Log()
    log.warning = log

    def worker_of(proxy):
        os.makedirs(tmp_path / str(proxy), exist_ok=True)
        return Worker(parse_settings({
            "bacos_routing": "live", "bacos_state_dir": str(tmp_path / str(proxy)),
            "bacos_peer_bind": addresses[proxy], "bacos_peers": ", ".join(addresses)}), log)

    workers = teller, first, second = worker_of(0), worker_of(1), worker_of(1)
    told, _, heard = (worker.meter(monotonic()) for worker in workers)
    row = told.state.row_of(DISK, "object")
    assert heard.state.row_of(DISK, "object") == row
    try:
        told.begin(row, monotonic())
        wait_for(lambda: heard.load(row) == 1)
        assert log == []
        first.give_up(OSError("for the test"), monotonic())
        assert heard.load(row) == 0
        second.meter(monotonic() + 2)
        told.begin(row, monotonic())
        wait_for(lambda: heard.load(row) == 2)
    finally:
        for worker in workers:
            worker.give_up(OSError("for the test"), monotonic())
