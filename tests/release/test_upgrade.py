"""A new daemon carries on where the released one stopped, and nodes are upgraded one by one.

BACOS_RELEASED_BIN may name a released `bacos`, to run the mixed pairs with the real thing.
"""
import base64
import csv
import json
import os
import shutil
from unittest import mock

import pytest
from swift.common.ring import RingData

from tests.api.serving import free_port, wait_for
from tests.cli.swift_node import skip_unless_measurable
from tests.release import facts, tour
from tests.release.cluster import HOSTS, Cluster, agent, call, make_node, real_etcd
from tests.release.recording import comparable, replay


def stored(release, name):
    return json.loads((release / name).read_text())


def assert_remembers(api, release):
    wait_for(lambda: tour.gates(api)[:2] == ["arrival"] * 2, 20)
    released, present = stored(release, "remembered.json"), tour.remembered(api)
    present["history"] = present["history"][-len(released["history"]):]
    assert facts.lost_values(released, present) == []


def assert_carries_on(api, cluster):
    def states():
        return [api.get(f"/v1/rollouts/{each['id']}")["state"] for each in under_way]

    under_way = [each for each in api.get("/v1/rollouts")["rollouts"] if each["active"]]
    cluster.set_servers(keeps=False)
    wait_for(lambda: states() == ["done", "done"], 30)
    wait_for(lambda: api.get("/v1/devices?search=safe_to_unplug")["devices"], 20)
    for host in HOSTS:
        ring = RingData.load(str(cluster.folder / host / "swift/object-1.ring.gz"))
        assert 0 not in {device for row in ring._replica2part2dev_id for device in row}


def test_the_database_opens_whole_and_its_rollouts_end(bacos, release, cluster):
    run = tour.runner(bacos, cluster)
    with cluster.daemon(bacos.path) as api:
        assert_remembers(api, release)
        assert_carries_on(api, cluster)
    run("train --config ../bacos.toml --export exported.csv")
    imported, exported = (sorted(float(row["response_ms"]) for row in csv.DictReader(
        (cluster.folder / "files" / name).read_text().splitlines()))
        for name in ("rows.csv", "exported.csv"))
    assert exported == imported


def test_the_stored_workload_is_still_shown(bacos, cluster):
    cluster.status_code = None
    with cluster.daemon(bacos.path) as api:
        history = api.get(f"/v1/workload?seconds={3650 * 86400}")["history"]
    assert any(point["workload"]["requests_per_second"] for point in history)


def test_a_daemon_without_a_database_takes_over_from_etcd(bacos, release, cluster):
    shutil.rmtree(cluster.folder / "state")
    with real_etcd(cluster.folder) as (url, etcd):
        for key, value in stored(release, "etcd.json").items():
            etcd("put", key=key, value=value)
        cluster.configure({"etcd.endpoints": [url]})
        with cluster.daemon(bacos.path) as api:
            assert_remembers(api, release)
            assert_carries_on(api, cluster)


def test_the_agents_state_still_shuts_out_former_leaders_and_rings(bacos, release, tmp_path):
    make_node(tmp_path, release / "stored")
    address = ("127.0.0.1", free_port())
    fence = stored(release, "stored/agent-state/agent-state.json")["fence"]
    with agent(bacos.path, address, tmp_path):
        status = call(address, "GET", "/v1/status")[1]
        assert facts.lost_values(stored(release, "agent.json")[-1]["values"], status) == []
        assert call(address, "PUT", f"/v1/fence?fence={fence - 1}")[0] == 412
        (tmp_path / "swift/object.ring.gz").unlink()
        older = (release / "before/swift/object.ring.gz").read_bytes()
        assert call(address, "PUT", f"/v1/rings/object?fence={fence}", older)[0] == 409


def test_the_plug_in_reads_the_stored_weights(release):
    for name in ("stored/swift/read-weights.json", "stored/files/plan/read-weights.json"):
        weights = tour.plugin().WeightsFile(str(release / name), mock.Mock()).weights(0)
        assert weights and weights == {int(device): weight for device, weight
                                       in stored(release, name)["policies"]["0"].items()}


@pytest.mark.parametrize("which", ["new agent", "stand-in"])
def test_an_agent_answers_the_released_daemon_as_recorded(bacos, release, tmp_path, which):
    skip_unless_measurable(tmp_path)
    exchanges = stored(release, "agent.json")
    answers = replay(bacos.path if which == "new agent" else None, tmp_path, release, exchanges)
    for exchange, answer in zip(exchanges, answers):
        released = {"status": exchange["status"], "values": exchange["values"],
                    "types": comparable(exchange["types"], answer["types"])}
        answer["types"] = comparable(answer["types"], exchange["types"])
        assert facts.lost_values(released, answer) == [], exchange["target"]
        if which == "stand-in":  # which must offer no more either
            assert answer == released


def test_a_new_daemon_has_released_agents_measure_and_steer(bacos, release, cluster):
    def sent(target):
        return [body for _, path, body in cluster.agents[0].requests if path.startswith(target)]

    shutil.rmtree(cluster.folder / "state")
    cluster.configure({"classify.automatic": True})
    (cluster.folder / HOSTS[0] / "swift/read-weights.json").unlink()
    with cluster.daemon(bacos.path) as api:
        wait_for(lambda: sent("/v1/jobs/") and not api.get("/v1/classes")["unclassified"]["disks"])
        wait_for((cluster.folder / HOSTS[0] / "swift/read-weights.json").exists)
    (recorded,) = [each for each in stored(release, "agent.json") if each["method"] == "POST"]
    assert set(json.loads(sent("/v1/disks/sda/fio")[0])) >= set(
        json.loads(base64.b64decode(recorded["body"])))


@pytest.mark.parametrize("released", ["daemon", "agents"])
def test_a_real_mixed_pair(bacos, release, tmp_path, released):
    if not (binary := os.environ.get("BACOS_RELEASED_BIN")):
        pytest.skip("BACOS_RELEASED_BIN is not set")
    daemon, agents = (binary, bacos.path) if released == "daemon" else (bacos.path, binary)
    with Cluster(tmp_path, release / "stored", agents) as cluster:
        cluster.set_servers(keeps=True)
        with cluster.daemon(daemon) as api:
            assert_remembers(api, release)
            assert_carries_on(api, cluster)
