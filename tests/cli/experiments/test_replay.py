"""`bacos replay` against a mock proxy."""
import json
import signal
import subprocess
import time
from collections import Counter

import pytest

from tests.cli.mock_swift import KEY, USER, MockSwift

SHORT = ("--seconds", 0.3, "--warm-up", 0, "--objects", 5)


def phase(clients, read_share, object_bytes, requests, weight_share):
    return {"clients": clients, "read_share": read_share, "object_bytes": object_bytes,
            "requests_per_second": requests / 100, "seconds": 100, "weight_share": weight_share}


def profile_of(*phases):
    return {"version": 1, "phases": phases, "policies": {}, "hot_partitions": [], "hours": []}


PROFILE = profile_of(phase(4, 1, 3000, 2000, 0.6), phase(2, 0, 1000, 3500, 0.35),
                     phase(1, 1, 77, 500, 0.05))


@pytest.fixture
def swift():
    with MockSwift() as server:
        server.delay_s = {"GET": 0.01, "PUT": 0.01}
        server.login = {"ST_AUTH": server.url + "/auth/v1.0", "ST_USER": USER, "ST_KEY": KEY}
        yield server


@pytest.fixture
def profile(tmp_path):
    path = tmp_path / "profile.json"
    path.write_text(json.dumps(PROFILE))
    return path


@pytest.fixture
def replay(bacos, swift, profile):
    def run(*options, expect=0):
        return bacos.run("replay", profile, *SHORT, *options, env=swift.login, expect=expect)
    return run


def test_the_heaviest_phases_stand_in_for_the_whole(replay, swift, tmp_path):
    swift.objects["/v1/a/bacos-replay/theirs"] = b"not ours"
    result = json.loads(replay("--json", "--html", tmp_path / "replay.html").stdout)
    reading, writing, light = result["phases"]
    assert light["measured"] is None and not light["chosen"]
    assert len({path for method, path in swift.requests if method == "GET"}) == 5
    for played in (reading, writing):
        assert played["estimated_seconds"] == pytest.approx(
            played["requests"] / played["measured"]["requests_per_second"])
    assert light["estimated_seconds"] == pytest.approx(reading["estimated_seconds"])
    assert result["estimate"]["seconds"] == pytest.approx(
        sum(each["estimated_seconds"] for each in result["phases"]))
    assert result["estimate"]["played_weight_share"] == pytest.approx(0.95)
    assert list(swift.objects) == ["/v1/a/bacos-replay/theirs"]
    assert "showReport(replayView)" in (tmp_path / "replay.html").read_text()


def test_a_record_keeps_the_objects_for_the_next_run(replay, bacos, swift, tmp_path):
    record = tmp_path / "objects.jsonl"
    assert "would take" in replay("--record", record).stdout
    assert set(map(len, swift.objects.values())) == {3000, 1000}
    swift.requests.clear()
    swift.concurrency.clear()
    replay("--record", record, "--weight", 50)
    assert set(Counter(method for method, _ in swift.requests)) == {"GET"}
    assert max(swift.concurrency) == 4
    bacos.run("load", "delete", record, env=swift.login)
    assert not swift.objects


def test_a_sparse_phase_keeps_its_pauses(replay, profile):
    profile.write_text(json.dumps(profile_of(phase(0.001, 1, 10, 2, 1))))
    assert json.loads(replay("--json").stdout)["estimate"]["seconds"] == pytest.approx(100, abs=2)


def test_failed_requests_are_a_finding(replay, swift):
    swift.fault = lambda number: (503,) if number == 8 else None
    done = replay("--json", expect=1)
    assert json.loads(done.stdout)["errors"] == 1 and "503" in done.stderr


def test_no_estimate_without_an_answer(replay, swift):
    swift.fault = lambda number: (503,) if swift.requests[number - 1][0] == "GET" else None
    assert "no estimate" in replay(expect=1).stdout
    assert not swift.objects


def test_a_failed_fill_leaves_nothing(replay, swift):
    swift.fault = lambda number: (507,) if swift.requests[number - 1][1].endswith("-3") else None
    assert "could not write the objects for phase 1" in replay(expect=1).stderr
    assert not swift.objects


def test_an_interruption_deletes_the_objects(bacos, swift, profile):
    process = subprocess.Popen([bacos.path, "replay", profile, "--objects=5", "--json"],
                               env=swift.login, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    while len(swift.requests) < 20 and process.poll() is None:
        time.sleep(0.01)
    process.send_signal(signal.SIGINT)
    result = json.loads(process.communicate(timeout=30)[0])
    assert (process.returncode, result["interrupted"], result["estimate"]) == (1, True, None)
    assert not swift.objects


def test_a_dry_run_contacts_nothing(replay, swift):
    assert "the first 2 phases" in replay("--dry-run").stdout
    assert not swift.containers


@pytest.mark.parametrize("content, cause", [
    ("{", "profile.json"),
    (json.dumps({"version": 2, "phases": []}), "not a profile"),
    (json.dumps(profile_of()), "no traffic"),
    (json.dumps(profile_of(phase(1, 1.5, 10, 10, 1))), "profile.json: phase 1"),
    (json.dumps(profile_of(phase(5000, 1, 10, 10, 1))), "--scale"),
    (json.dumps(profile_of(phase(1, 1, 1e12, 10, 1))), "more than Swift takes"),
])
def test_a_bad_profile_is_refused_before_any_request(replay, swift, profile, content, cause):
    profile.write_text(content)
    assert cause in replay(expect=2).stderr
    assert not swift.containers


@pytest.mark.parametrize("option", ["--html", "--record"])
def test_the_profile_is_never_overwritten(replay, swift, profile, option):
    replay(option, profile, expect=2)
    assert json.loads(profile.read_text()) == json.loads(json.dumps(PROFILE))
    assert not swift.containers
