"""A set of processes that none of them, nor any child, can leave or be mistaken for.

They share a UTS namespace, which changes nothing for them. A mount on a file keeps it alive, so
that it can be found again after whoever made it was killed.
"""

import contextlib
import os
import signal
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from .host import run, wait_until


@dataclass(frozen=True)
class ProcessSet:
    file: Path

    def create(self) -> None:
        self.file.touch()
        run("unshare", f"--uts={self.file}", "true")

    def joined(self, command: Sequence[str | Path]) -> list[str | Path]:
        """The command, made a member. It keeps its process id."""
        return ["nsenter", f"--uts={self.file}", "--", *command]

    def members(self) -> list[int]:
        return [pid for pid in map(int, filter(str.isdigit, os.listdir("/proc"))) if self._has(pid)]

    def kill(self) -> None:
        def emptied() -> bool:
            members = self.members()
            for pid in members:
                with contextlib.suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
            return not members

        wait_until(emptied, f"the processes of {self.file} to end", timeout_s=60)

    def _has(self, pid: int) -> bool:
        try:
            return self.file.samefile(f"/proc/{pid}/ns/uts")
        except OSError:
            return False
