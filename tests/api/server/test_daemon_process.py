"""`bacos daemon` as systemd runs it: readiness, watchdog, reload, TLS and stopping."""
import os
import signal
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.api.serving import OPERATOR_TOKEN, TOKENS, free_port, running, wait_for


@pytest.fixture
def config(bacos, tmp_path):
    """A one-disk cluster on which nothing listens."""
    builder = tmp_path / "object.builder"
    bacos.run("ring", "create", builder, 4, 1, 0)
    bacos.run("ring", "add", builder, f"r1z1-127.0.0.1:{free_port()}/sda", 1)
    bacos.run("ring", "rebalance", builder)
    (tmp_path / "swift.conf").write_text("[swift-hash]\nswift_hash_path_suffix = test\n")
    path = tmp_path / "bacos.toml"
    path.write_text(f"""
        state_dir = "state"
        cluster.swift_dir = "."
        agents.port = {free_port()}
        telemetry.statsd = "127.0.0.1:{free_port()}"
        telemetry.proxy_logs = ["proxy.log"]
        telemetry.log_template = "{{method}} {{path}} {{status_int}} {{request_time}}"
        balance.cycle_seconds = 0.2
        balance.window_seconds = 1
        [api]
        listen = "127.0.0.1:{free_port()}"
        {TOKENS}""")
    return path


class Supervised:
    """Stands in for systemd's end of the notification socket."""

    def __init__(self, process, notifications, log):
        self.process, self.notifications, self.log = process, notifications, log

    def expect(self, message):
        for _ in range(1000):
            if self.notifications.recv(256).decode() == message:
                return
        pytest.fail(f"no {message}")

    def reload(self):
        self.process.send_signal(signal.SIGHUP)
        self.expect("RELOADING=1")
        self.expect("READY=1")


@pytest.fixture
def daemon(bacos, config, tmp_path):
    log = tmp_path / "log"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as notifications, log.open("w") as errors:
        notifications.bind(str(tmp_path / "notify"))
        notifications.settimeout(20)
        environment = {**os.environ, "NOTIFY_SOCKET": str(tmp_path / "notify"),
                       "WATCHDOG_USEC": "600000"}
        with running(bacos.path, "daemon", "--config", config, env=environment,
                     stderr=errors) as process:
            supervised = Supervised(process, notifications, log)
            supervised.expect("READY=1")
            yield supervised


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_is_ready_feeds_the_watchdog_and_stops(bacos, config, daemon):
    assert bacos.run("health", "--config", config).stdout == "ok\n"
    daemon.expect("WATCHDOG=1")
    daemon.process.terminate()
    daemon.expect("STOPPING=1")
    assert daemon.process.wait(20) == 0


def test_reload_takes_new_tokens_and_survives_a_bad_file(bacos, config, daemon, tmp_path):
    old = tmp_path / "old.toml"
    old.write_text(config.read_text())
    edit(config, OPERATOR_TOKEN, "rotated-secret")
    daemon.reload()
    assert "needs a valid token" in bacos.run("whoami", "--config", old, expect=1).stderr

    old.write_text(config.read_text())
    edit(config, "state_dir", "state_dri")
    daemon.reload()
    assert bacos.run("whoami", "--config", old).stdout == "ops (operator)\n"
    assert "kept the old configuration" in daemon.log.read_text()
    assert "secret" not in daemon.log.read_text()


def test_speaks_tls_to_a_client_that_trusts_the_certificate(bacos, config, daemon, tmp_path):
    subprocess.run(["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes",
                    "-subj", "/CN=bacos", "-addext", "subjectAltName=IP:127.0.0.1",
                    "-keyout", "api.key", "-out", "api.crt"],
                   cwd=tmp_path, check=True, capture_output=True)
    edit(config, "[api]", '[api]\ntls_certificate = "api.crt"\ntls_key = "api.key"')
    daemon.reload()
    assert bacos.json("whoami", "--config", config)["role"] == "operator"
    address = config.read_text().split('listen = "')[1].split('"')[0]
    for url in (f"https://{address}", f"http://{address}"):
        assert "no answer" in bacos.run("health", "--url", url, expect=1).stderr
    bacos.run("health", "--url", f"https://{address}", "--ca-file", tmp_path / "api.crt")


def test_a_busy_port_stops_it_before_it_writes_anything(bacos, config, daemon, tmp_path):
    edit(config, '"state"', '"second"')
    assert "cannot listen" in bacos.run("daemon", "--config", config, expect=1).stderr
    assert not (tmp_path / "second").exists()


def test_a_read_only_database_stops_it_at_the_start(bacos, config, daemon, tmp_path):
    daemon.process.terminate()
    daemon.process.wait(20)
    with (tmp_path / "state/bacos.db").open("r+b") as database:
        database.seek(18)
        database.write(b"\3")  # an unknown write version, which unlike a mode holds for root too
    assert "read-only" in bacos.run("daemon", "--config", config, expect=1).stderr


def test_follows_a_log_into_the_live_profile(bacos, config, daemon, tmp_path):
    def alerts():
        return [alert["message"] for alert in bacos.json("alerts", "--config", config)["alerts"]
                if alert["kind"] == "telemetry"]

    assert "proxy.log" in wait_for(alerts)[0]
    ask = ["profile", "--live", "--config", config]
    assert "no traffic" in bacos.run(*ask, expect=1).stderr
    (tmp_path / "new.log").write_text(
        "GET /v1/a/c/hot 200 0.1\n" * 30 + "PUT /v1/a/c/new 201 0.1\n" * 10)
    (tmp_path / "new.log").rename(tmp_path / "proxy.log")
    wait_for(lambda: bacos.run(*ask, expect=None).returncode == 0)
    profile = bacos.json(*ask)
    assert profile["workload"]["read_share"] == 0.75
    assert profile["hot_objects"][0] == {"name": "/a/c/hot", "count": 30, "maybe_missed": 0}
    assert profile["hot_disks"] == [{"name": "127.0.0.1/sda", "reads": 30, "writes": 10}]
    assert alerts() == []


def test_a_command_that_finds_no_daemon_ends_cleanly(bacos):
    """Many at once, for the sanitizers: the client's threads race with the end of the process."""
    with socket.socket() as unheard, ThreadPoolExecutor(3) as pool:
        unheard.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{unheard.getsockname()[1]}"
        for done in pool.map(lambda _: bacos.run("status", "--url", url, expect=1), range(100)):
            assert f"no answer from the daemon at {url}" in done.stderr
