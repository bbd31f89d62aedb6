"""Durations offline: `bacos plan --timings` and `bacos advise write-time --observed`."""
import json

import pytest

from tests.cli import stock_plans as stock


@pytest.fixture
def plan(bacos, tmp_path):
    builder = stock.stock_builder(stock.MIXED, 3, part_power=7)
    builder.save(str(tmp_path / "object.builder"))
    (tmp_path / "devices.csv").write_text(
        stock.device_list(builder, [disk[2] for disk in stock.MIXED], 0.0001))

    def run(*options, expect=0):
        return bacos.run("plan", "object.builder", "--devices", "devices.csv", "--clients", 25,
                         "--reads", 80, "--out", "plan", *options, cwd=tmp_path, expect=expect)
    return run


def test_one_plans_steps_calibrate_another(plan, tmp_path):
    def seconds_of(step):
        return 4000 + 100 * step["rated_seconds"]

    earlier = [json.loads(plan("--json", "--alpha", alpha).stdout) for alpha in (0.1, 1)]
    assert earlier[1]["estimated_seconds"] is None and earlier[1]["least_seconds"] > 2 * 3600
    (tmp_path / "timings.json").write_text(json.dumps({
        "version": 1, "object_bytes": earlier[0]["rated_object_bytes"],
        "steps": [{"rated_seconds": step["rated_seconds"], "seconds": seconds_of(step),
                   "receiving": step["receiving"]}
                  for each in earlier for step in each["steps"]]}))
    later = json.loads(plan("--json", "--timings", "timings.json", "--object-kb", 64).stdout)
    for step in later["steps"]:
        assert step["estimated_seconds"] == pytest.approx(seconds_of(step), rel=0.05)
    assert later["estimated_seconds"] == pytest.approx(sum(map(seconds_of, later["steps"])),
                                                       rel=0.05)
    assert "all take about" in plan("--timings", "timings.json").stdout


def test_bad_timings_leave_the_earlier_plan(plan, tmp_path):
    plan()
    (tmp_path / "timings.json").write_text(
        '{"version": 1, "object_bytes": 1, "steps": [{"rated_seconds": "long", "seconds": 1}]}')
    assert "timings.json: step 1" in plan("--timings", "timings.json", expect=2).stderr
    assert (tmp_path / "plan" / "step-01.builder").exists()


def test_many_steps_sort_by_name(plan, tmp_path):
    steps = json.loads(plan("--json", "--alpha", 0.001).stdout)["steps"]
    names = [step["builder"] for step in steps]
    assert len(names) > 99
    assert names == sorted(path.name for path in (tmp_path / "plan").glob("*.builder"))


def test_measured_writes_calibrate_the_write_time(bacos):
    def seconds(*options, mib=400, kib=100):
        return bacos.json("advise", "write-time", "--senders", 1, "--receivers", 4,
                          "--mib-per-sender", mib, "--request-kib", kib, "--stripe-kib", kib,
                          *options)["synced_seconds"]

    observed = ("--observed", "1,10,10,26", "--observed", "1,4000,4000,130")
    assert seconds(*observed, mib=10, kib=10) == pytest.approx(26)
    assert seconds(*observed, mib=4000, kib=4000) == pytest.approx(130)
    assert 100 < seconds(*observed) < 120 and seconds() < 10


@pytest.mark.parametrize("observed, cause", [
    ("1,10,10", "--observed 1,10,10"), ("1,10,-1,5", "--observed"), ("0.5,1,1,5", "--observed"),
    ("1,10000,1024,0.1", "faster than the links")])
def test_a_bad_measured_write_is_refused(bacos, observed, cause):
    assert cause in bacos.run("advise", "write-time", "--senders", 1, "--receivers", 4,
                              "--mib-per-sender", 1, "--observed", observed, expect=2).stderr
