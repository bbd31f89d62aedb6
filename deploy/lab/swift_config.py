"""Swift's configuration files for a lab."""

import configparser
import secrets
from collections.abc import Mapping
from pathlib import Path

from .layout import USER, Host, Layout
from .topology import DiskSpec

Sections = Mapping[str, Mapping[str, object]]

# With Swift's defaults clients outrun the slow disks and copies go missing, which would flatter
# every figure. With this much patience each write waits for all its copies.
PATIENCE_S = 30
PASS_INTERVAL_S = 2


def write_ini(path: Path, sections: Sections) -> Path:
    parser = configparser.RawConfigParser()
    parser.read_dict(sections)
    path.parent.mkdir(parents=True, exist_ok=True)
    with open(path, "w") as file:
        parser.write(file)
    return path


def write_swift_conf(layout: Layout) -> None:
    sections: dict[str, dict[str, object]] = {
        "swift-hash": {"swift_hash_path_prefix": "lab",
                       "swift_hash_path_suffix": secrets.token_hex(8)},
        "storage-policy:0": {"name": layout.policies[0].name, "default": "yes"},
    }
    for policy in layout.policies[1:]:
        sections[f"storage-policy:{policy.index}"] = {
            "name": policy.name, "policy_type": "erasure_coding",
            "ec_type": "liberasurecode_rs_vand",
            "ec_num_data_fragments": policy.replicas - 1, "ec_num_parity_fragments": 1,
        }
    for host in layout.hosts:
        write_ini(host.swift_dir / "swift.conf", sections)


class SwiftConfig:
    """Each method writes one file and returns its path."""

    def __init__(self, layout: Layout, syslog_port: int) -> None:
        self._layout = layout
        self._syslog_port = syslog_port

    def _defaults(self, host: Host, name: str) -> dict[str, object]:
        return {
            "bind_ip": host.address, "bind_port": self._layout.ports[name], "workers": 0,
            "user": "root", "swift_dir": host.swift_dir, "devices": host.devices,
            "log_udp_host": self._layout.proxy.address, "log_udp_port": self._syslog_port,
            "log_level": "WARNING", "log_requests": "false",
        }

    def listing_server(self, kind: str) -> Path:
        """The account or the container server, on an unthrottled folder of the proxy's."""
        proxy = self._layout.proxy
        (proxy.devices / kind).mkdir(parents=True, exist_ok=True)
        return write_ini(proxy.folder / f"{kind}-server.conf", {
            "DEFAULT": {**self._defaults(proxy, kind), "mount_check": "false"},
            "pipeline:main": {"pipeline": f"{kind}-server"},
            f"app:{kind}-server": {"use": f"egg:swift#{kind}"},
        })

    def object_server(self, disk: DiskSpec, ring_reload_s: float) -> Path:
        node = self._layout.nodes[disk.node]
        recon_cache = node.folder / f"recon-{disk.name}"
        recon_cache.mkdir(parents=True, exist_ok=True)
        (recon_cache / "object.recon").write_text("{}")  # or recon logs each request as an error
        mover = {"interval": PASS_INTERVAL_S, "ring_check_interval": ring_reload_s,
                 "concurrency": 4, "log_level": "INFO", "node_timeout": PATIENCE_S}
        return write_ini(node.folder / f"object-{disk.name}.conf", {
            "DEFAULT": {**self._defaults(node, disk.name), "recon_cache_path": recon_cache,
                        "conn_timeout": 5, "container_update_timeout": PATIENCE_S,
                        "replication_concurrency_per_device": 0},
            "pipeline:main": {"pipeline": "recon object-server"},
            "filter:recon": {"use": "egg:swift#recon"},
            "app:object-server": {"use": "egg:swift#object", "replication_concurrency": 32},
            "object-replicator": {**mover, "sync_method": "ssync"},
            "object-reconstructor": mover,
        })

    def proxy_server(self, name: str, read_steering: bool, settings: Mapping[str, object]) -> Path:
        layout = self._layout
        application: dict[str, object] = {"use": "egg:swift#proxy"}
        if read_steering:
            application = {"paste.app_factory": "bacos_swift:app_factory",
                           "bacos_read_weights": layout.read_weights}
        return write_ini(layout.proxy.folder / f"{name}-server.conf", {
            "DEFAULT": self._defaults(layout.proxy, name),
            "pipeline:main": {"pipeline": "catch_errors gatekeeper proxy-logging cache tempauth "
                                          "proxy-server"},
            "filter:catch_errors": {"use": "egg:swift#catch_errors"},
            "filter:gatekeeper": {"use": "egg:swift#gatekeeper"},
            "filter:proxy-logging": {"use": "egg:swift#proxy_logging",
                                     "access_log_statsd_host": layout.proxy.address,
                                     "access_log_statsd_port": layout.ports["statsd"]},
            "filter:cache": {"use": "egg:swift#memcache",
                             "memcache_servers": layout.endpoint("memcached"),
                             "memcache_max_connections": 32, "io_timeout": 10,
                             "connect_timeout": 5, "pool_timeout": 10},
            "filter:tempauth": {"use": "egg:swift#tempauth",
                                f"user_{USER.replace(':', '_')}": f"{layout.key} .admin"},
            "app:proxy-server": {**application, "account_autocreate": "true", "conn_timeout": 5,
                                 "node_timeout": PATIENCE_S, "post_quorum_timeout": PATIENCE_S,
                                 "recoverable_node_timeout": PATIENCE_S, **settings},
        })
