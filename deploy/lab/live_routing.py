"""Live read routing on a lab, and its demo on the `equal` disks."""

import json
import subprocess
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .cluster import Lab, running_lab, why_no_lab
from .console import print_departures, print_table, say
from .errors import LabError
from .host import bacos_binary
from .load import Measurement, ObjectSet
from .options import LabOptions
from .topology import EQUAL

PART_POWER = 10
OBJECTS = 600
WORKERS = 4
WARM_UP_S = 3
SLOWDOWN = 3

DEMO_S = 20
DEMO_BUSY_RATE = 130
DEMO_RATE = 100
DEMO_TOP_S = 45


def route_live(lab: Lab, peers: bool = True) -> None:
    """Restarts the proxies with live routing. They keep what they have learned."""
    settings: dict[str, object] = {"bacos_routing": "live", "bacos_state_dir": "{folder}/bacos"}
    if peers and len(lab.layout.proxies) > 1:
        port = lab.layout.ports["proxy"]  # which is free for UDP
        settings["bacos_peer_bind"] = f"{{address}}:{port}"
        settings["bacos_peers"] = ", ".join(f"{host.address}:{port}" for host in lab.layout.proxies)
    lab.restart_proxy(read_steering=True, settings=settings)


def top_text(lab: Lab, seconds: float, *options: str) -> str:
    """What `bacos top` prints on the first proxy."""
    done = subprocess.run([bacos_binary(), "top", "--state-dir", lab.layout.proxy.folder / "bacos",
                           "--seconds", str(seconds), *options], capture_output=True, text=True)
    if not done.stdout:
        raise LabError(f"bacos top failed: {done.stderr.strip()}")
    return done.stdout


def top(lab: Lab, seconds: float) -> Any:
    return json.loads(top_text(lab, seconds, "--json"))


def _compare(lab: Lab, objects: ObjectSet, rate: int) -> list[Measurement]:
    """Stock Swift, then live routing, under the same arrivals."""
    lab.restart_proxy(read_steering=False)
    say(f"Stock Swift serves {rate} reads a second for {DEMO_S} s.")
    stock = objects.measure(100, DEMO_S, WARM_UP_S, rate=rate)
    route_live(lab)
    say("The same reads, with bacos_routing = live.")
    return [stock, objects.measure(100, DEMO_S, WARM_UP_S, rate=rate)]


def _demo_rows(label: str, pair: list[Measurement]) -> list[list[object]]:
    def row(name: str, figure: str) -> list[object]:
        stock, live = (side.report["reads"][figure] for side in pair)
        return [f"{label}: {name}, ms", f"{stock:.0f}", f"{live:.0f}", f"x {stock / live:.1f}"]

    return [row("mean", "mean_ms"), row("99th percentile", "p99_ms"),
            [f"{label}: errors", *(side.errors for side in pair), ""]]


def demo(logs: Path | None, parts: Sequence[str]) -> int:
    if reason := why_no_lab():
        raise LabError(f"this machine cannot run Swift on emulated disks: {reason}. "
                       "`./run bench plugin -- simulated` runs live routing on simulated ones")
    say(f"Starting stock Swift on {len(EQUAL.disks)} equal disks.")
    options = LabOptions(EQUAL, PART_POWER, logs=logs, proxy_workers=WORKERS).with_parts(*parts)
    with running_lab(options) as lab:
        print_departures(lab.departures())
        objects = ObjectSet(lab, "demo").fill(OBJECTS)
        healthy = _compare(lab, objects, DEMO_BUSY_RATE)
        name, disk = next(iter(lab.disks.items()))
        say(f"{name} turns {SLOWDOWN} times slower.")
        disk.limit(disk.spec.iops / SLOWDOWN)
        ill = _compare(lab, objects, DEMO_RATE)
        say(f"The reads go on, and `bacos top` watches for {DEMO_TOP_S} s.")
        with objects.under_load(100, rate=DEMO_RATE):
            time.sleep(1)
            print("\n" + top_text(lab, DEMO_TOP_S), flush=True)
        print_table([["", "stock", "live", "gain"], *_demo_rows("healthy", healthy),
                     *_demo_rows("one slow disk", ill)])
        say("These are single short runs on real Swift. No data has moved, and no daemon ran.")
    say("The lab is removed.")
    return 0
