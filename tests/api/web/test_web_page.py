"""The web page in Chromium, by keyboard alone, against the real control loop."""
import json
import re

from selenium.webdriver.common.keys import Keys

from tests.api.serving import OPERATOR_TOKEN, VIEWER_TOKEN, wait_for
from tests.cli.mock_swift import KEY, USER, MockSwift
from tests.cli.experiments.test_replay import PROFILE, SHORT

MARKUP = "</script><img src=x onerror=alert(1)><!--"


def luminance(colour):
    channels = [int(part) / 255 for part in re.findall(r"\d+", colour)[:3]]
    return sum(share * ((channel + 0.055) / 1.055) ** 2.4
               for share, channel in zip((0.2126, 0.7152, 0.0722), channels))


def test_an_operator_approves_and_pauses(browser, serve):
    daemon = serve()
    daemon.propose()
    browser.sign_in(daemon.url, OPERATOR_TOKEN)
    browser.wait_for_text(".proposal", "Predicted throughput")
    browser.activate("Approve")
    browser.press(Keys.ESCAPE)
    wait_for(lambda: not browser.texts("dialog *"))
    assert daemon.get("/v1/rollouts")["rollouts"] == []

    browser.activate("Approve")
    browser.press("10", Keys.TAB, "from the page", Keys.ENTER)
    browser.wait_for_text(".rollout", "running")
    browser.activate("Pause")
    browser.wait_for_text(".gate", "Next step held (paused)")
    assert browser.script("return document.activeElement.innerText") == "Resume"
    (rollout,) = daemon.get("/v1/rollouts")["rollouts"]
    assert (rollout["state"], rollout["actor"], rollout["alpha"]) == ("paused", "ops", 0.1)
    browser.wait_for_text("#history", "from the page")
    assert browser.errors() == []


def test_a_viewer_sees_everything_in_both_themes_and_can_change_nothing(browser, serve):
    daemon = serve("--note", MARKUP)
    daemon.propose()
    browser.sign_in(daemon.url, "wrong")
    browser.wait_for_text("#trouble", "does not know that token")
    browser.press(VIEWER_TOKEN, Keys.ENTER)
    browser.wait_for_text(".server", MARKUP)
    assert browser.texts("button:not(#questions *)") == ["Sign out"]
    assert len(browser.texts(".server tbody tr")) == daemon.get("/v1/status")["totals"]["disks"]
    assert len(browser.texts(".heat td")) == len(daemon.get("/v1/matrix")["cells"]) > 0
    assert browser.script("return Object.values(Chart.instances)"
                          ".map(chart => chart.data.datasets[0].data.length > 0)") == [True] * 3
    fetched = browser.script("return performance.getEntriesByType('resource').map(e => e.name)")
    assert [url for url in fetched if not url.startswith(daemon.url)] == []

    for theme in ("light", "dark"):
        browser.set_theme(theme)
        card, *texts = map(luminance, browser.script("""
            const style = (selector) => getComputedStyle(document.querySelector(selector));
            return [style(".card").backgroundColor,
                    ...["h2", ".muted", ".good", ".active"].map((s) => style(s).color)]"""))
        assert (card > 0.5) == (theme == "light")
        assert all((max(card, text) + 0.05) / (min(card, text) + 0.05) >= 4.5 for text in texts)
    assert browser.errors() == []


def test_ten_thousand_disks(browser, serve):
    daemon = serve("--disks", 10000, speed=1)
    last = daemon.get("/v1/devices")["devices"][-1]
    browser.sign_in(daemon.url, VIEWER_TOKEN)
    browser.wait_for_text(".pager", "1–9 of")
    assert "Disks\n10,000" in browser.texts("#summary")[0]
    assert browser.script("return document.querySelectorAll('*').length") < 10000
    browser.activate("Next")
    browser.wait_for_text(".pager", "10–18 of")
    browser.tab_to("Search the disks")
    browser.press(f"{last['host']}/{last['device']} ")
    wait_for(lambda: browser.texts(".server h3") == [last["host"]])
    assert browser.errors() == []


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
