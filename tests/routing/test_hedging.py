"""Overdue reads in Swift's own proxy."""
import contextlib

import eventlet
import pytest
from bacos_routing import connection, piles, state
from swift.common.exceptions import ShortReadError

from tests.routing.figures import Neighbour

STALL_S = 0.6


@pytest.fixture
def stalled(start_proxy, storage):
    """A proxy that prefers disk 0, which has just stalled, and then disk 1."""
    def start(more="", saved=5.0):
        proxy = start_proxy(more)
        proxy.disks_asked("/c/0"), proxy.disks_asked("/ec/0")
        neighbour = Neighbour(proxy).has_seen(0.02, 0.04, 0.08, 0.16)
        proxy.app.bacos_router.worker.budget.saved = saved
        storage.delays_s["object", 0] = STALL_S
        return proxy, neighbour
    yield start
    while connection.outrun_threads:
        eventlet.sleep(0.01)
    assert not piles.watched_reads


def test_an_overdue_read_is_answered_by_a_second_replica(stalled):
    proxy, neighbour = stalled()
    assert proxy.disks_asked("/c/0") == [0, 1]
    assert neighbour.loads() == [1, 0, 0, 0]  # so the answer did not wait for disk 0
    assert neighbour.counts(state.HEDGES) == [0, 1, 0, 0]
    before = neighbour.reads()[0]
    while neighbour.loads()[0]:
        eventlet.sleep(0.01)
    assert neighbour.reads()[0] == before + 1


def test_an_overdue_fragment_is_replaced(stalled, storage):
    proxy, neighbour = stalled()
    storage.asked.clear()
    assert proxy.request("/ec/0").body == storage.bodies["/ec/0"]
    assert [one.disk for one in storage.asked] == [0, 1, 2]
    assert neighbour.loads() == [0] * 4 and neighbour.counts(state.ERRORS) == [0] * 4


def test_a_hedge_that_finds_nothing_leaves_the_first_answer_standing(stalled, storage):
    proxy, _ = stalled()
    storage.statuses = {("object", 1): 404, ("object", 2): 503}
    assert proxy.request("/c/0").body == b"small"


def test_a_hedge_that_finds_nothing_goes_on_to_primaries_but_not_to_handoffs(stalled, storage):
    proxy, _ = stalled()
    storage.statuses = {("object", 1): 404, ("object", 2): 507}
    assert proxy.disks_asked("/c/0") == [0, 1, 2]
    assert proxy.app.error_limited(proxy.app.get_object_ring(0).devs[2])
    assert 3 not in proxy.disks_asked("/c/0")


def test_when_both_find_nothing_the_next_replica_answers(stalled, storage):
    proxy, _ = stalled()
    storage.statuses = {("object", 0): 503, ("object", 1): 404}
    assert proxy.disks_asked("/c/0") == [0, 1, 2]


def test_only_prompt_reads_earn_hedges_one_in_twenty(stalled, storage):
    proxy, neighbour = stalled(saved=0.0)
    budget = proxy.app.bacos_router.worker.budget
    assert proxy.disks_asked("/c/0") == [0] and budget.saved == 0
    storage.reset()
    neighbour.has_seen(1, 1, 1)
    proxy.first_disks(["/c/0"] * 10)
    assert budget.saved == pytest.approx(0.5)


def test_no_hedge_goes_to_an_overloaded_disk(stalled):
    proxy, neighbour = stalled()
    neighbour.asks(1, 9)
    neighbour.asks(2, 9)
    assert proxy.disks_asked("/c/0") == [0]


@pytest.mark.parametrize("setting", ["sorting_method = affinity\nread_affinity = r1z0=1",
                                     "concurrent_gets = on\nconcurrency_timeout = 5"])
def test_no_hedge_leaves_the_affinity_or_doubles_swifts_own(stalled, setting):
    proxy, _ = stalled(setting)
    assert proxy.disks_asked("/c/0") == [0]


def test_a_disk_that_was_outrun_still_counts_towards_error_limiting(stalled):
    proxy, neighbour = stalled("recoverable_node_timeout = 0.4\nerror_suppression_limit = 0")
    assert proxy.disks_asked("/c/0") == [0, 1]
    while connection.outrun_threads:
        eventlet.sleep(0.01)
    assert proxy.app.error_limited(proxy.app.get_object_ring(0).devs[0])
    assert neighbour.counts(state.ERRORS)[0] == 1


def break_off_after_a_chunk(body):
    yield next(iter(body))
    raise OSError("the disk has gone")


def test_a_replica_that_was_outrun_can_still_give_the_rest_of_a_download(stalled, storage):
    proxy, _ = stalled()
    storage.cuts["object", 1] = break_off_after_a_chunk
    storage.statuses["object", 2] = 507
    assert proxy.request("/c/large").body == storage.bodies["/c/large"]


@pytest.mark.parametrize("is_guarded", [True, False])
def test_a_late_answer_never_stands_in_for_the_rest_of_a_download(stalled, storage, monkeypatch,
                                                                  is_guarded):
    """Disk 1 wins and breaks off. Disk 0 answers the first request while disk 2 fails to give the
    rest. Without the guard Swift takes that answer, which shows that this test can fail."""
    proxy, _ = stalled()
    storage.cuts["object", 1] = break_off_after_a_chunk
    storage.delays_s["object", 2], storage.statuses["object", 2] = STALL_S + 0.2, 503
    if not is_guarded:
        monkeypatch.setattr(piles.ReplicaPile, "dismiss_the_outrun", lambda pile: [])
    body = bytearray()
    with contextlib.suppress(ShortReadError):
        for chunk in proxy.request("/c/large").app_iter:
            body += chunk
    assert body and storage.bodies["/c/large"].startswith(body) == is_guarded
