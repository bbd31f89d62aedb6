"""The Ansible role and the playbook for steps from git, on real Swift.

`role` installs the agents, the daemon and the plug-in's settings. The lab has no systemd and takes
no package, so it starts the services itself, from the files that the role wrote.
`playbook` drains a disk by running step.yml again and again.
`refresh` is the trial of refresh.py with no daemon. It calls `bacos cluster step` and copies the
rings itself, since Ansible would take most of a small machine.
"""
import argparse
import collections
import contextlib
import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import time

from deploy.lab import rings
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


def try_playbook(lab):
    objects = ObjectSet(lab, "test").fill(30)
    checkout, origin = checkout_of_builders(lab)
    file = checkout / "cluster.yaml"
    run(bacos_binary(), "cluster", "import", "--swift-dir", checkout, "--out", file)
    file.write_text(file.read_text().replace("zone: 1,", "zone: 1, disks: {slow1: drain},"))
    run("git", "-C", checkout, "add", file)
    run("git", "-C", checkout, "commit", "-m", "Drain a disk")
    ansible = Ansible(lab, {
        "bacos_checkout": checkout, "bacos_rings_dir": ".",
        "bacos_command": bacos_binary(), "bacos_step_options": ["--alpha", "1"]})

    def state_after_a_run():
        (state,) = re.findall(r'"msg": "(.*)"', ansible.play("step.yml"))
        say(f"object: {state}")
        return state.split()[0]

    require([state_after_a_run(), state_after_a_run()] == ["written", "waiting"],
            "it did not wait for the replicators")
    with lab.limits_lifted():
        lab.services.start(*lab.movers)
        wait_until(lambda: state_after_a_run() == "done", "the drain to end", 180, 1)
    require(not list(lab.disks["slow1"].path.glob("objects/*/*/*/*.data")), "slow1 is not empty")
    for host in lab.layout.hosts:
        require((host.swift_dir / "object.ring.gz").read_bytes()
                == (checkout / "object.ring.gz").read_bytes(), f"{host.name} lacks the last ring")
    subjects = run("git", "-C", origin, "log", "--reverse", "--format=%s").splitlines()
    say(f"{objects.verify()} objects are whole. The pushed commits: {'; '.join(subjects)}.")


def step_until_done(lab, file, timeout_s):
    """Returns the replicas that each step of each ring moved."""
    moved, told = collections.defaultdict(list), {}

    def is_done():
        ran = subprocess.run(
            [bacos_binary(), "cluster", "step", file, "--swift-dir", lab.layout.builders, "--json",
             "--swift-conf", lab.layout.proxy.swift_dir / "swift.conf", "--alpha", "0.5"],
            capture_output=True, text=True)
        require(ran.returncode < 2 and '"rings"' in ran.stdout, ran.stderr)
        report = json.loads(ran.stdout)
        require(report["acceptable"], ran.stdout)
        for name in report["written"]:
            rings.install(lab.layout, lab.layout.builders / name, name)
        for ring in report["rings"]:
            name, step = ring["ring"], ring["step"]
            if step["status"] == "written":
                moved[name].append(step["replicas_moved"])
            if told.get(name) != (step["status"], step["reason"]):
                told[name] = step["status"], step["reason"]
                say(f"{name}: {step['status']} {step['reason']}")
        return report["done"]

    wait_until(is_done, "the rings to match the file", timeout_s, 3)
    return moved


def try_refresh(lab, timeout_s):
    contents = refresh.Contents(lab)
    file = lab.layout.root / "cluster.yaml"
    file.write_text(refresh.cluster_file(lab, True))
    plan = json.loads(run(bacos_binary(), "cluster", "plan", file, "--swift-dir",
                          lab.layout.builders, "--swift-conf",
                          lab.layout.proxy.swift_dir / "swift.conf", "--json"))
    watches = [RingWatch(lab, policy, policy.name, contents.sets[policy.name].names())
               for policy in lab.layout.policies]
    with contextlib.ExitStack() as stack:
        loads = [stack.enter_context(objects.under_load(80, clients=2, think_ms=400))
                 for objects in contents.sets.values()]
        lab.disks[refresh.FAILED].unmount()
        started_s = time.monotonic()
        moved = step_until_done(lab, file, timeout_s)
        seconds = time.monotonic() - started_s
        refresh.require_nothing_on_what_left(lab)
        contents.require_whole_databases()
    objects = contents.await_late_writes()
    for watch in watches:
        watch.finished.set()
        require(watch.steps and not watch.violations, f"{watch.steps} steps: {watch.violations}")
    require(not any("wrong content" in load.report["failures"] for load in loads),
            "a client read wrong bytes")
    print_table([["ring", "replicas to move, as planned", "moved in each step"], *(
        [ring["ring"], ring["replicas_to_move"], json.dumps(moved[ring["ring"]])]
        for ring in plan["rings"])])
    for name, load in zip(contents.sets, loads):
        say(f"{name}: {load.report['all']['requests']} requests succeeded; failed: "
            f"{load.report['failures'] or 'none'}.")
    say(f"The rings matched the file after {seconds:.0f} s. {objects} objects and all containers "
        "and accounts are whole and on their primaries, and nothing is on what left.")
    say("Departures from Swift's defaults: " + "; ".join(lab.departures()))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", choices=("role", "playbook", "refresh"))
    parser.add_argument("--timeout", type=float, default=600, metavar="SECONDS")
    arguments = parser.parse_args()
    if reason := why_no_lab() or (not shutil.which("ansible-playbook") and "Ansible is missing"):
        print(f"SKIPPED: the playbooks on real Swift, since {reason}.")
        return 0
    os.environ["GIT_CONFIG_GLOBAL"] = os.devnull
    for name, options, trial in (
            ("role", {"part_power": 4}, try_role), ("playbook", {"part_power": 4}, try_playbook),
            ("refresh", refresh.OPTIONS, lambda lab: try_refresh(lab, arguments.timeout))):
        if arguments.only in (None, name):
            say(f"The trial '{name}' starts.")
            with running_lab(LabOptions(**options)) as lab:
                trial(lab)
    return 0


if __name__ == "__main__":
    run_program(main)
