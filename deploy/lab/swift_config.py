"""Swift's configuration files for a lab. They hold its addresses and folders, and what
tuning.py lists; everything else is left to Swift's defaults."""

import configparser
import secrets
from collections.abc import Mapping
from pathlib import Path

from .layout import READ_WEIGHTS, USER, Host, Layout
from .tuning import tuned

Sections = Mapping[str, Mapping[str, object]]

RSYNC_CONNECTIONS = 8  # for each module of a node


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

    def _tuned(self, section: str) -> dict[str, object]:
        return tuned(self._layout.options, section)

    def _defaults(self, host: Host, address: tuple[str, int], recon: str = "") -> dict[str, object]:
        recon_cache = host.folder / f"recon-{recon or host.name}"
        if not recon_cache.exists():
            recon_cache.mkdir()
            (recon_cache / "object.recon").write_text("{}")  # or each request logs an error
        return {
            "bind_ip": address[0], "bind_port": address[1], "user": "root",
            "swift_dir": host.swift_dir, "devices": host.devices, "recon_cache_path": recon_cache,
            "log_udp_host": self._layout.proxy.address, "log_udp_port": self._syslog_port,
            **self._tuned("all servers"),
        }

    def _mover(self, module: str) -> dict[str, object]:
        port = self._layout.ports["rsync"]
        return {"rsync_module": f"rsync://{{replication_ip}}:{port}/{module}", "log_level": "INFO"}

    def listing_server(self, kind: str, host: Host) -> Path:
        """The account or the container server, with its replicator and updater."""
        return write_ini(host.folder / f"{kind}-server.conf", {
            "DEFAULT": {**self._defaults(host, (host.address, self._layout.ports[kind])),
                        **self._tuned("account and container")},
            "pipeline:main": {"pipeline": f"recon {kind}-server"},
            "filter:recon": {"use": "egg:swift#recon"},
            f"app:{kind}-server": {"use": f"egg:swift#{kind}"},
            f"{kind}-replicator": self._mover(kind),
            f"{kind}-updater": {},
        })

    def object_server(self, name: str, node: Host, address: tuple[str, int], recon: str,
                      for_replication: bool = False) -> Path:
        """With its replicator, reconstructor, auditor and updater. Servers with the same `recon`
        report the same passes."""
        role = {} if for_replication else self._tuned("object server for clients")
        mover = {**self._mover("object"), **self._tuned("object movers")}
        return write_ini(node.folder / f"{name}.conf", {
            "DEFAULT": {**self._defaults(node, address, recon), **self._tuned("object server"),
                        **role},
            "pipeline:main": {"pipeline": "recon object-server"},
            "filter:recon": {"use": "egg:swift#recon"},
            "app:object-server": {"use": "egg:swift#object"},
            "object-replicator": {**mover, **self._tuned("object replicator")},
            "object-reconstructor": mover,
            "object-auditor": {},
            "object-updater": self._tuned("object updater"),
        })

    def rsync_daemon(self, node: Host, address: str, modules: list[str]) -> Path:
        path = node.folder / f"rsyncd-{address}.conf"
        lines = [f"address = {address}", f"port = {self._layout.ports['rsync']}", "uid = root",
                 "gid = root", "reverse lookup = no"]
        for module in modules:
            lines += [f"[{module}]", f"path = {node.devices}", "read only = no",
                      f"max connections = {RSYNC_CONNECTIONS}",
                      f"lock file = {node.folder}/rsync-{module}.lock"]
        path.write_text("\n".join(lines) + "\n")
        return path

    def proxy_server(self, name: str, host: Host, port: int, read_steering: bool,
                     settings: Mapping[str, object], auth: Sections | None) -> Path:
        """In the values of `settings`, "{folder}" and "{address}" stand for the host's own."""
        layout = self._layout
        application: dict[str, object] = {"use": "egg:swift#proxy"}
        if read_steering:
            application = {"paste.app_factory": "bacos_swift:app_factory",
                           "bacos_read_weights": host.swift_dir / READ_WEIGHTS}
        own = {key: str(value).replace("{folder}", str(host.folder))
               .replace("{address}", host.address) for key, value in settings.items()}
        auth = auth or {"tempauth": {"use": "egg:swift#tempauth",
                                     f"user_{USER.replace(':', '_')}": f"{layout.key} .admin"}}
        return write_ini(host.folder / f"{name}-server.conf", {
            "DEFAULT": {**self._defaults(host, (host.address, port)), **self._tuned("proxy")},
            "pipeline:main": {"pipeline": "catch_errors gatekeeper proxy-logging cache "
                                          f"{' '.join(auth)} slo proxy-server"},
            "filter:catch_errors": {"use": "egg:swift#catch_errors"},
            "filter:gatekeeper": {"use": "egg:swift#gatekeeper"},
            "filter:proxy-logging": {"use": "egg:swift#proxy_logging",
                                     "access_log_statsd_host": layout.proxy.address,
                                     "access_log_statsd_port": layout.ports["statsd"]},
            "filter:cache": {"use": "egg:swift#memcache",
                             "memcache_servers": layout.endpoint("memcached")},
            **{f"filter:{filter_name}": section for filter_name, section in auth.items()},
            "filter:slo": {"use": "egg:swift#slo"},
            "app:proxy-server": {**application, **own},
        })
