"""The same requests, through Swift's own pipeline, as StatsD metrics and as log lines."""
import json
import logging
import socket
from email.utils import formatdate

import pytest
from swift.common import storage_policy, swob, utils, wsgi

from tests.api.serving import TOKENS, Daemon, free_port, running, wait_for
from tests.cli.swift_node import SwiftNode
from tests.manual.pages import listing_of
from tests.routing.swift_cluster import Storage, policies

SEGMENTS, SEGMENT_BYTES = 10, 1000
PROXY_CONF = """
[DEFAULT]
swift_dir = {folder}
log_udp_host = {log_udp_host}
log_udp_port = {log_udp_port}
log_statsd_host = 127.0.0.1
log_statsd_port = {statsd_port}
[pipeline:main]
pipeline = gatekeeper proxy-logging listing_formats s3api slo subrequest-logging proxy-server
[filter:gatekeeper]
use = egg:swift#gatekeeper
[filter:proxy-logging]
use = egg:swift#proxy_logging
[filter:listing_formats]
use = egg:swift#listing_formats
[filter:s3api]
use = egg:swift#s3api
storage_domain = s3.localhost
auth_pipeline_check = false
[filter:slo]
use = egg:swift#slo
[filter:subrequest-logging]
use = egg:swift#proxy_logging
{mark}
[app:proxy-server]
use = egg:swift#proxy
account_autocreate = true
"""


@pytest.fixture
def storage(tmp_path, monkeypatch):
    monkeypatch.setattr(utils, "HASH_PATH_SUFFIX", b"s")
    monkeypatch.setattr(storage_policy, "_POLICIES", policies())
    monkeypatch.setattr("swift.obj.diskfile.fsync", lambda _: None)
    monkeypatch.setattr("eventlet.tpool.execute", lambda job, *given, **named: job(*given, **named))
    servers = Storage(tmp_path / "servers")
    yield servers
    servers.close()


def ask(proxy, method, path, **options):
    response = swob.Request.blank(path, method=method, **options).get_response(proxy)
    assert response.body is not None and response.is_success, response.body


def ask_s3(proxy, method, path, host, **options):
    """Without an auth filter, the access key is the account."""
    ask(proxy, method, path, **options, headers={
        "Host": host, "Authorization": "AWS a:signature", "Date": formatdate()})


def make_requests(proxy):
    """For objects, that is 13 writes and 4 reads."""
    ask(proxy, "PUT", "/v1/a/bucket")
    for segment in range(SEGMENTS):
        ask(proxy, "PUT", f"/v1/a/bucket/{segment}", body=b"x" * SEGMENT_BYTES)
    manifest = json.dumps([{"path": f"/bucket/{segment}"} for segment in range(SEGMENTS)])
    ask(proxy, "PUT", "/v1/a/bucket/large?multipart-manifest=put", body=manifest)
    ask(proxy, "GET", "/v1/a/bucket/large")
    ask_s3(proxy, "PUT", "/key", "bucket.s3.localhost", body=b"small")
    ask_s3(proxy, "GET", "/large", "bucket.s3.localhost")
    ask_s3(proxy, "GET", "/bucket/key", "s3.localhost")
    ask_s3(proxy, "GET", "/", "bucket.s3.localhost")
    ask_s3(proxy, "GET", "/bucket?list-type=2", "s3.localhost")
    ask_s3(proxy, "HEAD", "/key", "bucket.s3.localhost")
    ask(proxy, "DELETE", "/v1/a/bucket/key")


@pytest.mark.parametrize("mark, extra_reads", [
    (listing_of("telemetry", "access_log_route"), 0), ("", 3 * SEGMENTS)], ids=["marked", "stock"])
def test_they_agree_once_subrequests_are_marked(bacos, storage, tmp_path, mark, extra_reads):
    node, statsd_port, port = SwiftNode(bacos, tmp_path), free_port(), free_port()
    (tmp_path / "proxy.conf").write_text(PROXY_CONF.format(
        folder=storage.folder, statsd_port=statsd_port, mark=mark, **storage.log_settings))
    (tmp_path / "bacos.toml").write_text(f"""
        state_dir = "state"
        cluster.swift_dir = "swift"
        agents.port = {node.agent_port}
        telemetry.statsd = "127.0.0.1:{statsd_port}"
        balance.cycle_seconds = 0.1
        balance.window_seconds = 1
        [api]
        listen = "127.0.0.1:{port}"
        {TOKENS}""")
    proxy = wsgi.loadapp(str(tmp_path / "proxy.conf"), allow_modify_pipeline=False)
    daemon = Daemon(f"http://127.0.0.1:{port}")

    def is_listening():
        with socket.socket() as client:
            return client.connect_ex(("127.0.0.1", port)) == 0

    def counted_by_statsd():
        status, _, text = daemon.send("GET", "/v1/profile")
        totals = json.loads(text)["policies"].get("0") if status == 200 else None
        return totals if totals and totals["writes"] >= 13 else None  # the last request

    log = logging.FileHandler(tmp_path / "proxy.log")
    loggers = [logging.getLogger(route) for route in ("proxy-access", "subrequest")]
    for logger in loggers:
        logger.addHandler(log)
    with running(bacos.path, "daemon", "--config", tmp_path / "bacos.toml"):
        wait_for(is_listening)
        make_requests(proxy)
        statsd = wait_for(counted_by_statsd, 30)
    for logger in loggers:
        logger.removeHandler(log)
    log.close()
    logged = bacos.json("profile", tmp_path / "proxy.log")["policies"]["0"]
    assert (logged["reads"], logged["writes"]) == (4, 13)
    assert (statsd["reads"], statsd["writes"]) == (4 + extra_reads, 13)
    assert statsd["bytes"] - logged["bytes"] == (2 * SEGMENTS * SEGMENT_BYTES if extra_reads else 0)
