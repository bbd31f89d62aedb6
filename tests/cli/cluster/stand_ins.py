"""Object servers that answer recon and REPLICATE from a table in memory."""
import hashlib
import json
import pickle
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.cli.cluster.sites import placement

DISK_BYTES = 10**12


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def reply(self, body):
        self.send_response(503 if self.server.is_broken else 200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def do_GET(self):
        node = self.server
        self.reply(json.dumps({
            "/recon/ringmd5": {"/etc/swift/object.ring.gz": node.ring_md5},
            "/recon/diskusage": [
                {"device": disk, "mounted": True, "size": DISK_BYTES, "used": node.used_bytes,
                 "avail": DISK_BYTES - node.used_bytes} for disk in node.partitions],
        }.get(self.path, {"replication_last": 1})).encode())

    def do_REPLICATE(self):
        disk, partition = self.path.split("/")[1:3]
        held = int(partition) in self.server.partitions[disk]
        self.reply(pickle.dumps({"abc": "0" * 32} if held else {}, protocol=2))

    def log_message(self, *_):
        pass


class Node(ThreadingHTTPServer):
    def __init__(self, address, disks):
        super().__init__((address, 0), Handler)
        self.partitions = {disk: set() for disk in disks}
        self.ring_md5 = ""
        self.used_bytes = DISK_BYTES // 10
        self.is_broken = False
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()


class StandIns:
    """One node for each server of a site that has only the object ring."""

    def __init__(self, site):
        self.site = site
        self.nodes = {}
        for server in site.servers:
            self.start(server)

    def start(self, server):
        disks = self.site.described["layouts"][server["layout"]]["object"]["disks"]
        self.nodes[server["address"]] = node = Node(server["address"], disks)
        server["port"] = node.server_port
        return node

    def deploy(self):
        ring = (self.site.rings / "object.ring.gz").read_bytes()
        for node in self.nodes.values():
            node.ring_md5 = hashlib.md5(ring).hexdigest()

    def replicate(self):
        table = placement(self.site.builder("object"))
        for address, node in self.nodes.items():
            for disk in node.partitions:
                node.partitions[disk] = {part for part, disks in enumerate(table)
                                         if (address, disk) in disks}

    def close(self):
        for node in self.nodes.values():
            node.shutdown()
            node.server_close()
