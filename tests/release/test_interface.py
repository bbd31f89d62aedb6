"""Nothing that a release offered has gone."""
import json
import subprocess
import time

import pytest

from tests.api.serving import free_port, wait_for
from tests.cli.mock_swift import MockSwift
from tests.release import facts, tour
from tests.release.cluster import service

# Words that need a rare state to appear. The others are provoked below.
RARE_WORDS = ["min_part_hours", "fill", "add_hardware", "cycle_failed", "doubtful_measurement",
              "lease_late", "order_blocked", "slow_disk", "headroom_space_seconds",
              "headroom_throughput_seconds"]
FAR_HOURS = time.strftime("%H:00-%H:30", time.gmtime(time.time() + 12 * 3600))
EVERY_KEY = """
version = 1
name = "a"
state_dir = "state"
history_days = 7
cluster = {swift_dir = "swift", builder_dir = "swift", policies = [0], proxies = [], staging = true}
telemetry = {statsd = "", proxy_logs = ["proxy.log"], log_template = ""}
[api]
listen = "127.0.0.1:7480"
tls_certificate = "crt"
tls_key = "key"
tokens = [{name = "a", role = "viewer", token = "b"}, {role = "operator", token_file = "token"}]
[agents]
enabled = true
port = 7481
token_file = "token"
tls = true
ca_file = "crt"
timeout_seconds = 2
[classify]
automatic = false
size_mib = 8
seconds = 2
queue_depth = 4
classes = {hdd = 0, ssd = 2000}
[balance]
mode = "auto"
strategy = "matrix"
matrix_file = "files/matrix.json"
max_fill_percent = 80
allow_dispersion_loss = true
read_steering = false
cycle_seconds = 1
window_seconds = 30
plan_seconds = 60
lasting_seconds = 600
[rollout]
alpha = "auto"
ring_reload_seconds = 16
max_error_percent = 2
max_response_ms = 500
max_harm_percent = 30
stale_seconds = 60
stalled_seconds = 600
move_mb_per_second = 5
allowed_hours = ["22:00-06:00"]
quiet_hours = 6
quiet_hours_when_approved = true
publish_command = ["true", "{ring}", "{host}"]
[etcd]
endpoints = []
prefix = "/other"
lease_seconds = 5
ca_file = "crt"
certificate_file = "crt"
key_file = "key"
"""
OTHER_CHOICES = {'mode = "auto"': 'mode = "propose"', '"matrix"': '"model"',
                 'alpha = "auto"': "alpha = 0.5", "enabled = true": "enabled = false"}
EVERY_AGENT_KEY = """[agent]
address = "127.0.0.1"
port = {port}
token_file = "token"
tls_certificate = "crt"
tls_key = "key"
swift_dir = "swift"
devices_dir = "node"
mount_check = true
state_dir = "agent-state"
probe_seconds = 1
parallel_measurements = 1
"""


def lost(release, name, present):
    return sorted(set((release / f"{name}.txt").read_text().splitlines()) - set(present))


def test_commands_flags_and_arguments(bacos, release):
    assert lost(release, "commands", tour.declared(bacos)) == []


def test_the_plug_ins_names_and_signatures(release):
    assert lost(release, "plugin", facts.plugin_facts(tour.plugin())) == []


def test_offline_commands_open_the_stored_files_and_keep_their_keys(bacos, release, cluster):
    with MockSwift() as swift:
        documents = tour.offline(bacos, cluster, swift)
    assert lost(release, "documents", tour.document_facts(documents)) == []
    assert facts.lost_values(json.loads((release / "reopened.json").read_text()), documents) == []
    assert documents[tour.OFFLINE[0]]["estimated_seconds"] > 0, "the timings were not used"


def test_routes_metrics_and_the_daemons_commands(bacos, release, cluster):
    with cluster.daemon(bacos.path) as api:
        assert lost(release, "daemon", tour.live(bacos, cluster, api)) == []


def test_configuration_keys(bacos, cluster):
    folder = cluster.folder
    (folder / "token").write_text("secret\n")
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=bacos",
                    "-keyout", "key", "-out", "crt"], cwd=folder, check=True, capture_output=True)

    def load(text, expect=0):
        cluster.config.write_text(text)
        return bacos.run("classify", "--config", cluster.config, "--show", expect=expect)

    load(EVERY_KEY)
    for choice, other in OTHER_CHOICES.items():
        load(EVERY_KEY.replace(choice, other))
    assert "etcd.gone" in load(EVERY_KEY + "gone = 1", expect=2).stderr
    port = free_port()
    (folder / "agent.toml").write_text(EVERY_AGENT_KEY.format(port=port))
    with service(("127.0.0.1", port), bacos.path, "agent", "--config", folder / "agent.toml"):
        pass


def wait_for_words(api, gate=None, alert=None):
    wait_for(lambda: gate is None or gate in tour.gates(api), 20)
    wait_for(lambda: alert is None
             or alert in [each["kind"] for each in api.get("/v1/alerts")["alerts"]], 20)


def test_the_words_for_faults_of_the_cluster(bacos, cluster):
    cluster.configure({"rollout.stalled_seconds": 0.1, "telemetry.proxy_logs": ["absent.log"]})
    with cluster.daemon(bacos.path) as api:
        wait_for_words(api, "arrival", "stalled_rollout")
        wait_for_words(api, alert="telemetry")
        assert 'bacos_alerts{kind="telemetry"} 1' in api.send("GET", "/metrics")[2]
        cluster.set_servers(mounted=False)
        wait_for_words(api, "disks", "dead_disk")
        cluster.set_servers(broken=True)
        wait_for_words(api, "nodes", "unreachable_node")
        cluster.set_servers(mounted=True, broken=False)
        (cluster.folder / "swift/object.builder").write_text("damaged")
        wait_for_words(api, "rings", "builder")
        for rollout in api.get("/v1/rollouts")["rollouts"][:2]:
            api.post(f"/v1/rollouts/{rollout['id']}/pause")
        wait_for_words(api, "paused")


@pytest.mark.parametrize("gate, status_code, settings", [
    ("telemetry", None, {"rollout.stale_seconds": 0.1}), ("errors", 503, {}),
    ("response_time", 200, {"rollout.max_response_ms": 1}),
    ("measuring", 200, {"balance.window_seconds": 600}),
    ("hours", 200, {"rollout.allowed_hours": [FAR_HOURS]})])
def test_the_words_for_waiting_on_clients(bacos, cluster, gate, status_code, settings):
    cluster.configure(settings)
    cluster.status_code = status_code
    cluster.set_servers(keeps=False)
    with cluster.daemon(bacos.path) as api:
        wait_for_words(api, gate)


def test_the_rare_words_are_still_in_the_program(bacos):
    """A compiler may copy a short text in two overlapping halves."""
    program = bacos.path.read_bytes()

    def is_there(word):
        return word.encode() + b"\0" in program or (
            8 < len(word) <= 16 and word[:8].encode() in program and word[-8:].encode() in program)

    assert [word for word in RARE_WORDS if not is_there(word)] == []
    assert not is_there("no_such_gate")


def test_a_loss_is_noticed_and_an_addition_is_not(release):
    commands = set((release / "commands.txt").read_text().splitlines()) | {"bacos new"}
    assert lost(release, "commands", commands - {"bacos plan --alpha"}) == ["bacos plan --alpha"]
    released = {"steps": [{"moves": 3, "alpha": 0.5}]}
    more = {"steps": [{"moves": 3, "alpha": 0.5, "new": 1}], "newer": 2}
    assert facts.lost_values(released, more) == []
    assert set(facts.key_facts("", released)) < set(facts.key_facts("", more))
    for less in ({"steps": []}, {"steps": [{"moves": 3}]}, {"steps": [{"moves": 4, "alpha": 0.5}]}):
        assert facts.lost_values(released, less)
