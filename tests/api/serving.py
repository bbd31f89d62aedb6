"""A running daemon for tests and benchmarks: the real control loop on a simulated cluster."""
import contextlib
import json
import socket
import subprocess
import time
# By name: importing Swift 2.35 replaces the attributes of `urllib` with eventlet's copies.
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

DIRECT = build_opener(ProxyHandler({}))
# So many steps that the rollout outlasts any test.
ENDLESS_ALPHA = 0.003
OPERATOR_TOKEN = "operator-secret"
VIEWER_TOKEN = "viewer-secret"
TOKENS = f"""
[[api.tokens]]
name = "ops"
role = "operator"
token = "{OPERATOR_TOKEN}"

[[api.tokens]]
name = "wall"
role = "viewer"
token = "{VIEWER_TOKEN}"
"""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, seconds=60):
    """Returns the condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out after {seconds} s"
        time.sleep(0.05)
    return value


@contextlib.contextmanager
def running(*command, **options):
    with subprocess.Popen(list(map(str, command)), text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


class Daemon:
    def __init__(self, url, process=None):
        self.url = url
        self.process = process
        self.pid = process and process.pid

    def send(self, method, path, body=None, token=OPERATOR_TOKEN, headers=None):
        """Returns the status, the content type and the text."""
        data = None if body is None else json.dumps(body).encode()
        headers = {"Authorization": f"Bearer {token}", **(headers or {})}
        request = Request(self.url + path, data, headers, method=method)
        try:
            reply = DIRECT.open(request, timeout=90)
        except HTTPError as error:
            reply = error
        with reply:
            return reply.status, reply.headers.get_content_type(), reply.read().decode()

    def json(self, method, path, body=None, **options):
        status, _, text = self.send(method, path, body, **options)
        assert status == 200, text
        return json.loads(text)

    def get(self, path):
        return self.json("GET", path)

    def post(self, path, body=None, **options):
        return self.json("POST", path + "?wait=60", body, **options)

    def propose(self):
        """Returns the id of a fresh proposal."""
        job = self.post("/v1/proposals")
        assert job["proposal"], job["message"]
        return job["proposal"]


@contextlib.contextmanager
def simulated_daemon(simulator, folder, *options):
    """Yields a Daemon that has seen traffic and measured its disks."""
    config = folder / "bacos.toml"
    config.write_text(TOKENS)
    with running(simulator, "serve", "--port", 0, "--config", config, *options,
                 stdout=subprocess.PIPE) as process:
        daemon = Daemon(process.stdout.readline().split()[-1], process)
        wait_for(lambda: any(policy["headroom"] for policy in daemon.get("/v1/status")["policies"])
                 and not daemon.get("/v1/classes")["unclassified"]["disks"], 120)
        yield daemon
