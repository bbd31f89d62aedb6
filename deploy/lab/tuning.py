"""Every setting in which a lab departs from Swift's defaults. The configuration files are written
from this list, so it cannot miss one."""

from typing import NamedTuple

from .options import SWIFT_RING_RELOAD_S, LabOptions


class Setting(NamedTuple):
    section: str
    name: str
    value: object
    default: object

    def __str__(self) -> str:
        return f"{self.section}: {self.name} = {self.value} (Swift: {self.default})"


def settings(options: LabOptions) -> list[Setting]:
    chosen = [
        Setting("all servers", "workers", 0, "auto"),
        Setting("all servers", "log_level", "WARNING", "INFO"),
        Setting("all servers", "log_requests", "false", "true"),
        Setting("proxy", "account_autocreate", "true", "false"),
        Setting("account and container", "mount_check",
                "true" if options.listings_on_nodes else "false", "true"),
        Setting("object server for clients", "servers_per_port", options.servers_per_port, 0),
        Setting("object server for clients", "replication_server",
                "false" if options.replication_network else "true", "true"),
        Setting("object replicator", "sync_method", "rsync" if options.rsync else "ssync", "rsync"),
        Setting("object movers", "ring_check_interval", options.ring_reload_s, SWIFT_RING_RELOAD_S),
    ]
    if options.proxy_workers:
        chosen.append(Setting("proxy", "workers", options.proxy_workers, "auto"))
    if options.handoffs_first:
        chosen += [Setting("object replicator", "handoffs_first", "true", "false"),
                   Setting("object replicator", "concurrency", 4, 1)]
    if options.brisk_movers:
        chosen += [Setting("object movers", "interval", 2, 30),
                   Setting("object movers", "concurrency", 4, 1),
                   Setting("object server", "replication_concurrency", 32, 4),
                   Setting("object server", "replication_concurrency_per_device", 0, 1)]
    if options.brisk_movers and options.listings_on_nodes:
        chosen += [Setting("account and container", "interval", 3, "30, and 300 for the updater"),
                   Setting("object updater", "interval", 3, 300)]
    return [setting for setting in chosen if setting.value != setting.default]


def tuned(options: LabOptions, section: str) -> dict[str, object]:
    return {each.name: each.value for each in settings(options) if each.section == section}


def departures(options: LabOptions) -> list[str]:
    """The settings, and what else differs from a stock cluster, for printing beside figures."""
    lines = list(map(str, settings(options)))
    if options.ring_reload_s != SWIFT_RING_RELOAD_S:
        lines.append(f"all servers: a check for new rings every {options.ring_reload_s:g} s "
                     f"(Swift: {SWIFT_RING_RELOAD_S})")
    if not options.movers_always_run:
        lines.append("replicators run only while data moves, and updaters not at all")
    if not options.auditors:
        lines.append("no auditor runs")
    if not options.listings_on_nodes:
        lines.append("accounts and containers have one replica, on a disk without a limit")
    return lines
