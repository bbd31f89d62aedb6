"""Reports that are one file, in Chromium."""
import json

from tests.cli.mock_swift import KEY, USER, MockSwift
from tests.cli.experiments.test_replay import PROFILE, SHORT


def test_a_plan_is_one_file(browser, bacos, tmp_path):
    builder, devices = tmp_path / "o.builder", tmp_path / "d.csv"
    bacos.run("ring", "create", builder, 8, 3, 0)
    rows = ["ip,device,iops,capacity_gb,used_gb"]
    for node in (1, 2, 3):
        for name, iops in (("<b>hdd", 100), ("ssd", 1000)):
            bacos.run("ring", "add", builder, f"r1z{node}-127.0.0.{node}:6200/{name}", 100)
            rows.append(f"127.0.0.{node},{name},{iops},100,10")
    bacos.run("ring", "rebalance", builder)
    devices.write_text("\n".join(rows))
    bacos.run("plan", builder, "--devices", devices, "--clients", 25, "--reads", 80,
              "--out", tmp_path / "out", "--html")
    browser.driver.get((tmp_path / "out" / "plan.html").as_uri())
    browser.wait_for_text("main", "Predicted throughput")
    assert sum("<b>hdd" in row for row in browser.texts("tr")) == 3
    assert browser.script("return performance.getEntriesByType('resource').length") == 0
    assert browser.errors() == []


def test_a_replay_is_one_file(browser, bacos, tmp_path):
    (tmp_path / "<b>.json").write_text(json.dumps(PROFILE))
    with MockSwift() as swift:
        bacos.run("replay", tmp_path / "<b>.json", *SHORT, "--html", tmp_path / "replay.html",
                  env={"ST_AUTH": swift.url + "/auth/v1.0", "ST_USER": USER, "ST_KEY": KEY})
    browser.driver.get((tmp_path / "replay.html").as_uri())
    browser.wait_for_text("main", "6,000 requests")
    assert "<b>.json" in browser.texts("h1")[0] and len(browser.texts("tbody tr")) == 3
    assert browser.errors() == []
