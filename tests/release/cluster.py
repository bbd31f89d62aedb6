"""Three nodes and a daemon, in a folder that a release's stored state can be copied into."""
import contextlib
import http.client
import json
import shutil
import socket
import subprocess
import threading
from pathlib import Path

from tests.api.serving import OPERATOR_TOKEN, TOKENS, Daemon, free_port, running, wait_for
from tests.cli.swift_node import TOKEN
from tests.release.stand_ins import DISKS, ObjectServer, ReleasedAgent

# The stored rings name these, so they cannot be chosen afresh.
HOSTS, OBJECT_PORT = ("127.0.77.1", "127.0.77.2", "127.0.77.3"), 26200
POLICIES = (0, 1, 2)
STORED = Path(__file__).resolve().parent / "2b75d24" / "stored"


def listens(host, port):
    with socket.socket() as client:
        return client.connect_ex((host, port)) == 0


def answers(api):
    """The daemon first opens its port for a moment, only to see that it can."""
    with contextlib.suppress(OSError):
        return api.send("GET", "/v1/health")[0] == 200


def call(address, method, target, body=b"", token=TOKEN):
    """The status and the document."""
    with contextlib.closing(http.client.HTTPConnection(*address, timeout=30)) as connection:
        connection.request(method, target, body, {"Authorization": f"Bearer {token}"})
        reply = connection.getresponse()
        return reply.status, json.load(reply)


@contextlib.contextmanager
def service(address, *command, **options):
    with running(*command, **options) as process:
        wait_for(lambda: process.poll() is not None or listens(*address), 30)
        assert process.poll() is None, f"{command} has ended"
        yield process


@contextlib.contextmanager
def real_etcd(folder):
    address, peer = ("127.0.0.1", free_port()), f"http://127.0.0.1:{free_port()}"
    url = "http://%s:%d" % address
    with service(address, "etcd", "--data-dir", folder / "etcd", "--listen-client-urls", url,
                 "--advertise-client-urls", url, "--listen-peer-urls", peer,
                 "--initial-advertise-peer-urls", peer, "--initial-cluster", f"default={peer}",
                 "--heartbeat-interval=20", "--election-timeout=200", stderr=subprocess.DEVNULL):
        def ask(route, **request):
            with contextlib.closing(http.client.HTTPConnection(*address, timeout=30)) as connection:
                connection.request("POST", f"/v3/kv/{route}", json.dumps(request))
                reply = connection.getresponse()
                assert reply.status == 200, reply.read()
                return json.load(reply)
        yield url, ask


def make_node(folder, stored):
    """`stored` has swift/ and perhaps agent-state/."""
    shutil.copytree(stored / "swift", folder / "swift",
                    ignore=shutil.ignore_patterns("*.builder", "backups"))
    if (stored / "agent-state").exists():
        shutil.copytree(stored / "agent-state", folder / "agent-state")
    for disk in DISKS:
        (folder / "node" / disk).mkdir(parents=True)


def agent(binary, address, folder, probe_seconds=0):
    """Without a binary, the stand-in for the released one."""
    if binary is None:
        return ReleasedAgent(address, folder)
    (folder / "agent.toml").write_text(f"""[agent]
        address = "{address[0]}"
        port = {address[1]}
        token = "{TOKEN}"
        swift_dir = "swift"
        devices_dir = "node"
        state_dir = "agent-state"
        mount_check = false
        probe_seconds = {probe_seconds}""")
    return service(address, binary, "agent", "--config", folder / "agent.toml")


class Cluster(contextlib.ExitStack):
    def __init__(self, folder, stored, agent_binary=None):
        super().__init__()
        self.folder, self.agent_binary = folder, agent_binary
        self.config = folder / "bacos.toml"
        self.agent_port, self.api_port = free_port(), free_port()
        self.statsd = ("127.0.0.1", free_port())
        self.status_code = 200  # of the clients' requests; None for no clients
        shutil.copytree(stored, folder, dirs_exist_ok=True)
        for host in HOSTS:
            make_node(folder / host, stored)
        self.configure({"state_dir": "staging-state"})  # an evaluation needs one with no rollout
        self.config.rename(folder / "staging.toml")
        self.configure()

    def __enter__(self):
        with contextlib.ExitStack() as stack:
            self.servers = [stack.enter_context(wait_for(lambda: self.object_server(host), 120))
                            for host in HOSTS]
            self.agents = [stack.enter_context(
                agent(self.agent_binary, (host, self.agent_port), self.folder / host))
                for host in HOSTS]
            self.push(stack.pop_all())
        return self

    def object_server(self, host):
        """None while another run of these tests has the address."""
        with contextlib.suppress(OSError):
            return ObjectServer((host, OBJECT_PORT), self.folder / host)

    def set_servers(self, **attributes):
        for server in self.servers:
            vars(server).update(attributes)

    def configure(self, changes=None):
        settings = {
            "name": "proxy", "state_dir": "state", "history_days": 3650,
            "cluster.swift_dir": f"{HOSTS[0]}/swift", "cluster.builder_dir": "swift",
            "cluster.proxies": HOSTS[:1], "cluster.staging": True,
            "agents.port": self.agent_port, "agents.token": TOKEN,
            "telemetry.statsd": "%s:%d" % self.statsd, "classify.automatic": False,
            "balance.cycle_seconds": 0.1, "balance.window_seconds": 0.3,
            "balance.plan_seconds": 86400, "rollout.ring_reload_seconds": 0,
            "rollout.max_harm_percent": 1000, "api.listen": f"127.0.0.1:{self.api_port}",
        } | (changes or {})
        self.config.write_text("".join(f"{key} = {json.dumps(value)}\n"
                                       for key, value in settings.items()) + TOKENS)

    def send_traffic(self, stop):
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            while not stop.wait(0.02):
                lines = [f"proxy-server.object.policy.{policy}.{method}.{self.status_code}.{value}"
                         for policy in POLICIES for method in ["GET"] * 4 + ["PUT"]
                         for value in ("timing:100|ms", "xfer:4096|c")]
                if self.status_code:
                    sender.sendto("\n".join(lines).encode(), self.statsd)

    @contextlib.contextmanager
    def daemon(self, binary):
        stop, address = threading.Event(), ("127.0.0.1", self.api_port)
        with service(address, binary, "daemon", "--config", self.config) as self.process:
            threading.Thread(target=self.send_traffic, args=(stop,), daemon=True).start()
            try:
                api = Daemon("http://%s:%d" % address)
                self.environment = {"BACOS_URL": api.url, "BACOS_TOKEN": OPERATOR_TOKEN}
                wait_for(lambda: answers(api))
                wait_for(lambda: (status := api.get("/v1/status"))["cycles"] > 1
                         and len(status["policies"]) == len(POLICIES))
                yield api
            finally:
                stop.set()
                self.process.terminate()
                self.process.wait(20)
