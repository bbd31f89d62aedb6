"""The processor time that live routing adds to a read in a real proxy, with 10,000 disks.

One process serves with stock Swift and with live routing in turns of a few requests, since two
processes differ by more than the plug-in costs. Another is the client and the storage servers.
"""
import contextlib
import http.client
import io
import multiprocessing
import socket
import subprocess
import threading
import time
from array import array

import eventlet
import eventlet.wsgi
from swift.common import bufferedhttp, utils, wsgi
from swift.common.ring import RingData
from swift.proxy.controllers import base

DISKS = 10_000
PART_POWER = 14
TURN = 10
WARM_UP_TURNS = 20
BODY = bytes(4096)
PATCHED = [(bufferedhttp, "BufferedHTTPConnection"), (base, "GreenAsyncPile"),
           (base.Controller, "GETorHEAD_base")]
PIPELINE = "catch_errors gatekeeper proxy-logging cache tempauth slo proxy-server"
CONF = """
[DEFAULT]
swift_dir = {folder}
user = root
log_udp_host = 127.0.0.1
log_udp_port = {syslog}
[pipeline:main]
pipeline = {pipeline}
[filter:catch_errors]
use = egg:swift#catch_errors
[filter:gatekeeper]
use = egg:swift#gatekeeper
[filter:proxy-logging]
use = egg:swift#proxy_logging
[filter:cache]
use = egg:swift#memcache
memcache_servers = 127.0.0.1:{memcached}
[filter:tempauth]
use = egg:swift#tempauth
user_a_b = key .admin
[filter:slo]
use = egg:swift#slo
[app:proxy-server]
paste.app_factory = bacos_swift:app_factory
bacos_routing = {routing}
bacos_state_dir = {folder}/state
"""


def answer_as_storage(listener):
    while True:
        with listener.accept()[0] as connection:
            is_get = connection.recv(65536).startswith(b"GET")
            connection.sendall(
                b"HTTP/1.1 200 OK\r\nContent-Length: %d\r\nContent-Type: text/plain\r\n"
                b"X-Timestamp: 1700000000.00000\r\nX-Backend-Timestamp: 1700000000.00000\r\n"
                b"X-Backend-Storage-Policy-Index: 0\r\nEtag: \"0\"\r\nConnection: close\r\n\r\n%s"
                % (len(BODY), BODY * is_get))


def be_client_and_storage(listener, proxy_port, requests):
    threading.Thread(target=answer_as_storage, args=[listener], daemon=True).start()
    proxy = http.client.HTTPConnection("127.0.0.1", proxy_port)
    proxy.request("GET", "/auth/v1.0", headers={"X-Auth-User": "a:b", "X-Auth-Key": "key"})
    login = proxy.getresponse()
    login.read()
    for name in range(requests):
        proxy.request("GET", f"/v1/AUTH_a/c/{name}",
                      headers={"X-Auth-Token": login.getheader("X-Auth-Token")})
        assert proxy.getresponse().read() == BODY


@contextlib.contextmanager
def memcached():
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = ["memcached", "-u", "root", "-l", "127.0.0.1", "-p", str(port)]
    with subprocess.Popen(command) as server:
        try:
            for _ in range(200):
                with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                    break
                time.sleep(0.02)
            yield port
        finally:
            server.kill()


def write_rings(folder, port):
    devices = [dict(id=n, region=1, zone=1, ip="127.0.0.1", port=port, device=f"d{n}", weight=1)
               for n in range(DISKS)]
    rows = [array("H", ((3 * part + row) % DISKS for part in range(1 << PART_POWER)))
            for row in range(3)]
    for name in ("account", "container", "object"):
        RingData(rows, devices, 32 - PART_POWER).save(str(folder / f"{name}.ring.gz"))


def load_proxy(folder, routing, **ports):
    """The pipeline, and the names in Swift as it wants them."""
    conf = folder / f"{routing}.conf"
    conf.write_text(CONF.format(folder=folder, routing=routing, pipeline=PIPELINE, **ports))
    return wsgi.loadapp(str(conf)), [(*place, getattr(*place)) for place in PATCHED]


def know_every_disk(port):
    """As in a worker that has run for a while."""
    worker = bufferedhttp.BufferedHTTPConnection.worker
    meter = worker.meter(time.monotonic())
    for disk in range(DISKS):
        meter.served(meter.state.row_of(("127.0.0.1", port, f"d{disk}"), "object"), 0.01, 0, 0)
    worker.budget.saved = 10.0


def microseconds_per_read(folder, pairs):
    """For each pair of turns, stock Swift's time and live routing's."""
    utils.HASH_PATH_SUFFIX = b"suffix"
    storage, front = socket.create_server(("127.0.0.1", 0)), eventlet.listen(("127.0.0.1", 0))
    write_rings(folder, storage.getsockname()[1])
    marks, served = [], 0
    with memcached() as port, socket.socket(type=socket.SOCK_DGRAM) as syslog:
        syslog.bind(("127.0.0.1", 0))
        sides = [load_proxy(folder, routing, memcached=port, syslog=syslog.getsockname()[1])
                 for routing in ("weights", "live")]
        know_every_disk(storage.getsockname()[1])

        def take_turns(environ, start_response):
            nonlocal served
            turn, place = divmod(served, TURN)
            app, names = sides[turn % 2]
            if place == 0:
                marks.append(time.process_time())
                for owner, name, value in names:
                    setattr(owner, name, value)
            served += 1
            return app(environ, start_response)

        client = multiprocessing.Process(target=be_client_and_storage, args=[
            storage, front.getsockname()[1], (WARM_UP_TURNS + 2 * pairs) * TURN])
        client.start()
        server = eventlet.spawn(eventlet.wsgi.server, front, take_turns, log=io.StringIO(),
                                log_output=False, protocol=wsgi.SwiftHttpProtocol)
        while client.is_alive():
            eventlet.sleep(0.5)
        server.kill()
    assert client.exitcode == 0
    turns = [(end - start) / TURN * 1e6 for start, end in zip(marks, marks[1:])][WARM_UP_TURNS:]
    return list(zip(turns[::2], turns[1::2]))
