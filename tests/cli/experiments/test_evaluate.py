"""`bacos evaluate` against a mock proxy and a real agent."""
import collections
import json
import signal
import statistics
import subprocess

import pytest
from swift.common.ring import RingData
from swift.common.utils import md5

from tests.cli.mock_swift import KEY, USER, MockRecon, MockSwift
from tests.cli.swift_node import DISKS, TOKEN, SwiftNode, eventually

QUICK = ("--clients", 2, "--objects", 16, "--warm-up", 0, "--seconds", 0.25, "--cool-down", 0)
WEIGHTS = {"version": 1, "policies": {"0": {"1": 4}}}
TODAY = {"name": "today"}
PLANNED = {"name": "<b>new", "ring": "next.ring.gz", "read_weights": "weights.json"}
T_OF_FOUR_PAIRS = 3.182446


class Staging:
    def __init__(self, bacos, node, swift):
        self.bacos, self.node, self.swift, self.folder = bacos, node, swift, node.folder
        self.original = self.table()
        foreign = node.new_builder()
        foreign.add_dev(dict(region=1, zone=9, ip="127.0.0.9", port=1, device="x", weight=0))
        foreign.get_ring().save(str(self.folder / "foreign.ring.gz"))
        node.new_builder(part_power=5).get_ring().save(str(self.folder / "larger.ring.gz"))
        node.next_ring()
        (self.folder / "weights.json").write_text(json.dumps(WEIGHTS))
        self.login = {"ST_AUTH": swift.url + "/auth/v1.0", "ST_USER": USER, "ST_KEY": KEY,
                      "PATH": "/usr/bin:/bin"}
        self.configure(staging="true")
        self.compare(TODAY, PLANNED)

    def configure(self, staging):
        (self.folder / "bacos.toml").write_text(
            f'state_dir = "state"\n[cluster]\nswift_dir = "swift"\nstaging = {staging}\n'
            f'proxies = ["127.0.0.1"]\n[agents]\nport = {self.node.agent_port}\n'
            f'token = "{TOKEN}"\n[rollout]\nring_reload_seconds = 0\n')

    def compare(self, *configurations):
        (self.folder / "trial.toml").write_text("".join(
            "[[configuration]]\n" + "".join(f"{k} = {json.dumps(v)}\n" for k, v in each.items())
            for each in configurations))

    def arguments(self, *options):
        return ["evaluate", "trial.toml", "--config", "bacos.toml", *map(str, QUICK + options)]

    def run(self, *options, expect=0):
        return self.bacos.run(*self.arguments(*options), cwd=self.folder, env=self.login,
                              expect=expect)

    def json(self, *options, expect=0):
        return json.loads(self.run("--json", *options, expect=expect).stdout)

    def table(self, file=None):
        return RingData.load(str(file or self.node.ring_file))._replica2part2dev_id

    def is_steered(self):
        file = self.node.swift_dir / "read-weights.json"
        return file.exists() and bool(json.loads(file.read_text())["policies"])

    def is_restored(self):
        return self.table() == self.original and not self.is_steered()

    def kept_runs(self):
        file = self.folder / "trial.runs.json"
        return json.loads(file.read_text())["runs"] if file.exists() else []


@pytest.fixture
def staging(bacos, tmp_path):
    node = SwiftNode(bacos, tmp_path)
    with MockSwift() as swift, MockRecon(node.object_port, DISKS), node.agent():
        yield Staging(bacos, node, swift)


def test_each_run_has_its_ring_weights_and_objects(staging):
    swift, seen = staging.swift, []

    def watch(number):
        seen.append((*swift.requests[number - 1], staging.table() != staging.original,
                     staging.is_steered()))
        swift.delay_s["GET"] = 0 if staging.is_steered() else 0.04

    swift.fault = watch
    report = staging.json("--rounds", 4)
    assert staging.is_restored() and swift.objects == {}
    assert [run["configuration"] == "today" for run in report["runs"]] == [1, 0, 0, 1, 0, 1, 1, 0]
    written_on = {path: moved for method, path, moved, _ in seen if method == "PUT"}
    assert all(moved == written_on[path] for _, path, moved, _ in seen)
    assert {each[2:] for each in seen if each[0] == "GET"} == {(False, False), (True, True)}

    today, planned = ([run["measures"]["read_mean_ms"] for run in report["runs"]
                       if run["configuration"] == each["name"]] for each in (TODAY, PLANNED))
    differences = [after - before for before, after in zip(today, planned)]
    measures = report["workloads"][0]["results"][1]["measures"]
    assert measures["read_mean_ms"]["difference"] == pytest.approx({
        "mean": statistics.mean(differences),
        "margin": T_OF_FOUR_PAIRS * statistics.stdev(differences) / 2})
    assert measures["error_percent"]["verdict"] == "not significant"
    moved = sum(len(set(new) - set(old)) for old, new in zip(
        zip(*staging.original), zip(*staging.table(staging.folder / "next.ring.gz"))))
    assert [each["replicas_moved"] for each in report["configurations"]] == [0, moved] != [0, 0]


def test_the_object_set_covers_every_partition_alike(staging):
    staging.compare(TODAY, {"name": "again"})
    report = staging.json("--rounds", 2, "--reads", 100, "--keep-objects")
    partitions = collections.Counter(
        md5(path.removeprefix("/v1").encode() + b"s").hexdigest()[0]
        for path in staging.swift.objects)
    assert list(partitions.values()) == [1] * 16
    assert report["workloads"][0]["results"][1]["measures"]["write_mean_ms"] is None


def test_verdicts_follow_the_intervals_and_the_measure(staging):
    staging.run("--rounds", 3)
    file = staging.folder / "trial.runs.json"
    kept = json.loads(file.read_text())
    for run in kept["runs"]:
        noise, planned = 50 * run["round"], run["configuration"] != "today"
        run["measures"].update(requests_per_second=noise + planned * (9 + run["round"]),
                               read_mean_ms=noise + planned * (9 + run["round"]),
                               write_mean_ms=noise + planned * run["round"] ** 2)
    file.write_text(json.dumps(kept))
    done = staging.run("--rounds", 3, "--html", "report.html")
    lines = [" ".join(line.split()) for line in done.stdout.splitlines()]
    for line in ("111.0 +/- 126.7 +11.0% +/- 2.5 better", "111.0 +/- 126.7 +11.0% +/- 2.5 worse",
                 "104.7 +/- 134.2 +4.7% +/- 10.0 not significant"):
        assert f"<b>new {line}" in lines
    assert "--restart" in done.stderr
    page = (staging.folder / "report.html").read_text()
    assert "evaluationView" in page and "<b>new" not in page


def test_a_configuration_may_have_its_own_proxy_and_its_errors_are_counted(staging):
    with MockSwift() as other:
        other.objects = staging.swift.objects
        other.fault = lambda number: (503,) if number % 2 else None
        staging.compare(TODAY, {"name": "other", "storage_url": other.url + "/v1/a"})
        today, failing = staging.json("--rounds", 2)["workloads"][0]["results"]
    assert today["errors"] == 0
    assert failing["errors"] == (len(other.requests) + 1) // 2
    assert failing["measures"]["error_percent"]["mean"] > 20


def test_a_failing_prepare_command_keeps_the_runs_and_restores(staging):
    staging.compare({**TODAY, "prepare": ["true"]},
                    {**PLANNED, "prepare": ["mkdir", "only $once"]})
    assert "<b>new: mkdir ended with 1" in staging.run(expect=1).stderr
    assert (staging.folder / "only $once").is_dir()
    assert len(staging.kept_runs()) == 2 and staging.is_restored()


def test_an_interrupted_evaluation_reports_and_resumes(staging):
    process = subprocess.Popen([staging.bacos.path, *staging.arguments("--json", "--rounds", 100)],
                               cwd=staging.folder, env=staging.login, stdout=subprocess.PIPE)
    try:
        eventually(lambda: len(staging.kept_runs()) >= 3)
    finally:
        process.send_signal(signal.SIGINT)
    first = json.loads(process.communicate()[0])
    assert process.returncode == 1 and first["interrupted"] and staging.is_restored()
    complete = first["workloads"][0]["rounds"]
    assert complete == len(first["runs"]) // 2
    assert staging.json("--rounds", complete + 1, "--dry-run")["runs"] == 2
    second = staging.json("--rounds", complete + 1)
    assert second["runs"][:-2] == first["runs"][:2 * complete] and not second["interrupted"]

    assert "--restart" in staging.run("--object-bytes", 1, expect=1).stderr
    assert staging.kept_runs() == second["runs"]
    assert len(staging.json("--object-bytes", 1, "--restart", "--rounds", 2)["runs"]) == 4


def test_refusals_and_bad_input_change_nothing(staging):
    def files():
        return {path: path.read_bytes() for path in staging.node.swift_dir.glob("*.*")}

    before = files()
    for second, named in [
            (TODAY, "differ"), ({"ring": "next.ring.gz"}, "name"),
            ({"name": "b", "rnig": "next.ring.gz"}, "rnig"),
            ({"name": "b", "ring": "absent.ring.gz"}, "absent.ring.gz"),
            ({"name": "b", "ring": "weights.json"}, "weights.json"),
            ({"name": "b", "ring": "foreign.ring.gz"}, "127.0.0.9/x"),
            ({"name": "b", "ring": "larger.ring.gz"}, "partition power"),
            ({"name": "b", "read_weights": "bacos.toml"}, "bacos.toml"),
            ({"name": "b", "storage_url": "127.0.0.1"}, "http"),
            ({"name": "b", "prepare": ["true"]}, "every configuration")]:
        staging.compare(TODAY, second)
        assert named in staging.run(expect=2).stderr
    staging.compare(TODAY)
    assert "has 1" in staging.run(expect=2).stderr
    staging.compare(TODAY, PLANNED)
    for options, named in [(("--rounds", 1), "--rounds"), (("--reads", "x"), "--reads"),
                           (("--html", "swift/object.builder"), "not a web page"),
                           (("--runs", "swift/object.builder", "--restart"), "not a file of runs"),
                           (("--runs", "weights.json", "--restart"), "not a file of runs")]:
        assert named in staging.run(*options, expect=2).stderr
    staging.configure(staging="false")
    assert "staging = true" in staging.run(expect=1).stderr
    assert files() == before and staging.swift.containers == {}
