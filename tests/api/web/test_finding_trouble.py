"""An operator finds out on the web page what is wrong, and where."""
from selenium import webdriver

from tests.api.serving import wait_for


def listed(browser):
    return browser.texts("#disk-table tbody strong")


def test_the_first_screen_says_what_is_wrong_and_leads_to_the_disks(browser, troubled):
    daemon = troubled(speed=200)
    browser.visit(daemon.url, "overview")
    browser.wait_for_text(".headline", "of class slow are saturated, while the others run at")

    daemon.suffer("clients 5", "errors 37", "down 127.1.0.2")
    browser.wait_for_text(".headline.bad", "37% of the clients' requests fail.")
    assert browser.texts(".tile.bad .figure") == ["37%", "4"]
    assert browser.driver.title.startswith("Critical")
    browser.click("Show the disks")
    wait_for(lambda: listed(browser) == [f"127.1.0.2/d{slot}" for slot in range(4)])
    browser.click("Changes")
    browser.wait_for_text("#rings", "needs you")
    assert "nothing to do" not in browser.texts("main")[0].lower()

    daemon.suffer("clients 5")
    browser.click("Overview")
    browser.wait_for_text(".headline.good", "Nothing needs you")
    daemon.suffer("clients 40", "hot 90")
    browser.wait_for_text("#summary", "hot spot")
    daemon.suffer("clients 5", "growth 5000")
    browser.wait_for_text(".headline", "All 24 disks are up to 100% full.")
    assert browser.errors() == []


def test_a_slow_disk_is_found_by_sorting_and_on_the_map(browser, troubled):
    daemon = troubled(speed=100)
    daemon.suffer("ill 127.1.0.4/d1")
    browser.visit(daemon.url, "disks?sort=name")
    browser.click("Latency")
    browser.wait_for_text("#disk-table tbody tr:first-child", "slow disk")
    assert listed(browser)[0] == "127.1.0.4/d1"
    # Clients' reads are steered away from it, so only the others have a percentile.
    browser.wait_for_text("#disk-table tbody tr:first-child", "test read")
    browser.wait_for_text("#disk-table tbody tr:nth-child(2)", "p99")
    browser.click("Rating")
    browser.wait_for_text("#disk-table tbody tr:first-child", "500 IOPS")
    browser.click("Rating")
    browser.wait_for_text("#disk-table tbody tr:last-child", "500 IOPS")

    browser.click("Overview")
    browser.wait_for_text(".legend", "slow disk")
    canvas = browser.script("return document.querySelector('#overview canvas.map')")
    to_first_square = (20 - canvas.size["width"] // 2, 40 - canvas.size["height"] // 2)
    pointer = webdriver.ActionChains(browser.driver, duration=0)
    pointer.move_to_element_with_offset(canvas, *to_first_square).perform()
    browser.wait_for_text(".readout", "127.1.0.1/d0: load")
    pointer.click().perform()
    wait_for(lambda: {name.split("/")[0] for name in listed(browser)} == {"127.1.0.1"})
    assert browser.errors() == []


def test_any_disk_is_found_among_ten_thousand(browser, serve):
    daemon = serve("--disks", 10000, speed=1)
    browser.visit(daemon.url, "disks?sort=name")
    browser.wait_for_text(".pager", "1–50 of 10,000 disks")
    assert listed(browser)[1:3] == ["127.1.0.1/d1", "127.1.0.1/d2"]
    assert listed(browser)[20] == "127.1.0.2/d0"
    assert browser.script("return document.querySelectorAll('*').length") < 3000
    browser.click("Next")
    browser.wait_for_text(".pager", "51–100 of")
    for search, found in [("127.1.0.1", [f"127.1.0.1/d{slot}" for slot in range(20)]),
                          ("d9999r1z5-127.1.1.250:6200/d19", ["127.1.1.250/d19"]),
                          ("safe_to_unplug", [])]:
        browser.type_into("Search the disks", search)
        wait_for(lambda: listed(browser) == found)
    browser.wait_for_text("#disk-table", "No disk matches")
    assert browser.errors() == []
