"""Times every request that the proxy makes to a storage server.

Swift looks up its connection class for each request, so a subclass put in its place sees them all.
Nothing that goes wrong in the measuring may reach the request.
"""

from __future__ import annotations

from time import monotonic
from typing import Any, Optional, Tuple
from urllib.parse import unquote

from greenlet import GreenletExit, getcurrent
from swift.common import bufferedhttp

from .meter import READ_LOAD, WRITE_LOAD, Meter
from .state import ERRORS, WRITES
from .worker import Worker

# A body of more than this keeps its disk busy after the first byte.
LARGE_BODY_BYTES = 256 << 10

KINDS = ("account", "container", "object")

StockConnection: Any = bufferedhttp.BufferedHTTPConnection
StockResponse: Any = bufferedhttp.BufferedHTTPResponse

# A request in flight: its meter and row, when it began, and the load that it met.
Ticket = Tuple[Meter, int, float, int]

# The green threads whose read another replica has answered.
outrun_threads: set[Any] = set()


def _release(ticket: Ticket) -> None:
    meter, row, _, _ = ticket
    if meter.state.is_intact():
        meter.end(row, READ_LOAD, monotonic())


class LargeResponse(StockResponse):  # type: ignore[misc]
    """Stays in flight until its last byte is read, or it is closed or dropped."""

    ticket: Optional[Ticket] = None

    def _close_conn(self) -> None:
        ticket, self.ticket = self.ticket, None
        if ticket:
            _release(ticket)
        StockResponse._close_conn(self)


class TimedConnection(StockConnection):  # type: ignore[misc]
    worker: Worker
    _ticket: Optional[Ticket] = None

    def endheaders(self, *arguments: Any, **options: Any) -> None:
        now = monotonic()
        meter = self.worker.meter(now)
        if meter is not None:
            try:
                device = self._path.split("/", 2)[1]
                row = meter.state.rows.get((self.host, self.port, device)) or self._row(meter)
                if row:
                    self._ticket = (meter, row, now, meter.begin(row, now))
            except Exception as error:
                self.worker.give_up(error, now)
        try:
            StockConnection.endheaders(self, *arguments, **options)
        except BaseException as error:
            self._end_badly(self._take_ticket(), error)
            raise

    def getexpect(self) -> Any:
        try:
            response = StockConnection.getexpect(self)
        except BaseException as error:
            self._end_badly(self._take_ticket(), error)
            raise
        if response.status >= 200 and self._ticket:
            self._end_write(self._take_ticket(), response.status)
        return response

    def getresponse(self) -> Any:
        ticket, self._ticket = self._ticket, None
        if self._method not in ("GET", "HEAD"):
            return self._await_commit(ticket)
        try:
            response = StockConnection.getresponse(self)
        except BaseException as error:
            self._end_badly(ticket, error)
            raise
        if ticket:
            try:
                self._end_read(ticket, response)
            except Exception as error:
                self.worker.give_up(error, monotonic())
        if outrun_threads and response.status < 500 and getcurrent() in outrun_threads:
            # Swift would keep this late answer, and could take it for the rest of the object when
            # it resumes a broken download. Errors go on, since error limiting counts them.
            response.nuke_from_orbit()
            raise GreenletExit
        return response

    def close(self) -> None:
        if self._ticket:
            self.__del__()
        StockConnection.close(self)

    def __del__(self) -> None:
        ticket, self._ticket = self._ticket, None
        if ticket:
            _release(ticket)

    def _take_ticket(self) -> Optional[Ticket]:
        ticket, self._ticket = self._ticket, None
        return ticket

    def _row(self, meter: Meter) -> int:
        names = self._path.partition("?")[0].split("/", 5)[1:]
        if len(names) < 3 or not names[1].isdigit():
            return 0  # not /device/partition/account, so not for a disk
        address = (self.host, self.port, unquote(names[0]))
        return meter.state.row_of(address, KINDS[len(names) - 3])

    def _end_read(self, ticket: Ticket, response: Any) -> None:
        meter, row, began, ahead = ticket
        if not meter.state.is_intact():
            return
        now, status = monotonic(), response.status
        if status >= 500:
            meter.failed(row, now - began, now)
        elif status < 300 and (self._method == "GET" or self._path.count("/") < 5):
            meter.served(row, now - began, ahead, now)
            if (response.length or 0) > LARGE_BODY_BYTES and type(response) is StockResponse:
                response.__class__ = LargeResponse
                response.ticket = ticket
                return
        else:  # also an object's HEAD, which a cached inode answers
            meter.answered_bare(row, now - began, ahead)
        meter.end(row, READ_LOAD, now)

    def _await_commit(self, ticket: Optional[Ticket]) -> Any:
        """An upload weighs as a read while the client paces it, and more while it is synced."""
        self._add_load(ticket, WRITE_LOAD - READ_LOAD)
        try:
            response = StockConnection.getresponse(self)
        except Exception:  # as when Swift has its quorum, and closes the connection
            self._end_write(ticket, 0)
            raise
        except BaseException as error:
            self._end_badly(ticket, error)
            raise
        finally:
            self._add_load(ticket, READ_LOAD - WRITE_LOAD)
        self._end_write(ticket, response.status)
        return response

    @staticmethod
    def _add_load(ticket: Optional[Ticket], change: int) -> None:
        if ticket and ticket[0].state.is_intact():
            ticket[0].add_load(ticket[1], change)

    @staticmethod
    def _end_write(ticket: Optional[Ticket], status: int) -> None:
        # A disk that is too full for a write may still read well, so its service time stays.
        if ticket and ticket[0].state.is_intact():
            ticket[0].count(ticket[1], ERRORS if status >= 500 else WRITES)
            _release(ticket)

    def _end_badly(self, ticket: Optional[Ticket], error: BaseException) -> None:
        if not (ticket and ticket[0].state.is_intact()):
            return
        meter, row, began, ahead = ticket
        seconds = monotonic() - began
        if isinstance(error, GreenletExit):  # a fragment that Swift no longer needs
            meter.took_at_least(row, seconds, ahead)
        else:
            meter.failed(row, seconds, began + seconds)
        _release(ticket)


def time_connections(worker: Worker) -> None:
    TimedConnection.worker = worker
    bufferedhttp.BufferedHTTPConnection = TimedConnection
