"""Proposes, approves and follows a rollout over REST, as an operator would."""

import time
from collections.abc import Callable
from typing import Any

from .deployment import Daemon
from .errors import LabError
from .host import wait_until
from .load import CLIENTS

# Replication and clients share disks of a dozen IOPS, so data moves under a lighter load than
# the one that is measured.
ROLLOUT_CLIENTS = 5
ROLLOUT_THINK_MS = 500


def propose(daemon: Daemon, windows: int = 1) -> Any:
    """Waits for that many windows with traffic, and returns a proposal and its workload."""
    def busy_windows() -> int:
        history = daemon.get("workload")["history"]
        return sum(sample["workload"]["clients"] > CLIENTS / 2 for sample in history)

    wait_until(lambda: busy_windows() >= windows, "the daemon to see the clients", 120, 0.5)
    workload = daemon.get("workload")["workload"]
    job = daemon.post("proposals", policy=0)
    if job["proposal"] is None:
        raise LabError(f"the daemon proposes nothing: {job['message']}")
    return {**daemon.get(f"proposals/{job['proposal']}"), "workload": workload}


def follow(daemon: Daemon, rollout_id: int, report: Callable[[str], None],
           timeout_s: float = 900) -> Any:
    """Reports each change of step or gate, and returns the rollout once it is done."""
    deadline = time.monotonic() + timeout_s
    last_news, last_report_s = None, 0.0
    while (rollout := daemon.get(f"rollouts/{rollout_id}"))["active"]:
        gate = rollout["gate"] or {"name": "", "reason": "starting"}
        news = (len(rollout["steps"]), gate["name"])
        if news != last_news or time.monotonic() > last_report_s + 20:
            report(f"{rollout['progress']:4.0%} moved, step {news[0]}: {gate['reason']}")
            last_news, last_report_s = news, time.monotonic()
        if time.monotonic() > deadline:
            raise LabError(f"the rollout still waits after {timeout_s:.0f} s: {gate['reason']}")
        time.sleep(0.5)
    if rollout["state"] != "done":
        raise LabError(f"the rollout was {rollout['state']}: {rollout['steps'][-1:]}")
    return rollout
