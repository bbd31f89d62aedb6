"""Rolls a plan out under load on the Swift of Debian 11, 12 and 13, with the etcd of Debian 13,
and has `bacos load` sign in to that release's Keystone.

Run from the project's root: /usr/bin/python3 -m tests.e2e.versions [CHECK...]
"""
import argparse
import contextlib
import http.client
import json
import subprocess
from pathlib import Path

from deploy.lab import rings, rollout
from deploy.lab.cluster import LabOptions, running_lab, why_no_lab
from deploy.lab.console import print_departures, print_table, run_program, say
from deploy.lab.debian_root import debian_root
from deploy.lab.deployment import Daemon, start_agents, start_etcd
from deploy.lab.errors import LabError
from deploy.lab.host import bacos_binary
from deploy.lab.keystone import Keystone
from deploy.lab.load import ObjectSet
from deploy.lab.tuning import departures
from tests.e2e.faults import TOPOLOGY, require

SWIFT_OF_DEBIAN = {11: "2.26", 12: "2.30", 13: "2.35"}
NEWEST = 13
SWIFT = ("swift", "swift-account", "swift-container", "swift-object", "swift-proxy", "rsync")
PARTS = ("rsync", "servers-per-port", "replication-network")
MIX = {"heads": 10, "missing": 5, "overwrites": 5, "deletes": 5,
       "sizes": "4KiB:9,200KiB:1", "segment_size": "64KiB"}
TOKEN_LIFE_S = 7


def fetch(address, path):
    with contextlib.closing(http.client.HTTPConnection(*address, timeout=30)) as connection:
        connection.request("GET", path)
        return json.load(connection.getresponse())


def roll_out(debian, logs):
    from tests.e2e.ring_watch import RingWatch  # needs Swift
    newest = debian_root(NEWEST, ["etcd-server"])
    options = LabOptions(TOPOLOGY, 4, logs=logs, swift_root=debian_root(debian, SWIFT))
    with running_lab(options.with_parts(*PARTS)) as lab:
        layout, policy = lab.layout, lab.layout.policies[0]
        endpoint = start_etcd(lab, newest)
        swift = fetch(layout.on_proxy("proxy"), "/info")["swift"]["version"]
        etcd = fetch(layout.on_proxy("etcd"), "/version")["etcdserver"]
        require(swift.startswith(f"{SWIFT_OF_DEBIAN[debian]}.") and etcd.startswith("3.5."),
                f"this is Swift {swift} with etcd {etcd}")
        objects = ObjectSet(lab, "versions").fill(60)
        watch = RingWatch(lab, policy, "versions", objects.names())
        start_agents(lab)
        daemon = Daemon(lab, {"classify": {"seconds": 1}, "balance": {"window_seconds": 3},
                              "etcd": {"endpoints": [endpoint]}}).start()
        daemon.classified_devices()
        lab.restart_proxy(read_steering=True)
        with objects.under_load(80):
            proposal = rollout.propose(daemon, windows=2)
        lab.drain()
        lab.services.start(*lab.movers)
        with objects.under_load(65, rate=10, **MIX) as load:
            job = daemon.post(f"proposals/{proposal['id']}/approve", alpha=0.5)
            rollout.follow(daemon, job["rollout"], say, timeout_s=120)
        watch.finished.set()
        load.require_no_errors("during the rollout")
        require(watch.steps >= 2 and not watch.violations,
                f"{watch.steps} steps, with these faults: {watch.violations}")
        require(rings.validated_dispersion(layout.builder(policy)) == 0, "dispersion was lost")
        return (f"Swift {swift}, etcd {etcd}: {watch.steps} steps, "
                f"{load.report['all']['requests']} requests, {objects.verify()} objects verified")


def sign_in(logs):
    root = debian_root(NEWEST, [*SWIFT, "python3-keystone", "python3-keystonemiddleware"])
    with running_lab(LabOptions(part_power=4, logs=logs, swift_root=root)) as lab, \
            lab.limits_lifted():
        environment = Keystone(lab, root, TOKEN_LIFE_S).start("proxy2")
        record = lab.layout.root / "keystone.jsonl"

        def load(verb, *options, expect=0, **changes):
            done = subprocess.run(
                [bacos_binary(), "load", verb, record, "--json", *options],
                env=environment | changes, capture_output=True, text=True, timeout=120)
            require(done.returncode == expect, f"bacos load {verb}: {done.stdout}{done.stderr}")
            return done.stderr if expect else json.loads(done.stdout)["all"]["requests"]

        require("HTTP 401" in load("fill", expect=1, OS_PASSWORD="wrong"), "a wrong password")
        load("fill", "--objects=20", "--clients=2")
        requests = load("run", "--rate=10", "--warm-up=0", f"--seconds={2.5 * TOKEN_LIFE_S}")
        return (f"{requests} requests while tokens expired, "
                f"{load('verify', '--clients=2')} objects verified")


def main():
    checks = [*map(str, SWIFT_OF_DEBIAN), "keystone"]
    parser = argparse.ArgumentParser(prog="./run versions", description=__doc__.split("\n\n")[0])
    parser.add_argument("checks", nargs="*", metavar="CHECK", help=f"of {', '.join(checks)}")
    parser.add_argument("--logs", type=Path, metavar="DIR", help="keep the servers' logs here")
    arguments = parser.parse_args()
    if unknown := set(arguments.checks) - set(checks):
        parser.error(f"no such check: {', '.join(unknown)}")
    if reason := why_no_lab():
        raise LabError(f"no lab on this machine: {reason}")
    outcomes = {}
    for check in arguments.checks or checks:
        name = "Keystone" if check == "keystone" else f"Debian {check}"
        logs = arguments.logs and arguments.logs / check
        say(f"{name}...")
        try:
            outcomes[name] = sign_in(logs) if check == "keystone" else roll_out(int(check), logs)
        except LabError as error:
            say(f"{name}: {error}")
            outcomes[name] = "FAILED"
    print_departures(departures(LabOptions().with_parts(*PARTS)))
    print_table(list(outcomes.items()))
    return int("FAILED" in outcomes.values())


if __name__ == "__main__":
    run_program(main)
