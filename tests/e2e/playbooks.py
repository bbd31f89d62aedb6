"""The Ansible role and the playbook for steps from git, on real Swift.

`role` installs the agents, the daemon and the plug-in's settings. The lab has no systemd and takes
no package, so it starts the services itself, from the files that the role wrote.
`git` is the trial of refresh.py with no daemon: only the playbook runs, again and again.
"""
import argparse
import contextlib
import json
import os
import re
import secrets
import shutil
import sys
import time

from deploy.lab.cluster import LabOptions, running_lab, why_no_lab
from deploy.lab.console import print_table, run_program, say
from deploy.lab.host import PROJECT_ROOT, bacos_binary, run, wait_until
from deploy.lab.live_routing import top
from deploy.lab.load import ObjectSet
from deploy.lab.services import Service
from tests.e2e import refresh
from tests.e2e.refresh import require
from tests.e2e.ring_watch import RingWatch


class Ansible:
    def __init__(self, lab, variables, proxy_variables=None):
        def hosts(members):
            return {"hosts": {host.address: {
                "bacos_swift_dir": host.swift_dir, "bacos_devices_dir": host.devices,
                "bacos_config_dir": host.folder / "bacos-etc",
                "bacos_agent_settings": {"agent": {"state_dir": host.folder / "agent-state"}},
            } for host in members}}

        self.lab = lab
        self.inventory = lab.layout.root / "inventory.json"
        self.variables = {"ansible_connection": "local", "ansible_become": False,
                          "ansible_python_interpreter": sys.executable, **variables}
        self.inventory.write_text(json.dumps({
            "swift_proxy": {**hosts(lab.layout.proxies), "vars": proxy_variables or {}},
            "swift_storage": hosts(lab.layout.nodes.values())}, default=str))

    def play(self, playbook):
        home = self.lab.layout.root / "ansible"
        return run(*self.lab.services.in_lab([
            "env", "LC_ALL=C.UTF-8", "ANSIBLE_PIPELINING=1", f"ANSIBLE_HOME={home}",
            f"ANSIBLE_REMOTE_TEMP={home}/tmp", "ansible-playbook", "-i", self.inventory,
            "-e", json.dumps(self.variables, default=str),
            PROJECT_ROOT / "deploy" / "ansible" / playbook]))


def try_role(lab):
    layout, proxy = lab.layout, lab.layout.proxy
    ansible = Ansible(lab, {
        "bacos_mode": "managed", "bacos_manage_package": False, "bacos_manage_services": False,
        "bacos_group": "root", "bacos_swift_group": "root", "bacos_proxies": [proxy.address],
        "bacos_agent_port": layout.ports["agent"], "bacos_agent_token": layout.agent_token,
        "bacos_admin_token": secrets.token_hex(16),
    }, {
        "bacos_daemon": True, "bacos_plugin": True,
        "bacos_proxy_config": proxy.folder / "proxy-server.conf",
        "bacos_plugin_settings": {"bacos_state_dir": proxy.folder / "bacos"},
        "bacos_settings": {
            "state_dir": layout.root / "state", "cluster": {"builder_dir": layout.builders},
            "api": {"listen": layout.endpoint("api")}, "classify": {"seconds": 1, "size_mib": 4},
            "telemetry": {"statsd": layout.endpoint("statsd")}}})
    ansible.play("install.yml")
    require(not re.search(r"changed=[1-9]", ansible.play("install.yml")), "it changed files again")

    config = proxy.folder / "bacos-etc" / "bacos.toml"
    lab.services.kill("proxy")
    lab.services.start("proxy", *(lab.services.define(Service(
        f"agent-{host.name}",
        [bacos_binary(), "agent", "--config", host.folder / "bacos-etc" / "agent.toml"],
        (host.address, layout.ports["agent"]))) for host in layout.hosts))
    lab.services.start(lab.services.define(
        Service("daemon", [bacos_binary(), "daemon", "--config", config], layout.on_proxy("api"))))

    def measured_disks():
        listing = json.loads(run(bacos_binary(), "devices", "--config", config, "--json"))
        return sum(bool(device["class"]) for device in listing["devices"])

    time.sleep(1)
    wait_until(lambda: measured_disks() == len(lab.disks), "the disks to be measured", 120, 1)
    with ObjectSet(lab, "test").fill(30).under_load(100, clients=2):
        seen = top(lab, 3)["disks"]
    require(seen, "the plug-in timed no disk")
    say(f"The daemon had {len(lab.disks)} disks measured through the agents, the plug-in timed "
        f"{len(seen)}, and a second run of the role changed nothing.")


def checkout_of_builders(lab):
    """The lab's builders become a clone of a new repository."""
    checkout, origin = lab.layout.builders, lab.layout.root / "origin.git"
    shutil.copyfile(lab.layout.proxy.swift_dir / "swift.conf", checkout / "swift.conf")
    run("git", "init", "--bare", "-b", "main", origin)
    for words in (["init", "-b", "main"], ["config", "user.name", "lab"],
                  ["config", "user.email", "lab@example.org"], ["remote", "add", "origin", origin],
                  ["add", "."], ["commit", "-m", "Start"], ["push", "-u", "origin", "main"]):
        run("git", "-C", checkout, *words)
    return checkout, origin


def play_until_done(ansible, timeout_s):
    deadline_s = time.monotonic() + timeout_s
    for runs in range(1, 100):
        states = re.findall(r'\(item=(\S+)\) => \{\s*"msg": "(.*)"', ansible.play("step.yml"))
        say("; ".join(f"{ring}: {state.strip()}" for ring, state in states))
        if states and all(state.strip() == "done" for _, state in states):
            return runs
        require(time.monotonic() < deadline_s, "it did not end")


def try_git_mode(lab, timeout_s):
    contents = refresh.Contents(lab)
    checkout, origin = checkout_of_builders(lab)
    ansible = Ansible(lab, {
        "bacos_checkout": checkout, "bacos_rings_dir": ".",
        "bacos_command": bacos_binary(), "bacos_step_options": ["--alpha", "1"]})
    (checkout / "cluster.yaml").write_text(refresh.cluster_file(lab, True))
    run("git", "-C", checkout, "add", "cluster.yaml")
    run("git", "-C", checkout, "commit", "-m", "Refresh")
    plan = json.loads(run(bacos_binary(), "cluster", "plan", checkout / "cluster.yaml",
                          "--swift-dir", checkout, "--json"))
    watches = [RingWatch(lab, policy, policy.name, contents.sets[policy.name].names())
               for policy in lab.layout.policies]
    with contextlib.ExitStack() as stack:
        loads = [stack.enter_context(objects.under_load(80, clients=2, think_ms=400))
                 for objects in contents.sets.values()]
        lab.disks[refresh.FAILED].unmount()
        started_s = time.monotonic()
        runs = play_until_done(ansible, timeout_s)
        seconds = time.monotonic() - started_s
        refresh.require_nothing_on_what_left(lab)
        contents.require_whole_databases()
    objects = contents.await_late_writes()
    for watch in watches:
        watch.finished.set()
        require(watch.steps and not watch.violations, f"{watch.steps} steps: {watch.violations}")
    require(not any("wrong content" in load.report["failures"] for load in loads),
            "a client read wrong bytes")
    subjects = run("git", "-C", origin, "log", "--reverse", "--format=%s").splitlines()
    print_table([["commits that were pushed"], *([subject] for subject in subjects)])
    for name, load in zip(contents.sets, loads):
        say(f"{name}: {load.report['all']['requests']} requests succeeded; failed: "
            f"{load.report['failures'] or 'none'}.")
    say(f"The plan was to move {plan['replicas_to_move']} replicas. After {runs} runs of the "
        f"playbook and {seconds:.0f} s, {objects} objects and all containers and accounts are "
        "whole and on their primaries, and nothing is on what left.")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", choices=("role", "git"))
    parser.add_argument("--timeout", type=float, default=600, metavar="SECONDS")
    arguments = parser.parse_args()
    if reason := why_no_lab() or (not shutil.which("ansible-playbook") and "Ansible is missing"):
        print(f"SKIPPED: the playbooks on real Swift, since {reason}.")
        return 0
    os.environ["GIT_CONFIG_GLOBAL"] = os.devnull
    if arguments.only != "git":
        with running_lab(LabOptions(part_power=4)) as lab:
            try_role(lab)
    if arguments.only != "role":
        with running_lab(LabOptions(**refresh.OPTIONS)) as lab:
            try_git_mode(lab, arguments.timeout)
            say("Departures from Swift's defaults: " + "; ".join(lab.departures()))
    return 0


if __name__ == "__main__":
    run_program(main)
