"""What holds on every view of the web page, in Chromium, against the real control loop."""
import os
import re
import signal

from selenium.webdriver.common.keys import Keys

from tests.api.serving import ENDLESS_ALPHA, VIEWER_TOKEN, wait_for

MARKUP = "</script><img src=x onerror=alert(1)><!--"
VIEWS = {"Overview": "Fullest disk", "Disks": "IOPS", "Changes": "Predicted throughput",
         "Questions": "Daily cycle", "History": "Proposal"}
COMMANDS = re.compile("Plan now|Approve|Reject|Add disks|Review|Pause|Drain")


def luminance(colour):
    channels = [int(part) / 255 for part in re.findall(r"\d+", colour)[:3]]
    return sum(share * ((channel + 0.055) / 1.055) ** 2.4
               for share, channel in zip((0.2126, 0.7152, 0.0722), channels))


def refreshes(browser):
    return browser.script("return performance.getEntriesByType('resource')"
                          ".filter(entry => entry.name.endsWith('/v1/whoami')).length")


def test_a_viewer_sees_every_view_in_both_themes_and_can_change_nothing(browser, serve):
    daemon = serve("--note", MARKUP)
    daemon.propose()
    browser.sign_in(daemon.url, "wrong")
    browser.wait_for_text("#trouble", "does not know that token")
    browser.press(VIEWER_TOKEN, Keys.ENTER)
    for view, text in VIEWS.items():
        browser.click(view)
        browser.wait_for_text("main", text)
        assert browser.driver.current_url.endswith(f"#/{view.lower()}")
        assert not COMMANDS.search(" ".join(browser.texts("button")))
        assert not re.search(r"\b1 (moves|disks|steps)|\de-\d|undefined|null|NaN",
                             browser.texts("main")[0])
    browser.driver.back()
    browser.driver.back()
    browser.wait_for_text("main", VIEWS["Changes"])
    assert len(browser.texts(".heat td")) == len(daemon.get("/v1/matrix")["cells"]) > 0
    browser.click("Disks")
    browser.wait_for_text("#disk-table", MARKUP)
    fetched = browser.script("return performance.getEntriesByType('resource').map(e => e.name)")
    assert [url for url in fetched if not url.startswith(daemon.url)] == []

    for theme in ("light", "dark"):
        browser.set_theme(theme)
        card, *texts = map(luminance, browser.script("""
            const style = (selector) => getComputedStyle(document.querySelector(selector));
            return [style(".card").backgroundColor, ...["h2", ".muted", ".pill.warn:not(.solid)",
                    ".pill.active:not(.solid)"].map((s) => style(s).color)]"""))
        assert (card > 0.5) == (theme == "light")
        assert all((max(card, text) + 0.05) / (min(card, text) + 0.05) >= 4.5 for text in texts)
    assert browser.errors() == []


def test_every_view_fits_a_phone_and_no_column_is_squeezed(browser, serve):
    daemon = serve("--note", "WD-" + "X" * 90 + " in the third bay from the left")
    daemon.propose()
    browser.visit(daemon.url, "overview")
    for width in (360, 800):
        browser.set_width(width)
        for view, text in VIEWS.items():
            browser.click(view)
            browser.wait_for_text("main", text)
            wait_for(lambda: browser.script("return document.documentElement.scrollWidth") <= width,
                     5)
        browser.click("Disks")
        assert browser.script("""return [...document.querySelectorAll("#disk-table strong, .pill")]
            .filter(e => e.getBoundingClientRect().height > 24).map(e => e.innerText)""") == []
    assert browser.errors() == []


def test_a_refresh_keeps_focus_selection_scrolling_and_typed_input(browser, troubled):
    daemon = troubled(speed=100)
    browser.visit(daemon.url, "disks?search=127.1.0.&sort=-latency")
    browser.click("Tick 127.1.0.5/d2")
    browser.script("""getSelection().selectAllChildren(
        document.querySelector('[data-key="127.1.0.5/d2"] strong')); scrollTo(0, 300)""")
    daemon.suffer("ill 127.1.0.5/d2")
    browser.wait_for_text("#disk-table tbody tr:first-child", "slow disk")
    assert browser.script("""const box = document.activeElement;
        return [box.ariaLabel, box.checked, String(getSelection()), scrollY]"""
                          ) == ["Tick 127.1.0.5/d2", True, "127.1.0.5/d2", 300]

    browser.click("Drain…")
    browser.type_into("reason", "half a tho")
    seen = refreshes(browser)
    wait_for(lambda: refreshes(browser) > seen)
    browser.press("ught")
    assert browser.find("reason").get_property("value") == "half a thought"
    browser.press(Keys.ESCAPE)
    browser.click("History")
    browser.click("Disks")
    assert browser.find("Search the disks").get_property("value") == "127.1.0."
    assert browser.find("Tick 127.1.0.5/d2").is_selected()


def test_a_frozen_daemon_is_noticed_and_its_commands_are_not_silent(browser, serve):
    daemon = serve()
    rollout = daemon.post("/v1/rebalance", {"alpha": ENDLESS_ALPHA})["rollout"]
    browser.visit(daemon.url, "changes")
    browser.wait_for_text("#age", "s old")
    browser.find("Pause")
    os.kill(daemon.pid, signal.SIGSTOP)
    browser.click("Pause")
    browser.wait_for_text("#messages", "Pause: the daemon has not answered")
    browser.wait_for_text("#trouble", "The daemon does not answer. What you see is old")
    assert int(browser.texts("#age")[0].split()[1]) >= 5
    assert "grayscale" in browser.script("return getComputedStyle(dashboard).filter")

    os.kill(daemon.pid, signal.SIGCONT)
    browser.wait_for_text("#messages", f"Rollout {rollout} is paused")
    browser.find("Resume")
    assert browser.texts("#trouble") == [""]
    daemon.process.kill()
    daemon.process.wait()
    browser.click("Resume")
    browser.wait_for_text("#messages", "it is not known whether this was done")
    browser.wait_for_text("#trouble", "The daemon cannot be reached")
