"""Carries the messages between proxies over UDP. One worker of each proxy does it for all."""

from __future__ import annotations

import socket
from time import monotonic
from typing import Callable, Optional, Sequence

import eventlet

from .meter import Meter
from .peers import INTERVAL_S, Exchange
from .settings import Endpoint
from .state import LISTENING, PEERS_COLUMN

MOST_MESSAGES_PER_PEER_AND_TURN = 8

Warn = Callable[[str, float], None]


class PeerSocket:
    def __init__(self, meter: Meter, udp: socket.socket, peers: Sequence[Endpoint], warn: Warn):
        self.is_open = True
        self._state = meter.state
        self._exchange = Exchange(meter)
        self._udp = udp
        self._peers = frozenset(peers)
        self._warn = warn
        eventlet.spawn_n(self._run)

    @classmethod
    def open_if_free(cls, meter: Meter, own: Endpoint, peers: Sequence[Endpoint],
                     warn: Warn) -> Optional[PeerSocket]:
        """Return None if another worker has the job."""
        if not meter.state.take_column(PEERS_COLUMN, LISTENING):
            return None
        udp = None
        try:
            # The socket that eventlet has not replaced, since nothing here may wait.
            udp = socket.SocketType(socket.AF_INET6 if ":" in own[0] else socket.AF_INET,
                                    socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
            udp.bind(own)
        except OSError:
            if udp:
                udp.close()
            meter.state.free_column(PEERS_COLUMN)
            raise
        return cls(meter, udp, peers, warn)  # type: ignore[arg-type]

    def forget(self) -> None:
        self.is_open = False
        self._udp.close()

    def close(self) -> None:
        if self.is_open:
            self.forget()
            try:
                if self._state.is_intact():
                    self._state.free_column(PEERS_COLUMN)
            except Exception:
                self._state.discard()

    def _run(self) -> None:
        try:
            while self.is_open and self._state.is_intact():
                self._take_turn(monotonic())
                eventlet.sleep(INTERVAL_S)
        except Exception as error:
            self._warn(f"not hearing other proxies: {error}", monotonic())
        finally:
            self.close()

    def _take_turn(self, now: float) -> None:
        for _ in range(MOST_MESSAGES_PER_PEER_AND_TURN * len(self._peers)):
            try:
                heard, sender = self._udp.recvfrom(16384)
            except OSError:
                break
            if sender[:2] in self._peers:
                self._exchange.hear(sender, heard, now)
        self._exchange.apply(now)
        message = self._exchange.message(now)
        if message is not None:
            for peer in self._peers:
                try:
                    self._udp.sendto(message, peer)
                except OSError:
                    pass  # the peer is down or out of reach, and soon forgets what we last said
