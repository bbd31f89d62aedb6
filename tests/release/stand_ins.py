"""A storage node's object server, and its agent as first released."""
import gzip
import hashlib
import io
import json
import pickle
import re
import struct
import threading
import time
from http.server import ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

from swift.common.ring import RingData

from tests.cli.mock_swift import Handler
from tests.cli.swift_node import TOKEN

DISKS = ("sda", "sdb", "sdc", "sdd", "sde", "sdf")
DISK_BYTES, USED_BYTES = 10**10, 10**7


def md5_of(file):
    return hashlib.md5(file.read_bytes()).hexdigest() if file.exists() else ""


def replace(file, content):
    file.with_suffix(".new").write_bytes(content)
    file.with_suffix(".new").rename(file)


class Answering(Handler):
    def serve(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        with self.server.lock:
            status, reply = self.server.answer(self, body)
        self.reply(status, reply if isinstance(reply, bytes) else json.dumps(reply).encode())

    do_GET = do_PUT = do_POST = do_REPLICATE = serve


class StandIn(ThreadingHTTPServer):
    chunked, hangs_up, delay_s, request_queue_size = False, True, {}, 128

    def __init__(self, address, folder):
        super().__init__(address, Answering)
        self.swift_dir, self.lock = folder / "swift", threading.Lock()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def handle_error(self, *_):
        """A daemon that stops leaves without a word."""


class ObjectServer(StandIn):
    """Its partitions are empty, so they arrive at once, unless a disk `keeps` an object."""
    keeps, mounted, broken = False, True, False

    def answer(self, request, _):
        if self.broken:
            return 503, {}
        if request.command == "REPLICATE":
            return 200, pickle.dumps({"abc": "0" * 32} if self.keeps else {}, protocol=2)
        if request.path == "/recon/ringmd5":
            return 200, {str(ring): md5_of(ring) for ring in self.swift_dir.glob("*.ring.gz")}
        if request.path == "/recon/diskusage":
            return 200, [{"device": disk, "mounted": self.mounted, "size": DISK_BYTES,
                          "used": USED_BYTES, "avail": DISK_BYTES - USED_BYTES} for disk in DISKS]
        if request.path.startswith("/recon/replication"):
            return 200, {"replication_last": time.time(), "replication_time": 0.001}
        return 404, {}


class Refused(Exception):
    pass


def require(holds, status):
    if not holds:
        raise Refused(status)


def ring_version(content):
    """Raises Refused unless it is a whole ring in Swift's first format."""
    try:
        plain = gzip.decompress(content)
        magic, form, length = struct.unpack_from("!4sHI", plain)
        require((magic, form) == (b"R1NG", 1), 400)
        return json.load(io.BytesIO(plain[10:10 + length]))["version"]
    except (OSError, EOFError, ValueError, struct.error):
        raise Refused(400)


class ReleasedAgent(StandIn):
    """Knows no route, key or format that came later. test_agents.py holds it to a recording."""

    def __init__(self, address, folder):
        super().__init__(address, folder)
        state = folder / "agent-state" / "agent-state.json"
        self.fence = json.loads(state.read_text())["fence"] if state.exists() else 0
        self.started, self.requests = time.monotonic(), []

    def answer(self, request, body):
        self.requests.append((request.command, request.path, body))
        target = urlsplit(request.path)
        try:
            if target.path == "/v1/health":
                return 200, {"status": "ok"}
            require(request.headers["Authorization"] == f"Bearer {TOKEN}", 401)
            return self.route(f"{request.command} {target.path}", parse_qs(target.query), body)
        except Refused as refusal:
            status = refusal.args[0]
            return status, {"type": "about:blank", "title": "Refused", "status": status,
                            "detail": f"the released agent refuses {request.path}"}

    def route(self, call, query, body):
        if call == "GET /v1/status":
            return 200, self.status()
        if call == "GET /v1/checks":
            return 200, {"fio_version": "fio-3.33", "problems": []}
        if re.fullmatch(r"GET /v1/disks/\w+/empty", call):
            return 200, {"empty": True}
        if match := re.fullmatch(r"POST /v1/disks/(\w+)/fio", call):
            options = json.loads(body or "{}")
            require(all(options.get(key, 1) > 0 for key in ("size_mib", "seconds", "queue_depth")),
                    400)
            return 202, self.job(match[1], "queued", None)
        if match := re.fullmatch(r"GET /v1/jobs/job-(\w+)", call):
            return 200, self.job(match[1], "done", {
                "version": 1, "iops": 50.0, "read_iops": 50.0, "write_iops": 50.0,
                "mixed_iops": 50.0, "source": "fio", "model": "", "flags": []})
        if call == "PUT /v1/fence":
            self.pass_fence(query)
            return 200, {"fence": self.fence}
        if call == "PUT /v1/read-weights":
            return self.install_read_weights(query, body)
        match = re.fullmatch(r"PUT /v1/rings/(account|container|object(-\d+)?)", call)
        require(match, 404)
        return self.install_ring(self.swift_dir / f"{match[1]}.ring.gz", query, body)

    def pass_fence(self, query):
        (fence,) = query.get("fence", [""])
        require(fence.isdigit(), 400)
        require(int(fence) >= self.fence, 412)
        self.fence = int(fence)

    def install_ring(self, file, query, body):
        version = ring_version(body)
        self.pass_fence(query)
        require(not file.exists() or version > ring_version(file.read_bytes())
                or gzip.decompress(body) == gzip.decompress(file.read_bytes()), 409)
        replace(file, body)
        RingData.load(str(file))
        return 200, {"md5": md5_of(file)}

    def install_read_weights(self, query, body):
        document = json.loads(body)
        require(document.get("version", 1) == 1 and "policies" in document, 400)
        for policy, devices in document["policies"].items():
            require(policy.isdigit() and all(
                device.isdigit() and type(weight) in (int, float) and weight >= 0
                for device, weight in devices.items()), 400)
        self.pass_fence(query)
        replace(self.swift_dir / "read-weights.json", body)
        return 200, {"md5": md5_of(self.swift_dir / "read-weights.json")}

    @staticmethod
    def job(disk, state, measurement):
        return {"id": f"job-{disk}", "disk": disk, "state": state, "measurement": measurement,
                "error": ""}

    def status(self):
        uptime = time.monotonic() - self.started
        io_counters = dict.fromkeys(("reads", "writes", "read_bytes", "write_bytes", "read_ms",
                                     "write_ms", "busy_ms"), int(uptime * 2)) | {"in_flight": 0}
        probes = int(uptime * 100)
        probe = {"count": probes, "failures": 0, "total_seconds": probes * 0.001,
                 "last_seconds": 0.001, "pending_seconds": 0}
        return {
            "run_id": "first", "uptime_seconds": uptime, "fence": self.fence,
            "read_weights_md5": md5_of(self.swift_dir / "read-weights.json"),
            "rings": [{"name": ring.name.split(".")[0], "md5": md5_of(ring), "fault": "",
                       "version": ring_version(ring.read_bytes())}
                      for ring in sorted(self.swift_dir.glob("*.ring.gz"),
                                         key=lambda file: file.name.split(".")[0])],
            "disks": [{"name": disk, "mounted": True, "size_bytes": DISK_BYTES,
                       "used_bytes": USED_BYTES, "available_bytes": DISK_BYTES - USED_BYTES,
                       "io": io_counters, "probe": probe} for disk in DISKS]}
