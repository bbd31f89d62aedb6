"""The lab's long-running processes, by name: each with a log file."""

import contextlib
import json
import os
import select
import signal
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from .errors import LabError
from .host import PROJECT_ROOT, child_count, is_listening, wait_until
from .process_set import ProcessSet

PLUG_IN_FOLDER = PROJECT_ROOT / "deploy" / "swift"


@dataclass(frozen=True)
class Service:
    name: str
    command: Sequence[str | Path]
    listens_on: tuple[str, int] | None = None
    is_swift: bool = False
    workers: int = 0  # the children that it has once it is ready


class Services:
    def __init__(self, processes: ProcessSet, logs: Path,
                 fork_server: Sequence[str | Path]) -> None:
        self._processes = processes
        self._logs = logs
        self._defined: dict[str, Service] = {}
        self._pidfds: dict[str, int] = {}  # unlike an id, a pidfd never names a later process
        self._pids: dict[str, int] = {}
        self._children: dict[str, subprocess.Popen[str]] = {}
        self._fork_server = self._spawn("fork-server", fork_server, piped=True)

    def define(self, service: Service) -> str:
        self._defined[service.name] = service
        return service.name

    def start(self, *names: str) -> None:
        """Starts those that are not running, and waits until they listen."""
        for name in names:
            if not self.is_running(name):
                self.kill(name)
                self._pids[name] = self._launch(self._defined[name])
                self._pidfds[name] = os.pidfd_open(self._pids[name])
        for name in names:
            wait_until(lambda: self._is_ready(name), f"{name} to listen", timeout_s=60)

    def send(self, name: str, number: signal.Signals) -> None:
        with contextlib.suppress(ProcessLookupError):
            signal.pidfd_send_signal(self._pidfds[name], number)

    def kill(self, *names: str, number: signal.Signals = signal.SIGKILL) -> None:
        """Ends those that run, and waits until they are gone. SIGKILL takes their workers too."""
        started = [name for name in names if name in self._pidfds]
        for name in started:
            if number == signal.SIGKILL and self.is_running(name):
                with contextlib.suppress(ProcessLookupError):
                    os.killpg(self._pids[name], number)
            self.send(name, number)
        for name in started:
            wait_until(lambda: self._has_ended(name), f"{name} to end", timeout_s=90)
            os.close(self._pidfds.pop(name))
            if name in self._children:
                self._children.pop(name).wait()

    def is_running(self, name: str) -> bool:
        return name in self._pidfds and not select.select([self._pidfds[name]], [], [], 0)[0]

    def pid(self, name: str) -> int:
        return self._pids[name]

    def require_running(self, name: str) -> None:
        if not self.is_running(name):
            raise LabError(f"{name} has ended. Its log ends with:\n{self.log_tail(name)}")

    def log_file(self, name: str) -> Path:
        return self._logs / f"{name}.log"

    def log_tail(self, name: str, lines: int = 15) -> str:
        return "\n".join(self.log_file(name).read_text(errors="replace").splitlines()[-lines:])

    def close(self) -> None:
        self.kill(*self._pidfds)
        self._fork_server.kill()
        self._fork_server.communicate()

    def in_lab(self, command: Sequence[str | Path]) -> list[str | Path]:
        """The command, made subject to the janitor."""
        return self._processes.joined(command)

    def _has_ended(self, name: str) -> bool:
        service = self._defined[name]
        return not self.is_running(name) and not (
            service.workers and service.listens_on and is_listening(*service.listens_on))

    def _is_ready(self, name: str) -> bool:
        self.require_running(name)
        service = self._defined[name]
        if service.listens_on and not is_listening(*service.listens_on):
            return False
        return not service.workers or child_count(self._pids[name]) >= service.workers

    def _launch(self, service: Service) -> int:
        if not service.is_swift:
            self._children[service.name] = self._spawn(service.name, service.command, piped=False)
            return self._children[service.name].pid
        request = {"command": list(map(str, service.command)),
                   "log": str(self.log_file(service.name))}
        assert self._fork_server.stdin and self._fork_server.stdout
        print(json.dumps(request), file=self._fork_server.stdin, flush=True)
        reply = self._fork_server.stdout.readline()
        if not reply:
            raise LabError(f"Swift could not be imported:\n{self.log_tail('fork-server')}")
        return int(reply)

    def _spawn(self, name: str, command: Sequence[str | Path],
               piped: bool) -> subprocess.Popen[str]:
        with open(self.log_file(name), "a") as log:
            return subprocess.Popen(
                self.in_lab(command), cwd=PROJECT_ROOT, text=True, start_new_session=True,
                env={**os.environ, "PYTHONPATH": str(PLUG_IN_FOLDER)},
                stdin=subprocess.PIPE if piped else subprocess.DEVNULL,
                stdout=subprocess.PIPE if piped else log, stderr=log)
