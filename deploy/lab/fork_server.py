"""Starts Swift's own scripts by forking, so that the second that it takes to import Swift is
spent once and not twenty times.

Arguments: the folder of swift.conf, and the seconds between checks for a new ring. Each line on
standard input is {"command": [...], "log": PATH}; the reply is a line with the process id.
With a command as further arguments, this process becomes that one script.
"""

import contextlib
import importlib
import json
import os
import runpy
import shutil
import signal
import sys

PRELOADED = (
    "swift.common.wsgi", "swift.account.server", "swift.container.server", "swift.obj.server",
    "swift.obj.replicator", "swift.obj.reconstructor", "swift.proxy.server",
    "swift.common.middleware.recon",
)


def load_swift(swift_dir: str, ring_reload_s: float) -> None:
    # Swift reads its policies on import, and has no setting for either of these two.
    importlib.import_module("swift.common.utils").set_swift_dir(swift_dir)
    ring = importlib.import_module("swift.common.ring.ring")
    if hasattr(ring, "DEFAULT_RELOAD_TIME"):
        setattr(ring, "DEFAULT_RELOAD_TIME", ring_reload_s)
    else:  # in Swift 2.26 it is the default of the first optional argument
        ring.Ring.__init__.__defaults__ = (ring_reload_s, *ring.Ring.__init__.__defaults__[1:])


def preload() -> None:
    with contextlib.suppress(ImportError):  # only older releases use it
        importlib.import_module("pkg_resources")
    for module in PRELOADED:
        importlib.import_module(module)


def become(command: list[str], log: str) -> None:
    os.setsid()
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    output = os.open(log, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o644)
    os.dup2(output, 1)
    os.dup2(output, 2)
    run_script(command)


def run_script(command: list[str]) -> None:
    sys.argv = [shutil.which(command[0]) or command[0], *command[1:]]
    runpy.run_path(sys.argv[0], run_name="__main__")


def main() -> None:
    load_swift(sys.argv[1], float(sys.argv[2]))
    if sys.argv[3:]:
        return run_script(sys.argv[3:])
    preload()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # the kernel reaps the children
    for line in sys.stdin:
        request = json.loads(line)
        pid = os.fork()
        if pid == 0:
            become(request["command"], request["log"])
            return
        print(pid, flush=True)


if __name__ == "__main__":
    main()
