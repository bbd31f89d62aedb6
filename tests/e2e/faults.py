"""Breaks real Swift and bacos in mid-rollout, under load, and checks that nothing is lost.

Run from the project's root: /usr/bin/python3 -m tests.e2e.faults [FAULT...]
"""
import argparse
import contextlib
import errno
import os
import shutil
import signal
import time
from dataclasses import replace
from pathlib import Path

from deploy.lab import rings
from deploy.lab.cluster import LabOptions, running_lab, why_no_lab
from deploy.lab.console import print_departures, print_table, run_program, say
from deploy.lab.deployment import Daemon, start_agents, start_etcd
from deploy.lab.errors import LabError
from deploy.lab.host import run, wait_until
from deploy.lab.load import ObjectSet
from deploy.lab.topology import MIXED

# Nothing is timed here, so the disks are twice as fast as the usual ones.
TOPOLOGY = replace(MIXED, disks=tuple(replace(disk, iops=2 * disk.iops) for disk in MIXED.disks),
                   classes={name: 2 * iops for name, iops in MIXED.classes.items()})
OBJECTS = 150
OUTAGE_S = 10
LEASE_S = 5
TAKEOVER_LIMIT_S = 30


def require(condition, complaint):
    if not condition:
        raise LabError(complaint)


def parent_in(stat):
    try:
        return int(stat.read_text().rpartition(") ")[2].split()[1])
    except OSError:
        return None


class Trial:
    """Two daemons, each with its own builders and a small disk, moving two policies at once."""

    def __init__(self, lab):
        from tests.e2e.ring_watch import RingWatch  # needs Swift
        self.lab, self.services = lab, lab.services
        policies = lab.layout.policies
        self.sets = [ObjectSet(lab, each.name, each.index).fill(OBJECTS) for each in policies]
        self.watches = [RingWatch(lab, policy, policy.name, objects.names())
                        for policy, objects in zip(policies, self.sets)]
        start_agents(lab, mover=True)
        etcd = start_etcd(lab)
        self.daemons = [self.start_daemon(suffix, etcd) for suffix in ("", "2")]

    def start_daemon(self, suffix, etcd):
        builders = shutil.copytree(self.lab.layout.builders, self.builder_folder(f"daemon{suffix}"))
        daemon = Daemon(self.lab, {
            "cluster": {"builder_dir": builders},
            "classify": {"seconds": 2},
            "balance": {"window_seconds": 4},
            # The lab has one proxy, which reports to the first daemon only. And the faults, not
            # the steps, are what slows clients here.
            "rollout": {"alpha": 0.12, "stale_seconds": 0, "max_harm_percent": 1000,
                        "mover": "agent"},
            "etcd": {"endpoints": [etcd], "lease_seconds": LEASE_S},
        }, suffix)
        daemon.state_dir.mkdir()
        run("mount", "-t", "tmpfs", "-o", "size=32m", "bacos-lab", daemon.state_dir)
        daemon.start().classified_devices()
        return daemon

    def builder_folder(self, daemon_name):
        return self.lab.layout.root / f"{daemon_name}-builders"

    def leader(self, among=None):
        found = []

        def elected():
            found[:] = [each for each in among or self.daemons if each.get("status")["is_leader"]]
            return len(found) == 1

        wait_until(elected, "one leader", TAKEOVER_LIMIT_S, every_s=0.2)
        return found[0]

    def policies(self, among=None):
        return self.leader(among).get("status")["policies"]

    def steps(self):
        return sum(watch.steps for watch in self.watches)

    def require_safety(self):
        violations = [each for watch in self.watches for each in watch.violations]
        require(not violations, "; ".join(violations))

    def begin_rollouts(self):
        with self.sets[0].under_load(80, clients=12), self.sets[1].under_load(80, clients=12):
            wait_until(lambda: all(each["workload"]["clients"] > 6 for each in self.policies()),
                       "the daemon to see both loads", 60, every_s=0.5)
            for policy in self.lab.layout.policies:
                say(self.leader().post("rebalance", policy=policy.index)["message"])
        self.services.start(*self.lab.movers)

    def await_step(self, among=None):
        """Returns just after a ring is published, so while its data is still on the way. When
        the rollouts have run out, the last one is rolled back to make more steps."""
        before = self.steps()

        def stepped():
            if self.steps() == before and not any(each["rollout"] for each in self.policies(among)):
                leader = self.leader(among)
                leader.post(f"rollouts/{leader.get('rollouts')['rollouts'][0]['id']}/rollback")
            return self.steps() > before

        try:
            wait_until(stepped, "the next step", 150, every_s=0.2)
        except LabError as error:
            raise LabError(f"{error}: {[each['gate'] for each in self.policies(among)]}") from None

    def require_standstill(self, after_s):
        """A step that had passed its gates may still land, for `after_s`."""
        time.sleep(after_s)
        before = self.steps()
        time.sleep(OUTAGE_S)
        require(self.steps() == before, "a step started during the fault")

    def require_gate(self, subject):
        wait_until(lambda: subject in str(self.leader().get("alerts")), f"an alert on {subject}",
                   60, every_s=0.2)
        self.require_standstill(after_s=1)
        status = self.leader().get("status")
        gates = [each["gate"] for each in status["policies"] if each["rollout"]]
        require(all(gates), f"a rollout does not say what it waits for: {status['policies']}")
        return f"an alert, no step; gates: {', '.join(sorted({gate['name'] for gate in gates}))}"

    def take_over_from(self, leader):
        started = time.monotonic()
        others = [each for each in self.daemons if each is not leader]
        self.leader(others)
        seconds = time.monotonic() - started
        self.await_step(others)
        return f"the other led after {seconds:.1f} s and made the next step"

    def finish(self):
        wait_until(lambda: not any(each["rollout"] for each in self.policies()),
                   "the rollouts to end", 600, every_s=1)
        states = [each["state"] for each in self.leader().get("rollouts")["rollouts"]]
        require(set(states) == {"done"}, f"the rollouts ended as {states}")

    def verify(self):
        wait_until(lambda: not any(objects.missing_copies() for objects in self.sets),
                   "writes that went to handoffs to reach their primaries", 180, every_s=2)
        for policy, objects, watch in zip(self.lab.layout.policies, self.sets, self.watches):
            builder = self.builder_folder(self.leader().name) / f"{policy.ring_name}.builder"
            require(rings.validated_dispersion(builder) == 0, f"{builder.name} lost dispersion")
            say(f"{policy.name}: {watch.steps} steps; all {objects.verify()} acknowledged objects "
                "read back byte for byte and are on all their primaries.")


def kill_daemon(trial):
    leader = trial.leader()
    trial.services.kill(leader.name)
    outcome = trial.take_over_from(leader)
    leader.start()
    return outcome


def kill_object_server(trial):
    trial.services.kill("object-fast2")
    outcome = trial.require_gate("fast2")
    trial.services.start("object-fast2")
    return outcome


def kill_agent(trial):
    trial.services.kill("agent-node1")
    outcome = trial.require_gate(trial.lab.layout.nodes[1].address)
    trial.services.start("agent-node1")
    return outcome


def kill_copy(trial):
    def copies():
        agents = [trial.services.pid(f"agent-{node.name}")
                  for node in trial.lab.layout.nodes.values()]
        return [int(stat.parent.name) for stat in Path("/proc").glob("[0-9]*/stat")
                if parent_in(stat) in agents]

    def kill_one():
        for pid in copies():
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
                return True
        return False

    wait_until(kill_one, "a copy to run", 150, every_s=0.05)
    trial.await_step()
    return "the next step followed"


def unmount_disk(trial):
    trial.lab.disks["fast3"].unmount()
    outcome = trial.require_gate("fast3")
    trial.lab.disks["fast3"].mount()
    return outcome


def fill_daemon_disk(trial):
    leader = trial.leader()
    ballast = leader.state_dir / "ballast"
    try:
        ballast.write_bytes(bytes(64 << 20))
    except OSError as error:
        require(error.errno == errno.ENOSPC, f"{ballast}: {error}")
    require(shutil.disk_usage(leader.state_dir).free == 0, "the disk did not fill")
    wait_until(lambda: "cycle_failed" in str(leader.get("alerts")), "an alert", 60, every_s=0.2)
    outcome = trial.take_over_from(leader)
    ballast.unlink()
    return f"an alert; {outcome}"


def freeze_leader(trial):
    leader = trial.leader()
    trial.services.send(leader.name, signal.SIGSTOP)
    outcome = trial.take_over_from(leader)
    trial.services.send(leader.name, signal.SIGCONT)
    wait_until(lambda: not leader.get("status")["is_leader"], "the thawed leader to step down")
    return outcome + "; the first stepped down"


def stop_etcd(trial):
    trial.services.kill("etcd")
    trial.require_standstill(after_s=2)
    wait_until(lambda: not any(each.get("status")["is_leader"] for each in trial.daemons),
               "the leader to step down")
    ObjectSet(trial.lab, "without-etcd").fill(10).verify()
    trial.services.start("etcd")
    return "no leader and no step; Swift served"


FAULTS = {fault.__name__.replace("_", "-"): fault for fault in (
    kill_daemon, kill_object_server, kill_agent, kill_copy, unmount_disk, fill_daemon_disk,
    freeze_leader, stop_etcd)}


def inflict(trial, names):
    outcomes = [["fault, in mid-step", "what happened"]]
    with contextlib.ExitStack() as stack:
        loads = [stack.enter_context(objects.under_load(80, clients=2, think_ms=400))
                 for objects in trial.sets]
        for name in names:
            trial.await_step()
            say(f"{name}...")
            outcomes.append([name, FAULTS[name](trial)])
            say(f"{name}: {outcomes[-1][1]}")
            trial.require_safety()
        say("The faults are over; the rollouts must now end by themselves.")
        trial.finish()
    print_table(outcomes)
    for policy, load in zip(trial.lab.layout.policies, loads):
        say(f"{policy.name}: {load.report['all']['requests']} requests succeeded; failed: "
            f"{load.report['failures'] or 'none'}.")
        require("wrong content" not in load.report["failures"], "a client read wrong bytes")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("faults", nargs="*", metavar="FAULT", help=f"of {', '.join(FAULTS)}")
    parser.add_argument("--logs", type=Path, metavar="DIR", help="keep the servers' logs here")
    arguments = parser.parse_args()
    if unknown := set(arguments.faults) - set(FAULTS):
        parser.error(f"no such fault: {', '.join(unknown)}")
    if reason := why_no_lab():
        print(f"SKIPPED: the faults on real Swift, since {reason}.")
        return 0
    with running_lab(LabOptions(TOPOLOGY, 5, erasure_coding=True, logs=arguments.logs)) as lab:
        say("Real Swift with a replicated and an erasure-coded policy, two daemons and etcd.")
        # A proxy shuns a disk for a minute after its last error. The faults follow one another
        # sooner, and would add up to more than one parity fragment can bear.
        lab.restart_proxy(read_steering=False, settings={"error_suppression_interval": 1})
        print_departures(lab.departures())
        trial = Trial(lab)
        trial.begin_rollouts()
        inflict(trial, arguments.faults or list(FAULTS))
        trial.verify()
        trial.require_safety()
        for watch in trial.watches:
            watch.finished.set()
        say("No ring went back, moved two replicas of a partition, or outran its data.")
    return 0


if __name__ == "__main__":
    run_program(main)
