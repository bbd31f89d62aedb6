"""What proxies tell each other: the load that each has put on each disk.

Only the proxies know this. A storage server reads its disk in its event loop, so the requests that
wait for it are still in the kernel's queue of connections, where no middleware sees them.
"""

from __future__ import annotations

import struct
from typing import Dict, Hashable, Optional
from zlib import crc32

from .meter import Meter
from .state import BUSY_FLAGS_AT, LOADS_AT, MOVED_AT, PEERS_COLUMN, ROW_BYTES, ROWS_AT

MESSAGE_MAGIC = b"bacospr\x01"
MOST_DISKS_TOLD = 1600
INTERVAL_S = 0.01
REPEAT_AFTER_S = 0.25
FORGET_AFTER_S = 1.0

Loads = Dict[int, int]  # by row


class Exchange:
    """The messages of one proxy, without the network. Its worker holds the peers' column."""

    def __init__(self, meter: Meter):
        self._meter = meter
        self._row_by_code: dict[int, int] = {}
        self._code_by_row: dict[int, int] = {}
        self._told = b""
        self._told_at = 0.0
        self._heard: dict[Hashable, tuple[float, bytes]] = {}
        self._has_news = False
        self._applied: Loads = {}

    def message(self, now: float) -> Optional[bytes]:
        """What to tell every peer now, if anything."""
        self._learn_codes()
        loads = self._own_loads()
        rows = list(loads)
        if len(rows) > MOST_DISKS_TOLD:
            rows = sorted(rows, key=loads.__getitem__)[-MOST_DISKS_TOLD:]
        message = (MESSAGE_MAGIC
                   + struct.pack(f"<{len(rows)}I", *map(self._code_by_row.__getitem__, rows))
                   + bytes(map(loads.__getitem__, rows)))
        if message == self._told and not (rows and now - self._told_at >= REPEAT_AFTER_S):
            return None
        self._told, self._told_at = message, now
        return message

    def hear(self, peer: Hashable, message: bytes, now: float) -> None:
        body = message[len(MESSAGE_MAGIC):]
        if message.startswith(MESSAGE_MAGIC) and len(body) % 5 == 0:
            self._heard[peer] = (now, body)
            self._has_news = True

    def apply(self, now: float) -> None:
        """Show this proxy's workers the sum of what the peers have said lately."""
        for peer in [peer for peer, (at, _) in self._heard.items() if now - at > FORGET_AFTER_S]:
            del self._heard[peer]
            self._has_news = True
        if not self._has_news:
            return
        self._has_news = False
        self._learn_codes()
        total: Loads = {}
        for _, body in self._heard.values():
            count = len(body) // 5
            rows = map(self._row_by_code.get, struct.unpack_from(f"<{count}I", body))
            for row, load in zip(rows, body[4 * count:]):
                if row:
                    total[row] = total.get(row, 0) + load
        state, before = self._meter.state, self._applied
        for row in {row for row, _ in total.items() ^ before.items()}:
            load = total.get(row, 0)
            if load < before.get(row, 0) or not self._meter.load(row):
                state.doubles[row // 8 + MOVED_AT] = now
            state.bytes[row + LOADS_AT + PEERS_COLUMN] = min(load, 255)
        self._applied = total

    def _own_loads(self) -> Loads:
        """Visits only the rows that a worker has flagged, so that idle disks cost nothing."""
        memory, loads = self._meter.state.bytes, {}
        end = BUSY_FLAGS_AT + len(self._code_by_row)
        flag = memory.find(b"\1", BUSY_FLAGS_AT, end)
        while flag >= 0:
            row = ROWS_AT + (flag - BUSY_FLAGS_AT) * ROW_BYTES
            memory[flag] = 0  # first, so that a request which begins meanwhile is not missed
            load = self._meter.load(row) - memory[row + LOADS_AT + PEERS_COLUMN]
            if load > 0:
                memory[flag] = 1
                loads[row] = min(load, 255)
            flag = memory.find(b"\1", flag + 1, end)
        return loads

    def _learn_codes(self) -> None:
        state = self._meter.state
        state.read_new_rows()
        if len(state.rows) > len(self._code_by_row):
            for (ip, port, device), row in list(state.rows.items())[len(self._code_by_row):]:
                code = crc32(f"{ip}:{port}/{device}".encode())
                self._row_by_code[code], self._code_by_row[row] = row, code
