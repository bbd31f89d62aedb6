"""An operator changes the cluster from the web page, and reads afterwards what happened."""
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.select import Select

from tests.api.serving import ENDLESS_ALPHA, OPERATOR_TOKEN, wait_for
from tests.release.cluster import STORED, Cluster

CLUSTER_FILE = """version: 1
rings:
  object: {part_power: 8, replicas: 3, min_part_hours: 0, port: 6200}
layouts:
  mixed:
    object: {disks: [d0, d1, d2, d3], weight: 4000}
servers:
""" + "".join(f"  - {{address: 127.1.0.{server + 1}, region: 1, zone: {server % 5 + 1},"
              " layout: mixed}\n" for server in range(6))


def logged(daemon, action):
    return daemon.get(f"/v1/history?action={action}")["entries"]


def disk_named(daemon, name):
    return next(iter(daemon.get(f"/v1/devices?search={name}")["devices"]), None)


def test_a_proposal_is_approved_and_paused_by_keyboard_alone(browser, serve):
    daemon = serve("--mover")
    daemon.propose()
    browser.sign_in(daemon.url, OPERATOR_TOKEN)
    browser.wait_for_text("#summary", "awaits approval")
    browser.activate("Go to the changes")
    browser.wait_for_text(".proposal", "From 18 disks")
    browser.activate("Approve…")
    browser.wait_for_text("dialog *", "will move from 18 disks to 6")
    browser.press(Keys.ESCAPE)
    wait_for(lambda: not browser.texts("dialog *"))
    assert daemon.get("/v1/rollouts")["rollouts"] == []

    browser.activate("Approve…")
    browser.press("10", Keys.TAB, "from the page", Keys.ENTER)
    browser.wait_for_text(".rollout", "running")
    browser.activate("Pause")
    browser.wait_for_text(".gate", "The next step waits (paused)")
    browser.wait_for_text(".copying", "Copying is paused")
    assert browser.script("return document.activeElement.innerText") == "Resume"
    (rollout,) = daemon.get("/v1/rollouts")["rollouts"]
    assert (rollout["state"], rollout["actor"], rollout["alpha"]) == ("paused", "ops", 0.1)
    assert "from the page" in logged(daemon, "approve")[0]["reason"]
    assert browser.errors() == []


def test_the_history_keeps_an_approval_in_reach_and_a_double_click_counts_once(browser, serve):
    daemon = serve(speed=500)
    order = {"alpha": ENDLESS_ALPHA, "reason": "ticket 7"}
    rollout = daemon.post("/v1/rebalance", order)["rollout"]
    wait_for(lambda: len(logged(daemon, "step")) >= 2)
    for _ in range(13):
        daemon.post(f"/v1/rollouts/{rollout}/pause")
        daemon.post(f"/v1/rollouts/{rollout}/resume")
    browser.visit(daemon.url, "changes")
    browser.double_click("Pause")
    browser.find("Resume")
    browser.click("Roll back…")
    browser.wait_for_text("dialog *", "A new rollout will move up to")
    browser.double_click("Roll back")
    browser.wait_for_text(".rollout", "A rollback with")
    assert (len(logged(daemon, "pause")), len(logged(daemon, "resume"))) == (14, 13)
    assert len(logged(daemon, "rollback")) == 1
    wait_for(lambda: not daemon.get("/v1/rollouts")["rollouts"][0]["active"])

    browser.click("History")
    wait_for(lambda: len(browser.texts("#history tbody tr")) == 25)
    assert "approve" not in browser.texts("#history .pill")
    while "approve" not in browser.texts("#history .pill"):
        page = browser.texts("#history tbody tr")
        browser.click("Older")
        wait_for(lambda: browser.texts("#history tbody tr") != page)
    browser.driver.refresh()
    browser.wait_for_text("#history .pill", "approve")
    Select(browser.find("Kind of entry")).select_by_visible_text("Steps")
    wait_for(lambda: set(browser.texts("#history .pill")) == {"step"})
    Select(browser.find("Kind of entry")).select_by_visible_text("What people did")
    browser.type_into("Search the history", "ticket 7")
    wait_for(lambda: browser.texts("#history .pill") == ["start", "approve"])
    assert browser.errors() == []


def test_a_disk_is_drained_until_it_is_safe_to_unplug(browser, serve):
    daemon = serve("--trouble", "clients 5", speed=1000)
    browser.visit(daemon.url, "disks")
    browser.click("Tick every disk on this page")
    browser.click("Drain…")
    browser.click("Drain")
    browser.wait_for_text("#confirm-outcome", "needs 3 disks, and 0 would be left")
    browser.click("Back")
    browser.click("Untick")

    replicas = disk_named(daemon, "127.1.0.3/d1")["rings"][0]["replicas"]
    browser.click("Tick 127.1.0.3/d1")
    browser.click("Drain…")
    browser.wait_for_text("dialog *", "Drain 127.1.0.3/d1?")
    browser.wait_for_text("dialog *", f"{replicas} replicas (")
    browser.click("Drain")
    browser.wait_for_text("#disk-table tbody tr:first-child", "safe to unplug")
    browser.click("Changes")
    browser.wait_for_text("#leaving", "127.1.0.3/d1")
    browser.wait_for_text(".rollout .moving", f"127.1.0.3/d1 {replicas} → 0 replicas")
    browser.click("Overview")
    browser.wait_for_text(".headline", "Disk 127.1.0.3/d1 is safe to unplug.")
    assert browser.errors() == []


def test_a_dead_disk_is_evacuated_and_a_new_one_added(browser, troubled):
    daemon = troubled("--trouble", "clients 5", "--trouble", "spare 127.1.0.2/new", speed=1000)
    daemon.suffer("dead 127.1.0.2/d0")
    browser.visit(daemon.url, "overview")
    browser.wait_for_text(".headline", "Disk 127.1.0.2/d0 is dead.")
    browser.click("Show the disks")
    browser.click("Tick 127.1.0.2/d0")
    browser.click("Drain…")
    browser.wait_for_text("dialog *", "cannot be drained, only evacuated")
    browser.click("Back")
    browser.click("Evacuate…")
    browser.wait_for_text("dialog *", "will be rebuilt from the other copies")
    browser.click("Evacuate")
    wait_for(lambda: disk_named(daemon, "127.1.0.2/d0")["state"] == "safe_to_unplug")

    browser.click("Add disks…")
    browser.press("r1z2-127.1.0.2:6200/new", Keys.TAB, "4000", Keys.ENTER)
    browser.wait_for_text("#messages", "127.1.0.2/new will be measured")
    wait_for(lambda: disk_named(daemon, "127.1.0.2/new")["rings"][0]["replicas"] > 0)
    assert browser.errors() == []


def test_a_disk_is_replaced_in_every_ring_and_a_mistyped_one_is_refused(browser, serve):
    # Or the next rollout, which removes the old disk, might already have taken its place.
    daemon = serve("--databases", "--trouble", "clients 5", "--trouble", "spare 127.1.0.2/new",
                   "--trouble", "stuck", speed=200)
    browser.visit(daemon.url, "disks?search=127.1.0.2")
    browser.click("Tick 127.1.0.2/d0")
    browser.click("Replace…")
    browser.press("127.1.0.2/nwe", Keys.ENTER)
    browser.wait_for_text("#confirm-outcome", "Nothing was changed")
    assert not browser.find("force").is_selected()
    browser.type_into("new", "127.1.0.2/new", Keys.ENTER)
    browser.wait_for_text("#disk-table", "127.1.0.2/new")
    browser.click("Changes")
    wait_for(lambda: sum("127.1.0.2/new 0 →" in line for line in browser.texts(".moving li")) == 3)
    assert browser.texts("#rings h2")[1:] == ["Account ring", "Container ring"]
    assert browser.errors() == []


def test_a_change_to_the_cluster_file_is_reviewed_before_it_is_applied(browser, serve, tmp_path):
    daemon = serve("--mode", "git", "--trouble", "clients 5", speed=100)
    browser.visit(daemon.url, "changes")
    browser.type_into("file", "version: 1\nrnigs: {}")
    browser.click("Review")
    browser.wait_for_text("#review .bad", "cluster.yaml:2: the file has the unknown key")

    edited = tmp_path / "site.yaml"
    edited.write_text(CLUSTER_FILE.replace("zone: 3,", "zone: 3, disks: {d1: drain},"), "utf-16")
    browser.find("Open a cluster file").send_keys(str(edited))
    browser.wait_for_text("#review", "1 disk to drain")
    assert sum("127.1.0.3" in row and "drain" in row for row in browser.texts("#review tr")) == 1
    browser.find("file").send_keys("# an edit that nobody has reviewed")
    assert browser.texts("#review button") == []
    assert daemon.get("/v1/cluster")["file"] is None

    browser.click("Review")
    browser.click("Apply…")
    browser.wait_for_text("dialog *", "1 disk to drain")
    browser.click("Apply")
    browser.wait_for_text("#file-in-force", "site.yaml is in force")
    browser.wait_for_text("#summary", "is ready for you to deploy")
    assert disk_named(daemon, "127.1.0.3/d1")["state"] == "draining"

    browser.click("Stop following it…")
    browser.click("Stop following it")
    browser.wait_for_text("#file-in-force", "No cluster file is in force")
    assert daemon.get("/v1/cluster")["file"] is None
    assert browser.errors() == []


def test_a_drain_is_released(browser, serve):
    daemon = serve("--trouble", "clients 5", "--trouble", "stuck")
    daemon.post("/v1/devices/drain", {"devices": ["127.1.0.3/d1"]})
    browser.visit(daemon.url, "disks")
    browser.click("Tick 127.1.0.3/d1")
    browser.click("Release…")
    browser.wait_for_text("dialog *", "Data that has moved stays where it is")
    browser.click("Release")
    wait_for(lambda: disk_named(daemon, "127.1.0.3/d1")["state"] == "active")
    assert browser.errors() == []


def test_a_disputed_partition_is_accepted(browser, bacos, tmp_path):
    with Cluster(tmp_path, STORED) as cluster:
        cluster.servers[0].keeps = True  # an object that the other nodes lack
        with cluster.daemon(bacos.path) as daemon:
            browser.visit(daemon.url, "changes")
            browser.wait_for_text(".held summary", "cannot move")
            browser.driver.find_element(By.CSS_SELECTOR, ".held summary").click()
            browser.wait_for_text(".held td", "suffix abc")
            browser.click("Accept…")
            browser.wait_for_text("dialog *", "although the copies differ")
            browser.click("Accept")
            (entry,) = wait_for(lambda: logged(daemon, "accept"))
            assert entry["actor"] == "ops"
            assert browser.errors() == []


def test_a_plan_is_asked_for_and_rejected_and_a_rollout_is_cancelled(browser, serve):
    daemon = serve()
    daemon.post(f"/v1/proposals/{daemon.propose()}/reject")
    browser.visit(daemon.url, "changes")
    browser.click("Plan now")
    browser.click("Reject…")
    browser.click("Reject")
    wait_for(lambda: len(logged(daemon, "reject")) == 2)

    daemon.post("/v1/rebalance", {"alpha": ENDLESS_ALPHA})
    browser.click("Cancel rollout…")
    browser.click("Cancel rollout")
    wait_for(lambda: daemon.get("/v1/rollouts")["rollouts"][0]["state"] == "cancelled")
    assert browser.errors() == []


def test_signing_out_forgets_the_token(browser, serve):
    browser.sign_in(serve().url, OPERATOR_TOKEN)
    browser.click("Sign out")
    wait_for(lambda: browser.texts("#sign-in"))
    assert browser.script("return sessionStorage.getItem('bacos-token')") is None
    assert browser.texts("#dashboard") == []
