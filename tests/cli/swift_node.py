"""A one-node Swift folder, with rings by stock Swift, and a real agent on it."""
import contextlib
import json
import os
import shutil
import socket
import subprocess
import time
from urllib.error import HTTPError
from urllib.request import HTTPSHandler, ProxyHandler, Request, build_opener

import pytest
from swift.common.ring import RingBuilder

TOKEN = "agent-secret"
DISKS = ("sda", "sdb", "sdc")


def free_port(kind=socket.SOCK_STREAM):
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def eventually(condition, seconds=20):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
    return result


def skip_unless_measurable(folder):
    """fio and the probe need direct I/O, and bacos leaves 2% of a disk free."""
    space = shutil.disk_usage(folder)
    if space.free < space.total / 50 + (64 << 20):
        pytest.skip(f"{folder} is nearly full")
    trial = folder / "direct-io-trial"
    try:
        os.close(os.open(trial, os.O_CREAT | os.O_WRONLY | os.O_DIRECT))
    except OSError as error:
        pytest.skip(f"no direct I/O: {error}")
    finally:
        trial.unlink(missing_ok=True)


class SwiftNode:
    def __init__(self, bacos, folder):
        self.bacos, self.folder = bacos, folder
        self.swift_dir, self.devices = folder / "swift", folder / "node"
        self.ring_file = self.swift_dir / "object.ring.gz"
        self.object_port, self.agent_port = free_port(), free_port()
        self.agent_config = folder / "agent.toml"
        self.process, self.tls = None, None
        self.swift_dir.mkdir()
        for disk in DISKS:
            (self.devices / disk).mkdir(parents=True)
        (self.swift_dir / "swift.conf").write_text("[swift-hash]\nswift_hash_path_suffix = s\n")
        self.builder = self.new_builder()
        self.builder.save(str(self.swift_dir / "object.builder"))
        self.builder.get_ring().save(str(self.ring_file))
        self.configure_agent()

    def new_builder(self, part_power=4):
        builder = RingBuilder(part_power, 2, 0)
        for zone, disk in enumerate(DISKS):
            builder.add_dev(dict(region=1, zone=zone, ip="127.0.0.1", port=self.object_port,
                                 device=disk, weight=10))
        builder.rebalance(seed=1)
        return builder

    def ring_bytes(self, builder):
        builder.get_ring().save(str(self.folder / "next.ring.gz"))
        return (self.folder / "next.ring.gz").read_bytes()

    def next_ring(self):
        self.builder.set_dev_weight(0, self.builder.devs[0]["weight"] + 5)
        self.builder.rebalance(seed=1)
        return self.ring_bytes(self.builder)

    def configure_agent(self, **changes):
        settings = dict(port=self.agent_port, token=TOKEN, swift_dir="swift", devices_dir="node",
                        state_dir="agent-state", mount_check=False) | changes
        self.agent_config.write_text("[agent]\n" + "".join(
            f"{key} = {json.dumps(value)}\n" for key, value in settings.items() if value != ""))

    @contextlib.contextmanager
    def agent(self, **options):
        def listening():
            assert self.process.poll() is None, "the agent has ended"
            with socket.socket() as client:
                return client.connect_ex(("127.0.0.1", self.agent_port)) == 0

        self.process = subprocess.Popen([self.bacos.path, "agent", "--config", self.agent_config],
                                        **options)
        try:
            eventually(listening)
            yield self
        finally:
            self.process.terminate()
            self.process.wait(timeout=20)

    def call(self, method, path, body=None, token=TOKEN):
        """The agent's status code and document."""
        url = f"http{'s' if self.tls else ''}://127.0.0.1:{self.agent_port}/v1{path}"
        request = Request(url, body, {"Authorization": f"Bearer {token}"}, method=method)
        opener = build_opener(ProxyHandler({}), HTTPSHandler(context=self.tls))
        try:
            reply = opener.open(request, timeout=30)
        except HTTPError as refusal:
            reply = refusal
        with reply:
            return reply.status, json.load(reply)

    def status(self):
        return self.call("GET", "/status")[1]

    def install(self, ring, fence=1, name="object", **options):
        return self.call("PUT", f"/rings/{name}?fence={fence}", ring, **options)[0]
