"""The file that one proxy's workers share. docs/live-routing.md describes its format.

Nobody ever waits for a lock. Each worker counts its requests in a column that it alone writes, and
proves that it lives by a lock that the kernel drops when it dies. All other figures are written by
whoever comes last, which now and then loses one sample.
"""

from __future__ import annotations

import errno
import fcntl
import json
import mmap
import os
import random
import stat
import struct
import tempfile
from typing import Any, Tuple

FORMAT_VERSION = 1
FILE_NAME = f"routing-v{FORMAT_VERSION}"
MAGIC = b"bacosrt" + bytes([FORMAT_VERSION])
MAX_DISKS = 32768
COLUMNS = 256
PEERS_COLUMN = 0
BUCKETS = 48

# Byte offsets in the file.
ROW_COUNT_AT = 8
BOOT_ID_AT = 16
OWNERS_AT = 256
BUSY_FLAGS_AT = 4096
ROWS_AT = BUSY_FLAGS_AT + MAX_DISKS
ROW_BYTES = 1024
FILE_BYTES = ROWS_AT + MAX_DISKS * ROW_BYTES

# What a column's byte at OWNERS_AT says.
FREE, ROUTING, SHADOWING, LISTENING = range(4)

# Places in a row: among its doubles, among its 32-bit counters, and among its bytes.
SERVICE_S, GAIN, MOVED_AT, SAMPLED_AT = 0, 1, 2, 5
WRITES, ERRORS, BARE_READS, HEDGES = range(6, 10)
FIRST_BYTE_BUCKETS = 80
SERVICE_BUCKETS = FIRST_BYTE_BUCKETS + BUCKETS
LOADS_AT = 64
NAME_AT = 704

Address = Tuple[str, int, str]  # a ring's ip, port and device

_F_OFD_SETLK = 37  # Python names it from 3.9 on


class StateError(Exception):
    pass


def _boot_id() -> bytes:
    """The file's times come from a clock that starts again with the machine."""
    try:
        with open("/proc/sys/kernel/random/boot_id", "rb") as file:
            return file.read(36)
    except OSError:
        return bytes(36)


def _create(path: str, replace: bool) -> None:
    descriptor, draft = tempfile.mkstemp(dir=os.path.dirname(path), prefix=".new-")
    try:
        os.fchmod(descriptor, 0o644)
        os.ftruncate(descriptor, FILE_BYTES)
        # Touching a mapped page for which the file system has no room would kill the worker.
        os.posix_fallocate(descriptor, 0, ROWS_AT)
        os.pwrite(descriptor, MAGIC.ljust(BOOT_ID_AT, b"\0") + _boot_id(), 0)
        if replace:
            os.rename(draft, path)
        else:
            os.link(draft, path)
    except FileExistsError:
        pass  # another worker was quicker
    finally:
        os.close(descriptor)
        if os.path.lexists(draft):
            os.unlink(draft)


def _is_sound(descriptor: int) -> bool:
    status = os.fstat(descriptor)
    if not stat.S_ISREG(status.st_mode) or status.st_size != FILE_BYTES:
        return False
    head = os.pread(descriptor, BOOT_ID_AT + 36, 0)
    return (head.startswith(MAGIC) and head[BOOT_ID_AT:] == _boot_id()
            and struct.unpack_from("I", head, ROW_COUNT_AT)[0] <= MAX_DISKS)


def _open(path: str) -> int:
    """Open the file, after making it anew if it is missing or damaged."""
    for _ in range(3):
        try:
            descriptor = os.open(path, os.O_RDWR | os.O_NOFOLLOW | os.O_NONBLOCK)
        except FileNotFoundError:
            _create(path, replace=False)
            continue
        if _is_sound(descriptor):
            return descriptor
        os.close(descriptor)
        _create(path, replace=True)
    raise StateError(f"{path} is damaged as soon as it is made")


class State:
    """One worker's mapping of the file. A disk is known by the byte offset of its row.

    Call ``is_intact`` before each burst of access: touching a file that somebody has cut short
    would kill the process. The mapping and the locks go when the last reference does.
    """

    def __init__(self, folder: str, role: int = ROUTING):
        self.path = os.path.join(folder, FILE_NAME)
        self._file = os.fdopen(_open(self.path), "r+b", buffering=0)
        self._descriptor = self._file.fileno()
        self.bytes = mmap.mmap(self._descriptor, FILE_BYTES)
        self.doubles: Any = memoryview(self.bytes).cast("d")
        self.counters = memoryview(self.bytes).cast("I")
        self._magic = self.doubles[0]
        self.rows: dict[Address, int] = {}
        self._rows_read = 0
        self._held: set[int] = set()
        self.column = next((column for column in range(PEERS_COLUMN + 1, COLUMNS)
                            if self.take_column(column, role)), 0)
        if not self.column:
            raise StateError(f"{self.path} has room for only {COLUMNS - 1} workers")

    def is_intact(self) -> bool:
        return (os.lseek(self._descriptor, 0, os.SEEK_END) == FILE_BYTES
                and self.doubles[0] == self._magic)

    def is_current(self) -> bool:
        """Whether the folder still holds this very file."""
        try:
            return os.path.samestat(os.stat(self.path), os.fstat(self._descriptor))
        except OSError:
            return False

    def row_of(self, address: Address, kind: str) -> int:
        """Find or add a disk's row. Return 0 while another worker is adding one."""
        self.read_new_rows()
        if address not in self.rows and self._lock(ROW_COUNT_AT):
            try:
                self.read_new_rows()
                if address not in self.rows:
                    self._add_row(address, kind)
            finally:
                self._lock(ROW_COUNT_AT, fcntl.F_UNLCK)
        return self.rows.get(address, 0)

    def read_new_rows(self) -> None:
        for index in range(self._rows_read, self._row_count()):
            row = ROWS_AT + index * ROW_BYTES
            self.rows[self._address_in(row)] = row
            self._rows_read = index + 1

    def check_a_row(self) -> None:
        """Damage that spares the header shows in the names, which never change."""
        self.read_new_rows()
        if self._rows_read:
            self._address_in(ROWS_AT + random.randrange(self._rows_read) * ROW_BYTES)

    def discard(self) -> None:
        """Make every worker leave this file for a new one."""
        self.doubles[0] = 0.0

    def take_column(self, column: int, role: int) -> bool:
        if column in self._held or not self._lock(OWNERS_AT + column):
            return False
        self._held.add(column)
        self._clear(column)
        self.bytes[OWNERS_AT + column] = role
        return True

    def free_column(self, column: int) -> None:
        self._clear(column)
        self.bytes[OWNERS_AT + column] = FREE
        self._held.discard(column)
        self._lock(OWNERS_AT + column, fcntl.F_UNLCK)

    def free_columns_of_the_dead(self) -> None:
        for column, role in enumerate(self.bytes[OWNERS_AT:OWNERS_AT + self.width()]):
            if role != FREE and column not in self._held and self._lock(OWNERS_AT + column):
                self.free_column(column)

    def width(self) -> int:
        """How many columns are in use, rounded up to whole cache lines."""
        used = len(self.bytes[OWNERS_AT:OWNERS_AT + COLUMNS].rstrip(b"\0"))
        return min(COLUMNS, used // 64 * 64 + 64)

    def _address_in(self, row: int) -> Address:
        name = self.bytes[row + NAME_AT:row + ROW_BYTES].rstrip(b"\0")
        try:
            _, ip, port, device = json.loads(name)
            return str(ip), int(port), str(device)
        except (ValueError, TypeError):
            self.discard()
            raise StateError(f"{self.path} is damaged in a disk's name") from None

    def _row_count(self) -> int:
        count = self.counters[ROW_COUNT_AT // 4]
        if not self._rows_read <= count <= MAX_DISKS:
            self.discard()
            raise StateError(f"{self.path} is damaged in its count of rows")
        return count

    def _add_row(self, address: Address, kind: str) -> None:
        name = json.dumps([kind, *address]).encode()
        if len(name) > ROW_BYTES - NAME_AT:
            raise StateError(f"the name of the disk {address} is too long")
        if self._rows_read == MAX_DISKS:
            self.discard()  # which forgets the disks that have left the rings
            raise StateError(f"{self.path} has room for only {MAX_DISKS} disks")
        row = ROWS_AT + self._rows_read * ROW_BYTES
        os.posix_fallocate(self._descriptor, row, ROW_BYTES)
        self.bytes[row:row + ROW_BYTES] = (bytes(NAME_AT) + name).ljust(ROW_BYTES, b"\0")
        self.counters[ROW_COUNT_AT // 4] = self._rows_read + 1
        self.read_new_rows()

    def _clear(self, column: int) -> None:
        count, first = self._row_count(), ROWS_AT + LOADS_AT + column
        self.bytes[first:first + count * ROW_BYTES:ROW_BYTES] = bytes(count)

    def _lock(self, offset: int, kind: int = fcntl.F_WRLCK) -> bool:
        try:
            fcntl.fcntl(self._descriptor, _F_OFD_SETLK,
                        struct.pack("hhqqi4x", kind, os.SEEK_SET, offset, 1, 0))
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):
                return False
            raise
        return True
