"""Just enough of a Swift proxy, TempAuth and Keystone to test a client against."""
import json
import ssl
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

USER, KEY, PROJECT = "test:tester", 'se"cret', "storage"


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *_):
        pass

    def reply(self, status, body=b"", headers=()):
        self.send_response(status)
        for name, value in dict(headers).items():
            self.send_header(name, value)
        if self.server.chunked and body:
            self.send_header("Transfer-Encoding", "chunked")
            body = b"".join(b"%x\r\n%s\r\n" % (len(part), part)
                            for part in (body[:1], body[1:], b""))
        else:
            self.send_header("Content-Length", len(body))
        self.end_headers()
        if self.command != "HEAD":
            time.sleep(self.server.delay_s.get("body", 0))
            self.wfile.write(body)
        self.close_connection = self.server.hangs_up

    def keystone(self, body):
        auth = json.loads(body)["auth"]
        user = {"name": USER, "password": KEY, "domain": {"name": "Default"}}
        if auth != {"identity": {"methods": ["password"], "password": {"user": user}},
                    "scope": {"project": {"name": PROJECT, "domain": {"name": "Default"}}}}:
            return self.reply(401)
        url = self.server.url
        endpoints = [{"interface": "internal", "region_id": "north", "url": url + "/wrong"},
                     {"interface": "public", "region_id": "south", "url": url + "/wrong"},
                     {"interface": "public", "region_id": "north", "url": url + "/v1/a"}]
        catalog = [{"type": "compute", "endpoints": []},
                   {"type": "object-store", "endpoints": endpoints}]
        self.reply(201, json.dumps({"token": {"catalog": catalog}}).encode(),
                   {"X-Subject-Token": self.server.token})

    def serve(self):
        swift = self.server
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        if self.path == "/v3/auth/tokens":
            return self.keystone(body)
        if self.path == "/auth/v1.0":
            if (self.headers["X-Auth-User"], self.headers["X-Auth-Key"]) != (USER, KEY):
                return self.reply(401)
            return self.reply(200, headers={"X-Auth-Token": swift.token,
                                            "X-Storage-Url": swift.url + "/v1/a"})
        if self.headers["X-Auth-Token"] != swift.token or not self.path.startswith("/v1/a/"):
            return self.reply(401)
        if self.path.count("/") == 3:
            swift.containers[self.path] = self.headers["X-Storage-Policy"]
            return self.reply(201)
        with swift.numbering:
            swift.requests.append((self.command, self.path))
            number = len(swift.requests)
        swift.in_flight.add(self)
        swift.concurrency.append(len(swift.in_flight))
        time.sleep(swift.delay_s.get(self.command, 0))
        swift.in_flight.remove(self)
        self.reply(*(swift.fault(number) or self.serve_object(body)))

    def serve_object(self, body):
        objects, manifests = self.server.objects, self.server.manifests
        self.path, _, query = self.path.partition("?")
        if query == "multipart-manifest=put" and self.server.has_slo:
            try:
                segments = {"/v1/a" + each["path"]: each["size_bytes"] for each in json.loads(body)}
            except ValueError:
                return (400,)
            if any(len(objects.get(path, b"")) != size for path, size in segments.items()):
                return (400,)
            manifests[self.path] = list(segments)
        if self.command == "PUT":
            objects[self.path] = body
            return (201,)
        if self.path not in objects:
            return (404,)
        if self.command in ("GET", "HEAD"):
            return 200, b"".join(objects[path] for path in manifests.get(self.path, [self.path]))
        del objects[self.path]
        return (204,)

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = serve


class MockSwift(ThreadingHTTPServer):
    request_queue_size = 128

    def __init__(self, certificate=None, port=0, handler=Handler):
        super().__init__(("127.0.0.1", port), handler)
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificate)
            self.socket = context.wrap_socket(self.socket, server_side=True)
        self.url = f"{'https' if certificate else 'http'}://127.0.0.1:{self.server_port}"
        self.token = "first-token"
        self.containers, self.objects, self.requests, self.delay_s = {}, {}, [], {}
        self.manifests, self.has_slo = {}, True
        self.in_flight, self.concurrency = set(), []
        self.numbering = threading.Lock()
        self.chunked = self.hangs_up = False
        self.fault = lambda number: None
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def handle_error(self, *_):
        """Clients that time out leave without a word."""

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class ReconHandler(Handler):
    def do_GET(self):
        disks = [{"device": name, "mounted": True, "size": 10**9, "used": 0, "avail": 10**9}
                 for name in self.server.disks]
        self.reply(200, json.dumps(disks if self.path == "/recon/diskusage" else {}).encode())


class MockRecon(MockSwift):
    """An object server whose disks are mounted and empty."""

    def __init__(self, port, disks):
        self.disks = disks
        super().__init__(port=port, handler=ReconHandler)
