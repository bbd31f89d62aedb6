"""The cases of the evaluation on real Swift, and the configurations that each compares."""
from typing import NamedTuple

from deploy.lab.load import CLIENTS
from deploy.lab.topology import EQUAL, MIXED, PAPER, Topology

# The spare proxies: read steering, and Swift's settings.
PROXIES = {
    "proxy2": (False, {"sorting_method": "timing"}),
    "proxy3": (False, {"concurrent_gets": "on"}),
    "proxy4": (True, {}),
}
PUBLISHED = ("capacity", "timing", "concurrent_gets", "matrix", "planner", "planner-stacked")


class Case(NamedTuple):
    name: str
    topology: Topology
    reads: int
    configurations: tuple = ("capacity", "planner")
    targets: dict = {}  # the least gain, by configuration
    clients: int = CLIENTS
    think_ms: int = 0
    fill: float = 0.01  # as the planner is told
    rounds: int = 3
    # Writes end in waves, as long apart as one takes, so a run must span several.
    warm_up_s: float = 5
    seconds: float = 13
    gains_nothing: bool = False  # so the planner must move nothing


def published(reads, targets):
    return [Case(f"paper-heavy-{reads}", PAPER, reads, PUBLISHED, targets),
            Case(f"paper-light-{reads}", PAPER, reads, PUBLISHED, clients=2, warm_up_s=0.5,
                 seconds=3)]


CASES = (
    Case("headline-empty-80", MIXED, 80, targets={"planner": 3.4}, rounds=4, warm_up_s=10,
         seconds=20),
    Case("headline-full-98", MIXED, 98, targets={"planner": 3.0}, rounds=4, warm_up_s=4, seconds=8,
         fill=0.8),
    Case("no-gain-light", MIXED, 80, ("capacity", "planner", "planned-for-heavy"), clients=4,
         think_ms=500, warm_up_s=0.5, seconds=5, gains_nothing=True),
    Case("no-gain-full-writing", MIXED, 20, clients=8, fill=0.85, warm_up_s=3, seconds=22,
         gains_nothing=True),
    Case("no-gain-equal", EQUAL, 80, warm_up_s=2, seconds=6, gains_nothing=True),
    *published(80, {"planner": 1.25, "planner-stacked": 2.5}),
    *published(50, {"planner": 1.25, "planner-stacked": 2.5}),
    *published(60, {}),
    Case("paper-reading-95", PAPER, 95, targets={"planner": 2.3}),
)


def plan_for(name, case, planner, observed, matrix=None):
    """The plan behind a configuration, or None where the ring stays as it is."""
    options = {
        "planner": [],
        "planned-for-heavy": [],
        "planner-stacked": ["--allow-dispersion-loss"],
        "matrix": [f"--matrix={matrix}", "--allow-dispersion-loss", "--no-read-steering"],
    }.get(name)
    if options is None:
        return None
    if name == "planned-for-heavy":
        case = case._replace(clients=CLIENTS, think_ms=0)
    return planner.plan(name, case.reads, *observed, *options, f"--think-ms={case.think_ms}",
                        fill=case.fill, clients=case.clients)


def configuration(name, plan, layout):
    """Its table in the file of `bacos evaluate`."""
    if plan is None:
        proxy = {"timing": "proxy2", "concurrent_gets": "proxy3"}.get(name, "proxy")
        return {"name": name, "storage_url": layout.storage_url(proxy)}
    if name == "matrix":
        return {"name": name, "ring": plan["ring"]}
    return {"name": name, "ring": plan["ring"], "read_weights": plan["read_weights_file"],
            "storage_url": layout.storage_url("proxy4")}
