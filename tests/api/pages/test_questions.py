"""The operator's questions, asked of the real control loop: by command, report and web page."""
import gzip
import json

import pytest

from tests.api.serving import VIEWER_TOKEN, wait_for
from tests.manual.pages import write_examples

MARKUP_PART = "</script><b>ssd"
CATALOGUE = f"name,kind,price,capacity_gb,iops\n{MARKUP_PART},disk,300,2000,5000\nfe,proxy,9,,\n"
TIMES = "part,mttf_hours,mttr_hours\nproxy,99,1\n"


@pytest.fixture
def daemon(serve, monkeypatch, tmp_path):
    served = serve()
    monkeypatch.setenv("BACOS_URL", served.url)
    monkeypatch.setenv("BACOS_TOKEN", VIEWER_TOKEN)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "parts.csv").write_text(CATALOGUE, encoding="utf-16")
    (tmp_path / "times.csv").write_text(TIMES)
    return served


def drawn_charts(browser, within):
    """How many values each chart has, of those that have a size on the page."""
    return browser.script("""return Object.values(Chart.instances)
        .filter(chart => chart.canvas.closest(arguments[0]) && chart.width > 100)
        .map(chart => chart.data.datasets[0].data.length)""", within)


def test_the_live_answers_agree_with_the_cluster(bacos, daemon):
    status = daemon.get("/v1/status")
    disks = status["totals"]["disks"]
    profile = bacos.json("profile", "--live", "--out", "profile.json")
    assert 3 * disks <= profile["workload"]["clients"] <= 5 * disks
    assert json.load(open("profile.json")) == profile

    headroom = bacos.json("advise", "headroom", "--live", "--goal-ms", 1000)
    phase = headroom["phases"][0]
    assert len(headroom["devices"]) == len(phase["fills"]) == disks
    assert phase["now"]["fill"] == pytest.approx(status["totals"]["max_fill"], abs=0.01)
    peak = phase["now"]["prediction"]["peak_requests_per_second"]
    assert 0.8 * peak < phase["clients_within_goal"] <= peak  # Little's law, at one second

    availability = bacos.json("advise", "availability", "--live", "--times", "times.csv")
    assert availability["availability"] == pytest.approx(0.99, abs=1e-6)
    changed = daemon.get("/v1/advice/availability?mttf=proxy=99,disk=1000&mttr=proxy=11")
    assert changed["availability"] == pytest.approx(0.9, abs=1e-4)
    assert changed["times"][0] == dict(part="proxy", mttf_hours=99, mttr_hours=11)
    load = ["advise", "write-time", "--senders", 8, "--mib-per-sender", 64, "--disk-mib-s", 50]
    assert bacos.json(*load, "--live") == bacos.json(*load, "--receivers", disks)
    assert 'bacos_headroom_used_ratio{policy="0"}' in bacos.run("metrics").stdout


def test_a_question_that_cannot_be_answered_says_why(bacos, daemon, tmp_path):
    def refusal(*arguments):
        return bacos.run(*arguments, "--live", expect=2).stderr

    assert "does not balance policy 7" in refusal("profile", "--policy", 7)
    assert "--clients does not go with --live" in refusal("advise", "headroom", "--clients", 9)
    assert "times.csv" in refusal("advise", "hardware", "--catalogue", "times.csv")
    assert "not a web page" in refusal("advise", "availability", "--html", "times.csv")
    assert (tmp_path / "times.csv").read_text() == TIMES
    for body in ({}, {"catalogue": "x"}, {"catalogue": CATALOGUE, "budgt": 1},
                 {"catalogue": CATALOGUE, "reads": 101}):
        assert daemon.send("POST", "/v1/advice/hardware", body)[0] == 400


def test_each_answer_is_a_report_in_one_file(bacos, daemon, browser, tmp_path):
    for index, (command, text) in enumerate([
            (["profile"], "Daily cycle"), (["advise", "headroom"], "Runs out first"),
            (["advise", "availability"], "power supply"),
            (["advise", "write-time", "--senders", 8, "--mib-per-sender", 64], "Synced to disk"),
            (["advise", "hardware", "--catalogue", "parts.csv"], MARKUP_PART)]):
        report = tmp_path / f"{index}.html"
        bacos.run(*command, "--live", "--html", report)
        browser.driver.get(report.as_uri())
        browser.wait_for_text("main", text)
        assert browser.texts(".assumptions")
        assert all(wait_for(lambda: drawn_charts(browser, "main"), 10))
        assert browser.script("return performance.getEntriesByType('resource').length") == 0
        assert browser.errors() == []


def test_a_report_holds_its_inputs_and_warnings(bacos, browser, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_examples(tmp_path)
    whole = gzip.compress((tmp_path / "proxy.log").read_bytes())
    (tmp_path / "cut.log.gz").write_bytes(whole[:len(whole) // 3])
    cluster = "object.builder --devices devices.csv --clients 9 --reads 0.5"
    for command, texts in [
            ("profile cut.log.gz", ["only its first", "Errors", "When, in UTC", "of traffic"]),
            (f"advise headroom {cluster}", ["is a percentage", "Space has no known trend"]),
            ("advise availability --nodes 3 --mttr disk=72", ["72 h"]),
            (f"advise hardware {cluster} --catalogue parts.csv", ["Buy nothing"])]:
        bacos.run(*command.split(), "--html", "report.html", expect=None)
        browser.driver.get((tmp_path / "report.html").as_uri())
        for text in [*texts, f"bacos {command} --html report.html"]:
            browser.wait_for_text("main", text)
        (tmp_path / "report.html").unlink()


def test_a_viewer_asks_each_question_on_the_page(daemon, browser):
    browser.visit(daemon.url, "questions?ask=hardware", VIEWER_TOKEN)
    browser.type_into("catalogue", CATALOGUE)
    for question, text in [("What is my workload?", "Daily cycle"),
                           ("How much room is left?", "Runs out first"),
                           ("How long will it take?", "Synced to disk"),
                           ("How available is it?", "power supply")]:
        browser.click(question)
        browser.wait_for_text(".answer", text)
        assert all(wait_for(lambda: drawn_charts(browser, ".question:not([hidden])"), 10))
    browser.click("What should I buy?")
    assert browser.find("catalogue").get_property("value") == CATALOGUE
    browser.double_click("Ask")
    browser.wait_for_text(".answer:not(.outdated)", MARKUP_PART)
    browser.type_into("catalogue", "no table")
    browser.click("Ask")
    browser.wait_for_text(".question .notice", "atalogue")
    browser.wait_for_text(".answer.outdated", MARKUP_PART)
    browser.set_theme("dark")
    assert browser.script("return Object.values(Chart.instances)"
                          ".filter(chart => !chart.canvas.isConnected).length") == 0
    assert browser.errors() == []
