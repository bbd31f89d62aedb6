"""Runs the manual's commands as they are printed, page by page, and follows its links."""
import contextlib
import re

import pytest

from deploy.lab.cluster import LabOptions, running_lab, why_no_lab
from deploy.lab.deployment import Daemon
from deploy.lab.load import login_environment
from deploy.lab.offline import SPEEDS, OfflinePlanner
from tests.api.serving import OPERATOR_TOKEN, simulated_daemon
from tests.manual.pages import PAGES, ROOT, commands_of, listing_of, run_as_printed, write_examples

NEED_SWIFT = ("classify", "training", "load", "evaluate", "replay")
BRIEFLY = "--warm-up 0 --seconds 0.5 --objects 16"


@pytest.mark.parametrize("page", sorted(p for p in PAGES if commands_of(p) and p not in NEED_SWIFT))
def test_offline_and_daemon_commands(bacos, page, tmp_path):
    if page != "ring":  # which starts from nothing
        write_examples(tmp_path)
    simulator = bacos.path.with_name("bacos-simulate")
    with simulated_daemon(simulator, tmp_path, "--disks", 12, "--speed", 500) as daemon:
        environment = {"BACOS_URL": daemon.url, "BACOS_TOKEN": OPERATOR_TOKEN}
        if page == "durations":  # which follows a rollout
            run_as_printed(bacos, "bacos rebalance --watch", tmp_path, {}, environment)
        for command in commands_of(page):
            ours = {"curl": "curl --fail-with-body --noproxy '*'",
                    "http://127.0.0.1:7480": daemon.url}
            if "approve" in command:
                ours.update({"approve 7": f"approve {daemon.propose()}"} if "bacos" in command
                            else {"/7/": f"/{daemon.propose()}/"})
            run_as_printed(bacos, command, tmp_path, ours, environment)
            if "--watch" in command:  # so that there is something to approve again
                latest = daemon.get("/v1/rollouts")["rollouts"][0]["id"]
                run_as_printed(bacos, f"bacos rollback {latest} --watch", tmp_path, {}, environment)


def test_commands_for_a_staging_cluster(bacos, tmp_path):
    if reason := why_no_lab():
        pytest.skip(f"no lab on this machine: {reason}")
    write_examples(tmp_path)
    with running_lab(LabOptions(part_power=4, ring_reload_s=0.2)) as lab:
        settings = {"cluster": {"staging": True}, "rollout": {"ring_reload_seconds": 0.4}}
        staging, production = Daemon(lab, settings), Daemon(lab, suffix="2")
        disks = lab.layout.topology.disks
        speeds = {disk.name: dict.fromkeys(SPEEDS, disk.iops) for disk in disks}
        plan = OfflinePlanner(lab, speeds).plan("plan", 80)
        for disk in disks:
            staging.command("classify", "--device", f"/{disk.name}", "--iops", disk.iops)
        (tmp_path / "trial.toml").write_text(
            re.sub(r"plan/step.*gz", plan["ring"], listing_of("evaluate", "# trial.toml"))
            .replace('"plan/', f'"{lab.layout.root}/plan/'))
        mounts = [disk.path for disk in lab.disks.values()]
        ours = {"staging.toml": staging.config, "production.toml": production.config,
                "/srv/node/sda": mounts[1],
                "/srv/node/sdb": f"{mounts[3]} --size-mib 2 --seconds 0.3",
                "--guided": f"--guided --clients 2 --reads 80 --step 0.25 {BRIEFLY}",
                "--objects 1500": "--objects 16",
                "--warm-up 10 --seconds 60": "--warm-up 0 --seconds 1",
                "--reads 50,80": f"--reads 80 --clients 2 --rounds 2 {BRIEFLY}",
                "replay profile.json": f"replay profile.json {BRIEFLY}"}
        for page in NEED_SWIFT:
            with contextlib.nullcontext() if page == "classify" else lab.limits_lifted():
                for command in commands_of(page):
                    run_as_printed(bacos, command, tmp_path, ours, login_environment(lab.layout),
                                   lab.services.in_lab)


def test_every_link_leads_somewhere_and_the_readme_lists_every_page():
    def anchors(text):
        return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")
                for heading in re.findall(r"^#+ (.*)", text, re.MULTILINE)}

    for page, text in PAGES.items():
        source = ROOT / (f"{page}.md" if page == "README" else f"docs/{page}.md")
        assert page == "README" or f"(docs/{page}.md)" in PAGES["README"]
        for name, anchor in re.findall(r"\]\(([^#):]*)#?([^):]*)\)", text):
            target = source.parent / name if name else source
            assert target.exists(), f"{page}: {name}"
            assert not anchor or anchor in anchors(target.read_text()), f"{page}: {name}#{anchor}"
