"""Swift's own storage servers in this process, on loopback, with disks that a test can slow."""
import collections
import io
import socket
from array import array

import eventlet
import eventlet.wsgi
from swift.account.server import AccountController
from swift.common import storage_policy, swob, wsgi
from swift.common.ring import RingData
from swift.container.server import ContainerController
from swift.obj.server import ObjectController

SERVERS = {"account": AccountController, "container": ContainerController,
           "object": ObjectController}
DISKS = 4  # the first three hold the replicas, and all four the fragments of a 2 + 2 code
PROXY_CONF = """
[DEFAULT]
swift_dir = {folder}
user = root
log_udp_host = {log_udp_host}
log_udp_port = {log_udp_port}
[pipeline:main]
pipeline = proxy-server
[app:proxy-server]
paste.app_factory = bacos_swift:app_factory
account_autocreate = true
{settings}
"""

Asked = collections.namedtuple("Asked", "kind method disk")


def policies():
    return storage_policy.StoragePolicyCollection([
        storage_policy.StoragePolicy(0, "gold", is_default=True),
        storage_policy.ECStoragePolicy(1, "ec", ec_type="liberasurecode_rs_vand",
                                       ec_ndata=2, ec_nparity=2)])


class Storage:
    """`delays_s` and `statuses` change a disk's answers, and `asked` lists the requests."""

    def __init__(self, folder):
        self.folder, self.ports, self._threads = folder, {}, []
        self.reset()
        self._syslog = socket.socket(type=socket.SOCK_DGRAM)  # which nobody reads
        self._syslog.bind(("127.0.0.1", 0))
        self.log_settings = dict(zip(("log_udp_host", "log_udp_port"), self._syslog.getsockname()))
        for disk in range(DISKS):
            (folder / "node" / f"d{disk}").mkdir(parents=True)
        for kind, server in SERVERS.items():
            app = server({"devices": str(folder / "node"), "mount_check": "false",
                          "log_requests": "false", **self.log_settings})
            listener = eventlet.listen(("127.0.0.1", 0))
            self.ports[kind] = listener.getsockname()[1]
            self._threads.append(eventlet.spawn(
                eventlet.wsgi.server, listener, self._wrap(kind, app), log=io.StringIO(),
                protocol=wsgi.SwiftHttpProtocol))
            self.write_ring(kind, kind, range(3))
        self.write_ring("object-1", "object", range(4))

    def write_ring(self, name, kind, disks):
        devices = [dict(id=n, region=1, zone=n, ip="127.0.0.1", port=self.ports[kind], weight=1,
                        device=f"d{n}") for n in range(DISKS)]
        RingData([array("H", [n, n]) for n in disks], devices, 31).save(
            str(self.folder / f"{name}.ring.gz"))

    def reset(self):
        self.delays_s, self.statuses, self.cuts, self.asked = {}, {}, {}, []

    def close(self):
        for thread in self._threads:
            thread.kill()
        self._syslog.close()

    def _wrap(self, kind, app):
        def serve(environ, start_response):
            disk = int(environ["PATH_INFO"].split("/")[1][1:])
            self.asked.append(Asked(kind, environ["REQUEST_METHOD"], disk))
            eventlet.sleep(self.delays_s.get((kind, disk), 0))
            if status := self.statuses.get((kind, disk)):
                return swob.Response(status=status)(environ, start_response)
            body = app(environ, start_response)
            return self.cuts.pop((kind, disk))(body) if (kind, disk) in self.cuts else body
        return serve


class Log(list):
    """Stands in for the two levels at which the plug-in logs."""

    def __call__(self, text, *arguments, **_):
        if str(text).startswith("bacos:"):
            self.append(text % arguments)


class Proxy:
    def __init__(self, storage, folder, settings):
        self.storage, self._known = storage, {}
        conf = folder / "proxy-server.conf"
        conf.write_text(PROXY_CONF.format(folder=storage.folder, settings=settings,
                                          **storage.log_settings))
        self.app = wsgi.loadapp(str(conf), allow_modify_pipeline=False)

    def request(self, path, method="GET", **options):
        request = swob.Request.blank(f"/v1/a{path}", {"swift.infocache": self._known},
                                     method=method, **options)
        return request.get_response(self.app)

    def disks_asked(self, path, method="GET", kind="object", **options):
        """Makes a request that must succeed."""
        self.storage.asked.clear()
        response = self.request(path, method, **options)
        assert response.is_success, response.status
        assert response.body is not None
        return [one.disk for one in self.storage.asked if one[:2] == (kind, method)]

    def first_disks(self, paths, **options):
        return collections.Counter(self.disks_asked(path, **options)[0] for path in paths)
