"""Questions that take seconds hold up nothing else, and end when nobody waits for them."""
import contextlib
import http.client
import json
import select
import urllib.parse

import pytest

from tests.api.serving import ENDLESS_ALPHA, VIEWER_TOKEN, wait_for

HARDWARE = "/v1/advice/hardware"
HEADINGS = "name,kind,price,capacity_gb,iops,bays\n"
SMALL = {"catalogue": HEADINGS + "d,disk,300,2000,500,\n", "budget": 0}
# The most parts that a catalogue may hold, in servers of the most bays.
HUGE = {"clients": 20000, "reads": 80, "data_gb": 5e6, "goal_ms": 10}
HUGE["catalogue"] = HEADINGS + "".join(
    f"d{n},disk,{300 * (n + 1)},{16000 // (n + 1)},{150 * 4 ** n},\ns{n},server,3000,,,{100 - n}\n"
    f"p{n},proxy,500,,,\n" for n in range(6))
ADMITTED = 3


def answered(connections):
    return [each for each in connections if select.select([each.sock], [], [], 0)[0]]


@pytest.fixture
def crowded(serve):
    """A daemon with a rollout, and the connections of as many huge questions as it takes."""
    daemon = serve()
    rollout = daemon.post("/v1/rebalance", {"alpha": ENDLESS_ALPHA})["rollout"]
    with contextlib.ExitStack() as stack:
        asked = []
        for _ in range(12):
            connection = http.client.HTTPConnection(urllib.parse.urlsplit(daemon.url).netloc)
            asked.append(stack.enter_context(contextlib.closing(connection)))
            connection.request("POST", HARDWARE, json.dumps(HUGE),
                               {"Authorization": f"Bearer {VIEWER_TOKEN}"})
        wait_for(lambda: len(answered(asked)) >= len(asked) - ADMITTED)
        statuses = []
        for done in answered(asked):
            statuses.append(done.getresponse().status)
            asked.remove(done)
        assert 409 in statuses and set(statuses) <= {200, 409}
        yield daemon, rollout, asked


def test_other_routes_answer_first_and_leaving_cancels(crowded):
    daemon, rollout, asked = crowded
    assert daemon.post(f"/v1/rollouts/{rollout}/pause")["state"] == "done"
    for path in ("/metrics", "/v1/devices", "/v1/advice/headroom"):
        assert daemon.send("GET", path)[0] == 200
    assert answered(asked) != asked
    for connection in asked:
        connection.close()
    wait_for(lambda: daemon.send("POST", HARDWARE, SMALL)[0] == 200)


def test_sigterm_does_not_wait_for_the_answers(crowded):
    daemon, _, asked = crowded
    daemon.process.terminate()
    assert daemon.process.wait(30) == 0
    with pytest.raises(ConnectionError):
        for connection in asked:
            connection.getresponse()
