"""Live routing's options in proxy-server.conf."""

from __future__ import annotations

import ipaddress
import os
from typing import Mapping, NamedTuple, Optional, Tuple

from .hedging import DEFAULT_BUDGET

DEFAULT_STATE_DIR = "/run/bacos"
MOST_HEDGE_PERCENT = 20

Endpoint = Tuple[str, int]


class Settings(NamedTuple):
    is_shadow: bool
    state_dir: str
    hedge_budget: float
    peer_bind: Optional[Endpoint]
    peers: Tuple[Endpoint, ...]


def _endpoint(option: str, text: str) -> Endpoint:
    # A host's name would make a worker wait for the name server.
    host, _, port = text.rpartition(":")
    try:
        is_bracketed = host.startswith("[") and host.endswith("]")
        address = ipaddress.IPv6Address(host[1:-1]) if is_bracketed else ipaddress.IPv4Address(host)
        if not 0 < int(port) < 65536:
            raise ValueError
    except ValueError:
        raise ValueError(f"{option}: {text!r} is not an IP address with a port, "
                         "such as 127.0.0.1:7482 or [::1]:7482") from None
    return str(address), int(port)


def _hedge_budget(text: Optional[str]) -> float:
    if text is None:
        return DEFAULT_BUDGET
    try:
        percent = float(text.rstrip("% "))
        if 0 <= percent <= MOST_HEDGE_PERCENT:
            return percent / 100
    except ValueError:
        pass
    raise ValueError(f"bacos_hedge_percent: {text!r} is not a number from 0 to "
                     f"{MOST_HEDGE_PERCENT}")


def parse_settings(conf: Mapping[str, str]) -> Settings:
    """Raise ValueError with the option's name and what is wrong."""
    state_dir = conf.get("bacos_state_dir", DEFAULT_STATE_DIR)
    if not os.path.isabs(state_dir):
        raise ValueError(f"bacos_state_dir: {state_dir!r} is not an absolute path")
    bind_text = conf.get("bacos_peer_bind")
    bind = _endpoint("bacos_peer_bind", bind_text) if bind_text else None
    peers = {_endpoint("bacos_peers", word)
             for word in conf.get("bacos_peers", "").replace(",", " ").split()}
    if bool(peers) != bool(bind):
        raise ValueError("bacos_peers and bacos_peer_bind must be set together")
    if bind:
        if ipaddress.ip_address(bind[0]).is_unspecified:
            raise ValueError("bacos_peer_bind must be this proxy's own address, as the others "
                             "have it in bacos_peers")
        if any((":" in host) != (":" in bind[0]) for host, _ in peers):
            raise ValueError("bacos_peers and bacos_peer_bind must not mix IPv4 and IPv6")
    return Settings(is_shadow=conf["bacos_routing"].lower() == "shadow", state_dir=state_dir,
                    hedge_budget=_hedge_budget(conf.get("bacos_hedge_percent")),
                    peer_bind=bind, peers=tuple(sorted(peer for peer in peers if peer != bind)))
