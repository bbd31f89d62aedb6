"""bacos itself on a lab: an agent on every host, daemons, and etcd."""

import http.client
import json
import secrets
import shlex
import subprocess
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .cluster import Lab, fork_server_command
from .debian_root import in_root
from .errors import LabError
from .host import bacos_binary, wait_until
from .layout import Host
from .load import login_environment
from .services import Service

Tables = Mapping[str, Mapping[str, object]]


def toml_lines(table: Mapping[str, object]) -> list[str]:
    """For strings, paths, numbers, flags and lists of them, which JSON spells as TOML does."""
    return [f"{key} = {json.dumps(value, default=str)}" for key, value in table.items()]


def write_toml(path: Path, top: Mapping[str, object], tables: Tables) -> Path:
    text = toml_lines(top)
    for name, table in tables.items():
        text += ["", f"[{name}]", *toml_lines(table)]
    path.write_text("\n".join(text) + "\n")
    return path


def mover_table(lab: Lab, node: Host) -> dict[str, object]:
    """Its programs start Swift's own, with the lab's swift.conf."""
    programs = lab.layout.root / "programs"
    programs.mkdir(exist_ok=True)
    starter = shlex.join(map(str, fork_server_command(lab.layout, programs)))
    for name in ("object-replicator", "object-reconstructor", "container-replicator",
                 "account-replicator"):
        (programs / f"swift-{name}").write_text(f'#!/bin/sh\nexec {starter} swift-{name} "$@"\n')
        (programs / f"swift-{name}").chmod(0o755)
    owner = (f"replication-{node.name}" if lab.options.replication_network
             else f"object-{node.name}" if lab.options.servers_per_port else "object-{disk}")
    return {"enabled": True, "programs_dir": programs,
            "object_config": node.folder / f"{owner}.conf"}


def start_agents(lab: Lab, mover: bool = False) -> None:
    """The services are "agent-proxy", "agent-node1" and so on."""
    port = lab.layout.ports["agent"]
    names = []
    for host in lab.layout.hosts:
        config = write_toml(host.folder / "agent.toml", {}, {"agent": {
            "address": host.address, "port": port, "token": lab.layout.agent_token,
            "swift_dir": host.swift_dir, "devices_dir": host.devices,
            "state_dir": host.folder / "agent-state", "routing_state_dir": host.folder / "bacos",
        }, "mover": mover_table(lab, host) if mover and host not in lab.layout.proxies else {}})
        command: list[str | Path] = [bacos_binary(), "agent", "--config", config]
        names.append(lab.services.define(
            Service(f"agent-{host.name}", command, (host.address, port))))
    lab.services.start(*names)


def start_etcd(lab: Lab, root: Path | None = None) -> str:
    """This machine's, or that of a Debian root. Returns its URL. The service is "etcd"."""
    client, peer = (f"http://{lab.layout.endpoint(name)}" for name in ("etcd", "etcd-peer"))
    command: list[str | Path] = [
        "etcd", "--name", "lab", "--data-dir", lab.layout.root / "etcd",
        "--listen-client-urls", client, "--advertise-client-urls", client,
        "--listen-peer-urls", peer, "--initial-advertise-peer-urls", peer,
        "--initial-cluster", f"lab={peer}",
    ]
    if root:
        command = in_root(root, lab.layout.root, command)
    lab.services.start(lab.services.define(Service("etcd", command, lab.layout.on_proxy("etcd"))))
    return client


def daemon_tables(lab: Lab, suffix: str) -> dict[str, dict[str, object]]:
    """Production's settings, with seconds in the place of minutes."""
    layout = lab.layout
    return {
        "cluster": {"swift_dir": layout.proxy.swift_dir, "builder_dir": layout.builders,
                    "proxies": [proxy.address for proxy in layout.proxies]},
        "api": {"listen": layout.endpoint(f"api{suffix}")},
        "agents": {"port": layout.ports["agent"], "token": layout.agent_token},
        "telemetry": {"statsd": layout.endpoint(f"statsd{suffix}")},
        "classify": {"size_mib": 4, "seconds": 3},
        "classify.classes": dict(layout.topology.classes),
        "balance": {"cycle_seconds": 1, "window_seconds": 10, "plan_seconds": 3600},
        # A window here holds a hundred requests, whose mean easily varies by a quarter.
        "rollout": {"ring_reload_seconds": lab.options.ring_reload_s + 1, "max_harm_percent": 100},
    }


class Daemon:
    """A daemon's configuration, process and REST API. The second of a lab has the suffix "2"."""

    def __init__(self, lab: Lab, settings: Tables | None = None, suffix: str = "") -> None:
        self._lab = lab
        self.name = f"daemon{suffix}"
        self.address = lab.layout.on_proxy(f"api{suffix}")
        self.token = secrets.token_hex(16)
        self.state_dir = lab.layout.root / f"{self.name}-state"
        tables = daemon_tables(lab, suffix)
        for name, table in (settings or {}).items():
            tables.setdefault(name, {}).update(table)
        tables["[api.tokens]"] = {"name": "lab", "role": "operator", "token": self.token}
        self.config = write_toml(lab.layout.root / f"{self.name}.toml",
                                 {"name": self.name, "state_dir": self.state_dir}, tables)
        lab.services.define(
            Service(self.name, [bacos_binary(), "daemon", "--config", self.config], self.address))

    def start(self) -> "Daemon":
        self._lab.services.start(self.name)
        wait_until(self._has_run_a_cycle, f"{self.name}'s first cycle", 60, 0.2)
        return self

    def _has_run_a_cycle(self) -> bool:
        try:
            return bool(self.get("status")["cycles"])
        except LabError:  # it first opens its port for a moment, only to see that it can
            self._lab.services.require_running(self.name)
            return False

    def spawn(self, *arguments: object) -> subprocess.Popen[str]:
        """Starts `bacos ARGUMENTS --config ... --json`, with its progress on our standard error."""
        command = [str(bacos_binary()), *map(str, arguments), f"--config={self.config}", "--json"]
        return subprocess.Popen(self._lab.services.in_lab(command), stdout=subprocess.PIPE,
                                env=login_environment(self._lab.layout), text=True)

    def command(self, *arguments: object) -> Any:
        process = self.spawn(*arguments)
        output = process.communicate()[0]
        if process.returncode != 0:
            raise LabError(f"bacos {arguments[0]} ended with {process.returncode}: {output}")
        return json.loads(output)

    def classify(self) -> dict[str, Any]:
        """Has the agents run fio now, and returns the measurements by the disks' names."""
        return {disk["name"].split("/")[-1]: disk for disk in self.command("classify")["devices"]}

    def get(self, route: str) -> Any:
        return self._request("GET", route, None)

    def post(self, route: str, **body: object) -> Any:
        return self._request("POST", f"{route}?wait=60", json.dumps(body))

    def classified_devices(self) -> dict[str, Any]:
        """Waits until fio has measured every disk, and returns the disks by name."""
        wait_until(lambda: all(device["class"] for device in self.devices().values()),
                   "every disk to be classified", timeout_s=180, every_s=0.5)
        return self.devices()

    def devices(self) -> dict[str, Any]:
        return {device["device"]: device for device in self.get("devices")["devices"]}

    def _request(self, method: str, route: str, body: str | None) -> Any:
        connection = http.client.HTTPConnection(*self.address, timeout=90)
        try:
            connection.request(method, f"/v1/{route}", body, {
                "Authorization": f"Bearer {self.token}", "Content-Type": "application/json"})
            reply = connection.getresponse()
            document = json.load(reply)
        except (OSError, http.client.HTTPException) as error:
            self._lab.services.require_running(self.name)
            raise LabError(f"{method} /v1/{route}: {error}") from error
        finally:
            connection.close()
        if reply.status != 200:
            raise LabError(f"{method} /v1/{route}: HTTP {reply.status}: {document}")
        return document
