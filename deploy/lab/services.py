"""The lab's long-running processes, by name: started in its cgroup, each with a log file."""

import contextlib
import json
import os
import select
import shutil
import signal
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from .cgroup import Cgroup
from .errors import LabError
from .host import PROJECT_ROOT, is_listening, wait_until


@dataclass(frozen=True)
class Service:
    name: str
    command: Sequence[str | Path]
    listens_on: tuple[str, int] | None = None
    is_swift: bool = False


class Services:
    def __init__(self, cgroup: Cgroup, logs: Path, swift_dir: Path, ring_reload_s: float) -> None:
        self._cgroup = cgroup
        self._logs = logs
        self._defined: dict[str, Service] = {}
        self._pidfds: dict[str, int] = {}  # unlike an id, a pidfd never names a later process
        self._children: dict[str, subprocess.Popen[str]] = {}
        self._fork_server = self._spawn(
            "fork-server",
            [sys.executable, "-m", f"{__package__}.fork_server", swift_dir, str(ring_reload_s)],
            piped=True)

    def define(self, service: Service) -> str:
        self._defined[service.name] = service
        return service.name

    def start(self, *names: str) -> None:
        """Starts those that are not running, and waits until they listen."""
        for name in names:
            if not self.is_running(name):
                self.kill(name)
                self._pidfds[name] = os.pidfd_open(self._launch(self._defined[name]))
        for name in names:
            wait_until(lambda: self._is_ready(name), f"{name} to listen", timeout_s=60)

    def send(self, name: str, number: signal.Signals) -> None:
        with contextlib.suppress(ProcessLookupError):
            signal.pidfd_send_signal(self._pidfds[name], number)

    def kill(self, *names: str, number: signal.Signals = signal.SIGKILL) -> None:
        """Ends those that run, and waits until they are gone."""
        started = [name for name in names if name in self._pidfds]
        for name in started:
            self.send(name, number)
        for name in started:
            wait_until(lambda: not self.is_running(name), f"{name} to end", timeout_s=90)
            os.close(self._pidfds.pop(name))
            if name in self._children:
                self._children.pop(name).wait()

    def is_running(self, name: str) -> bool:
        return name in self._pidfds and not select.select([self._pidfds[name]], [], [], 0)[0]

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

    def in_cgroup(self, command: Sequence[str | Path]) -> list[str | Path]:
        """The command, made subject to the disks' limits and to the janitor."""
        return ["sh", "-c", 'echo $$ > "$0" && exec "$@"', self._cgroup.members_file, *command]

    def _is_ready(self, name: str) -> bool:
        self.require_running(name)
        address = self._defined[name].listens_on
        return address is None or is_listening(*address)

    def _launch(self, service: Service) -> int:
        if not service.is_swift:
            self._children[service.name] = self._spawn(service.name, service.command, piped=False)
            return self._children[service.name].pid
        command = [shutil.which(service.command[0]), *map(str, service.command[1:])]
        request = {"command": command, "log": str(self.log_file(service.name))}
        assert self._fork_server.stdin and self._fork_server.stdout
        print(json.dumps(request), file=self._fork_server.stdin, flush=True)
        reply = self._fork_server.stdout.readline()
        if not reply:
            raise LabError(f"Swift could not be imported:\n{self.log_tail('fork-server')}")
        return int(reply)

    def _spawn(self, name: str, command: Sequence[str | Path],
               piped: bool) -> subprocess.Popen[str]:
        plug_in_folder = PROJECT_ROOT / "deploy" / "swift"
        with open(self.log_file(name), "a") as log:
            return subprocess.Popen(
                self.in_cgroup(command), cwd=PROJECT_ROOT, text=True, start_new_session=True,
                env={**os.environ, "PYTHONPATH": str(plug_in_folder)},
                stdin=subprocess.PIPE if piped else subprocess.DEVNULL,
                stdout=subprocess.PIPE if piped else log, stderr=log)
