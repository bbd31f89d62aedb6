"""The commands that talk to a daemon, as an operator types them."""
import csv
import json
import os
import pty
import subprocess

import pytest

from tests.api.serving import (ENDLESS_ALPHA, OPERATOR_TOKEN, VIEWER_TOKEN, free_port, running,
                               wait_for)

fast = pytest.mark.parametrize("daemon", [{"speed": 1000}], indirect=True, ids=["fast"])
AWKWARD_NOTE = '=1+1,"\x1b[31m<b>'


@pytest.fixture
def daemon(serve, monkeypatch, request):
    started = serve("--note", AWKWARD_NOTE, **getattr(request, "param", {}))
    monkeypatch.setenv("BACOS_URL", started.url)
    monkeypatch.setenv("BACOS_TOKEN", OPERATOR_TOKEN)
    monkeypatch.delenv("NO_COLOR", raising=False)
    return started


def test_every_route_has_a_verb_with_an_example(bacos, daemon):
    other_names = {"matrix": "weights", "proposal": "proposals", "rollout": "rollouts",
                   "advise_write_time": "advise write-time", "cluster": "cluster status",
                   "cluster_review": "cluster apply", "map": "devices", "moves": "rollouts"}
    for item in daemon.get("/v1/openapi.json")["paths"].values():
        for operation in item.values():
            verb = other_names.get(operation["operationId"], operation["operationId"])
            verb = verb.replace("_", " ")
            assert f"Examples:\n  bacos {verb}" in bacos.run(*verb.split(), "--help").stdout


def test_reading_as_text_and_as_json(bacos, daemon):
    daemon.propose()
    for verb, text, key in [
            ("status", "awaits approval", "policies"), ("devices", "active", "devices"),
            ("classes", "IOPS above", "classes"), ("nodes", "127.", "nodes"),
            ("workload", "requests/s", "history"), ("weights", "clients", "cells"),
            ("proposals", "bacos approve", "proposals"), ("whoami", "ops (operator)", "role"),
            ("proposals", "downtime a year", "proposals"),
            ("metrics", "bacos_leader 1", "text"), ("openapi", "/v1/status", "paths")]:
        assert text in bacos.run(verb).stdout, verb
        assert bacos.json(verb)[key], verb
    assert bacos.run("alerts").stdout == "No alerts.\n"


def test_rejecting_and_approving(bacos, daemon):
    rejected = daemon.propose()
    bacos.run("reject", rejected)
    assert "stale" in bacos.run("approve", rejected, expect=1).stderr
    job = bacos.json("propose")
    assert "done" in bacos.run("job", job["id"]).stdout
    rollout = bacos.json("approve", job["proposal"], "--alpha", "auto")["rollout"]
    assert bacos.json("rollouts", rollout)["automatic_alpha"]


@fast
def test_from_rebalance_to_rollback(bacos, daemon):
    first = bacos.json("rebalance", "--alpha", ENDLESS_ALPHA, "--reason", AWKWARD_NOTE)["rollout"]
    wait_for(lambda: daemon.get(f"/v1/rollouts/{first}")["steps"])
    bacos.run("pause")
    assert "paused" in bacos.run("rollouts").stdout
    bacos.run("resume")
    bacos.run("cancel")
    history = bacos.run("history", "--limit", 1000).stdout
    assert "=1+1" in history and "\x1b" not in history

    assert "no rollout is running" in bacos.run("cancel", expect=1).stderr
    back = bacos.run("rollback", first, "--watch")
    assert "100%" in back.stderr and "is done" in back.stdout


@fast
def test_drain_says_when_it_is_safe_to_unplug(bacos, daemon):
    assert "safe_to_unplug" in bacos.run("drain", "d0", "--watch").stdout
    (disk,) = bacos.json("devices", "safe_to_unplug")["devices"]
    assert [ring["replicas"] for ring in disk["rings"]] == [0]


def test_the_csv_export_keeps_notes_as_text(bacos, daemon):
    rows = list(csv.DictReader(bacos.run("devices", "--csv").stdout.splitlines()))
    assert "'" + AWKWARD_NOTE in [row["note"] for row in rows]
    assert all(float(row["iops"]) > 0 and float(row["capacity_gb"]) > 0 for row in rows)


@fast
def test_watch_prints_each_new_document(bacos, daemon):
    with running(bacos.path, "status", "--watch", "--json", stdout=subprocess.PIPE) as process:
        first, second = (json.loads(process.stdout.readline()) for _ in range(2))
    assert second["cycles"] > first["cycles"]


def test_colour_only_on_a_terminal(bacos, daemon):
    assert "\x1b" not in bacos.run("status").stdout
    ours, theirs = pty.openpty()
    subprocess.run([bacos.path, "nodes"], stdout=theirs, check=True)
    assert b"\x1b[1mhost" in os.read(ours, 4096)
    os.close(ours)
    os.close(theirs)


def test_failures_name_their_cause(bacos, daemon, tmp_path, monkeypatch):
    viewer = tmp_path / "viewer.token"
    viewer.write_text(VIEWER_TOKEN + "\r\n", encoding="utf-8-sig")
    for arguments, code, cause in [
            (["rebalance", "--token-file", viewer], 1, "needs the operator role"),
            (["rebalance", "--alpha", "fast"], 2, "alpha must be"),
            (["rollouts", 999], 2, "no recent rollout 999"),
            (["status", "--url", f"127.0.0.1:{free_port()}"], 1, "is it running?"),
            (["status", "--url", "http://a b"], 2, "is not a URL")]:
        assert cause in bacos.run(*arguments, expect=code).stderr
    monkeypatch.delenv("BACOS_TOKEN")
    assert "set BACOS_TOKEN" in bacos.run("metrics", expect=1).stderr


@fast
def test_a_drain_can_be_followed_until_the_disk_has_left_the_ring(bacos, daemon):
    first = daemon.get("/v1/devices")["devices"][0]
    name = f"{first['host']}/{first['device']}"
    refused = bacos.run("replace", name, "/typo", expect=1)
    assert "has no disk typo" in refused.stderr
    assert "have left every ring" in bacos.run("drain", name, "--remove", "--watch").stdout
    assert name not in [f"{disk['host']}/{disk['device']}"
                        for disk in daemon.get("/v1/devices")["devices"]]
