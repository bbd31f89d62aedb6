"""One process's hold on the shared state, and its way back to stock Swift."""

from __future__ import annotations

import contextlib
import math
import os
import pwd
from typing import Any, Optional

from .hedging import HedgeBudget
from .meter import Meter
from .peer_socket import PeerSocket
from .settings import Settings
from .state import ROUTING, SHADOWING, State

CHECK_INTERVAL_S = 1.0
REPEAT_WARNING_AFTER_S = 3600.0


def prepare_folder(folder: str, user: str) -> None:
    """Swift loads the proxy once as root, which is the only chance to make a folder in /run.

    A failure shows, with its cause, when a worker first wants the folder.
    """
    with contextlib.suppress(OSError, KeyError):
        os.mkdir(folder, 0o755)
        if os.geteuid() == 0:
            account = pwd.getpwnam(user)
            os.chown(folder, account.pw_uid, account.pw_gid, follow_symlinks=False)


class Worker:
    """Opens the state with the first request, which comes after Swift has forked and left root."""

    def __init__(self, settings: Settings, logger: Any):
        self.settings = settings
        self.budget = HedgeBudget(settings.hedge_budget)
        self._logger = logger
        self._warned_at: dict[str, float] = {}
        self._meter: Optional[Meter] = None
        self._peers: Optional[PeerSocket] = None
        self._next_check = -math.inf

    def meter(self, now: float) -> Optional[Meter]:
        """None means that this request goes as in stock Swift. Never raises."""
        try:
            if now >= self._next_check:
                self._next_check = now + CHECK_INTERVAL_S
                self._check(now)
            meter = self._meter
            return meter if meter is not None and meter.state.is_intact() else None
        except Exception as error:
            self.give_up(error, now)
            return None

    def give_up(self, error: Exception, now: float) -> None:
        """Leave all requests to Swift until the next check."""
        self._let_go()
        self._next_check = now + CHECK_INTERVAL_S
        self._warn(f"not routing reads live: {type(error).__name__} with "
                   f"{self.settings.state_dir}: {getattr(error, 'strerror', None) or error}", now)

    def after_fork(self) -> None:
        """A child must neither count in its parent's column nor free it."""
        if self._peers:
            self._peers.forget()
        self._meter = self._peers = None
        self._next_check = -math.inf

    def _check(self, now: float) -> None:
        meter = self._meter
        if meter is None or not (meter.state.is_intact() and meter.state.is_current()):
            self._let_go()
            role = SHADOWING if self.settings.is_shadow else ROUTING
            meter = self._meter = Meter(State(self.settings.state_dir, role))
        meter.state.check_a_row()
        meter.state.free_columns_of_the_dead()
        meter.width = meter.state.width()
        meter.chosen.clear()
        if self.settings.peer_bind and not (self._peers and self._peers.is_open):
            try:
                self._peers = PeerSocket.open_if_free(meter, self.settings.peer_bind,
                                                      self.settings.peers, self._warn)
            except OSError as error:
                self._warn(f"not hearing other proxies: bacos_peer_bind: {error}", now)

    def _let_go(self) -> None:
        peers, self._meter, self._peers = self._peers, None, None
        if peers:
            peers.close()

    def _warn(self, problem: str, now: float) -> None:
        if now - self._warned_at.get(problem, -math.inf) >= REPEAT_WARNING_AFTER_S:
            if len(self._warned_at) > 100:
                self._warned_at.clear()
            self._warned_at[problem] = now
            self._logger.warning("bacos: %s", problem)
