"""Which disk Swift's own proxy asks, with live routing."""
import json
from collections import Counter

import eventlet
import pytest
from bacos_routing import choice, state
from swift.common.storage_policy import POLICIES

from tests.routing.figures import PATHS, Neighbour

ALIKE = (0.5, 0.5, 0.5, 0.5)
AFFINITY = "sorting_method = affinity\nread_affinity = r1z0=1, r1z1=1"


def with_weights(tmp_path, weights):
    (tmp_path / "weights.json").write_text(json.dumps({"policies": weights}))
    return f"bacos_read_weights = {tmp_path}/weights.json"


def test_a_disk_that_answers_slowly_loses_its_reads(start_proxy, storage, log):
    proxy = start_proxy("bacos_hedge_percent = 0")
    storage.delays_s["object", 1] = 0.4
    assert proxy.first_disks(PATHS * 2)[1] in (1, 2)
    assert log == []


def test_a_read_avoids_what_another_worker_has_in_flight(start_proxy):
    proxy = start_proxy()
    neighbour = Neighbour(proxy).has_seen(*ALIKE)
    neighbour.asks(0)
    neighbour.asks(2)
    assert proxy.first_disks(PATHS) == {1: 24}


def test_a_queue_on_a_fast_disk_is_weighed_against_a_slow_one(start_proxy):
    proxy = start_proxy()
    neighbour = Neighbour(proxy).has_seen(0.5, 3, 3)
    neighbour.asks(0, 2)
    assert proxy.first_disks(PATHS) == {0: 24}
    neighbour.asks(0, 8)
    assert proxy.first_disks(PATHS)[0] == 0


def test_an_object_keeps_its_replica_on_every_proxy_until_that_is_busy(start_proxy, tmp_path):
    homes = []
    for name in ("one", "other"):
        proxy = start_proxy(state_dir=tmp_path / name)
        neighbour = Neighbour(proxy).has_seen(0.5, 0.55, 0.5)
        homes += [[proxy.disks_asked(path)[0] for path in PATHS] for _ in range(2)]
    assert homes == [homes[0]] * 4 and set(homes[0]) == {0, 1, 2}
    neighbour.asks(homes[0][0])
    assert proxy.disks_asked(PATHS[0]) != homes[0][:1]


def test_reads_that_arrive_together_spread_out(start_proxy, storage):
    proxy = start_proxy()
    Neighbour(proxy).has_seen(*ALIKE)
    proxy.disks_asked("/c/0")
    storage.reset()
    storage.delays_s = {("object", disk): 0.2 for disk in range(3)}
    assert all(eventlet.GreenPool().imap(lambda _: proxy.request("/c/0").body, range(6)))
    assert Counter(one.disk for one in storage.asked) == {0: 2, 1: 2, 2: 2}


@pytest.mark.parametrize("status", [404, 507, 503])
def test_a_quick_refusal_does_not_make_a_disk_look_fast(start_proxy, storage, status):
    proxy = start_proxy()
    neighbour = Neighbour(proxy).has_seen(*ALIKE)
    neighbour.meter.state.doubles[neighbour.row(0) // 8 + state.GAIN] = 0.5
    storage.statuses["object", 0] = status
    asked = proxy.first_disks(PATHS)[0]
    assert neighbour.service_s(0) >= 0.5 and neighbour.reads()[0] == 0
    assert neighbour.counts(state.BARE_READS if status == 404 else state.ERRORS)[0] == asked
    assert asked > 1 if status == 404 else asked == 1


def test_a_burst_of_failures_is_forgotten_with_the_next_answer(start_proxy):
    neighbour = Neighbour(start_proxy()).has_seen(0.01)
    for _ in range(20):
        neighbour.meter.failed(neighbour.row(0), 0.001, now=0)
    assert neighbour.service_s(0) == 0.25
    neighbour.meter.served(neighbour.row(0), 0.02, ahead=1, now=0)
    assert neighbour.service_s(0) == pytest.approx(0.01)


def test_a_shunned_disk_is_tried_once_in_a_while_and_wins_its_reads_back(start_proxy, monkeypatch):
    monkeypatch.setattr(choice, "RETRY_CHANCE", 1)
    proxy = start_proxy()
    neighbour = Neighbour(proxy).has_seen(1.0, 0.5, 0.5)
    assert proxy.first_disks(PATHS)[0] == 0
    neighbour.meter.state.doubles[neighbour.row(0) // 8 + state.SAMPLED_AT] -= 3
    proxy.disks_asked("/c/new", "PUT", body=b"new")  # which must not put the retry off
    assert proxy.first_disks(PATHS)[0] > 4


def test_a_write_reaches_every_primary_and_counts_as_load(start_proxy, storage):
    proxy = start_proxy()
    neighbour = Neighbour(proxy).has_seen(9, 0.1, 0.1)
    assert sorted(proxy.disks_asked("/c/new", "PUT", body=b"new")) == [0, 1, 2]
    storage.delays_s = {("object", disk): 0.3 for disk in range(3)}
    deleting = eventlet.spawn(proxy.disks_asked, "/c/new", "DELETE")
    while sum(one[:2] == ("object", "DELETE") for one in storage.asked) < 3:
        eventlet.sleep(0.001)
    assert neighbour.loads() == [2, 2, 2, 0]
    assert sorted(deleting.wait()) == [0, 1, 2]
    assert (neighbour.loads(), neighbour.counts(state.WRITES)) == ([0] * 4, [2, 2, 2, 0])


@pytest.mark.parametrize("is_read_to_the_end", [True, False])
def test_a_large_download_is_in_flight_until_it_ends(start_proxy, storage, is_read_to_the_end):
    proxy = start_proxy()
    neighbour = Neighbour(proxy).has_seen(9, 0.1, 9)
    response = proxy.request("/c/large")
    assert neighbour.loads() == [0, 1, 0, 0]
    if is_read_to_the_end:
        assert response.body == storage.bodies["/c/large"]
    else:
        response.app_iter.close()
        del response
    assert neighbour.loads() == [0] * 4


@pytest.mark.parametrize("kind, path", [("container", "/c"), ("account", "")])
def test_listings_are_routed_by_their_own_servers_figures(start_proxy, kind, path):
    proxy = start_proxy()
    neighbour = Neighbour(proxy).has_seen(0.1, 9, 9).has_seen(9, 9, 0.1, kind=kind)
    assert proxy.first_disks([path] * 8, kind=kind) == {2: 8}
    assert neighbour.reads(kind)[2] >= 8


def test_read_affinity_outranks_speed(start_proxy):
    proxy = start_proxy(AFFINITY)
    Neighbour(proxy).has_seen(9, 3, 0.01)
    assert proxy.disks_asked("/c/0", headers={"X-Newest": "no"}) == [1]
    assert proxy.first_disks(PATHS) == {1: 24}


def test_x_newest_asks_every_replica(start_proxy):
    proxy = start_proxy()
    Neighbour(proxy).has_seen(9, 0.1, 9)
    assert set(proxy.disks_asked("/c/0", headers={"X-Newest": "true"})) >= {0, 1, 2}


def test_an_error_limited_disk_is_skipped_however_fast(start_proxy, storage):
    proxy = start_proxy()
    Neighbour(proxy).has_seen(0.1, 1, 9)
    proxy.app.error_limit(proxy.app.get_object_ring(0).devs[0], "for the test")
    assert proxy.first_disks(PATHS) == {1: 24}


def test_weights_share_out_the_reads_and_weight_zero_comes_last(start_proxy, tmp_path):
    proxy = start_proxy(with_weights(tmp_path, {"0": {"0": 0, "1": 3}}))
    neighbour = Neighbour(proxy).has_seen(0.01, 0.5, 0.5)
    firsts = proxy.first_disks(PATHS)
    assert firsts[0] == 0 and 15 <= firsts[1] <= 21
    neighbour.asks(1, 9)
    assert proxy.first_disks(PATHS) == {2: 24}


def test_fragments_come_from_the_quickest_disks(start_proxy, storage):
    proxy = start_proxy()
    neighbour = Neighbour(proxy).has_seen(*ALIKE)
    assert sorted(proxy.disks_asked("/ec/0")) == [0, 1]  # these need no decoding
    neighbour.has_seen(3, 0.5, 2, 0.5)
    assert sorted(proxy.disks_asked("/ec/0")) == [1, 3]
    assert proxy.request("/ec/0").body == storage.bodies["/ec/0"]
    assert proxy.disks_asked("/ec/0", "HEAD") in ([1], [3])


def test_parity_must_save_more_time_than_its_decoding_takes(start_proxy, monkeypatch):
    proxy = start_proxy()
    Neighbour(proxy).has_seen(1, 0.5, 0.5, 3)
    assert sorted(proxy.disks_asked("/ec/0")) == [1, 2]
    monkeypatch.setattr(proxy.app.bacos_router.decoding[1], "parity_s", lambda: 0.6)
    assert sorted(proxy.disks_asked("/ec/0")) == [0, 1]


def test_fragments_follow_affinity_and_weight_zero(start_proxy, tmp_path):
    proxy = start_proxy(with_weights(tmp_path, {"1": {"0": 0}}) + "\n" + AFFINITY)
    Neighbour(proxy).has_seen(0.1, 9, 2, 1)
    assert sorted(proxy.disks_asked("/ec/0")) == [1, 3]


def test_a_duplicated_code_asks_for_different_fragments(start_proxy, storage):
    neighbour = Neighbour(start_proxy()).has_seen(0.1, 2, 0.2, 1)
    nodes = POLICIES[1].object_ring.get_part_nodes(0)
    choice.order_fragments(neighbour.meter, nodes, 0.0, 2, 2, 0.0, [((), 1.0)] * 4)
    assert [node["id"] for node in nodes] == [0, 3, 2, 1]


def test_a_shadow_measures_and_leaves_the_choice_to_swift(start_proxy):
    proxy = start_proxy(routing="shadow")
    neighbour = Neighbour(proxy).has_seen(9, 0.1, 9)
    firsts = proxy.first_disks(["/c/0"] * 30)
    assert min(firsts[disk] for disk in range(3)) >= 3
    assert neighbour.reads() == [firsts[disk] for disk in range(4)]
