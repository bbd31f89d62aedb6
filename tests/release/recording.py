"""Plays the requests that a released daemon made to an agent."""
import base64

from tests.api.serving import free_port, wait_for
from tests.release.cluster import agent, call, make_node

# What the recorded run does not come to: an emptied disk, a restarted agent, a former leader.
RARE_REQUESTS = [("GET", "/v1/health", b""), ("GET", "/v1/disks/sda/empty", b""),
                 ("GET", "/v1/jobs/none", b""), ("PUT", "/v1/fence?fence=0", b""),
                 ("GET", "/v1/status", b"")]
# Those that a daemon compares with its own.
LASTING_KEYS = ("md5", "fence", "rings", "read_weights_md5", "empty", "disk", "status")


def types_of(reply):
    if isinstance(reply, dict):
        return {key: types_of(value) for key, value in reply.items()}
    if isinstance(reply, list):
        return [types_of(item) for item in reply[:1]]
    return "number" if type(reply) in (int, float) else reply if reply is None else (
        type(reply).__name__)


def comparable(types, others):
    """Without the values that either side does not know just now, such as a tmpfs's counters."""
    if isinstance(types, dict) and isinstance(others, dict):
        return {key: comparable(value, others.get(key, value)) for key, value in types.items()}
    if isinstance(types, list) and isinstance(others, list):
        return [comparable(*pair) for pair in zip(types, others)]
    return None if others is None else types


def replay(binary, folder, release, exchanges):
    """For each request, the status, and the reply's types and lasting values."""
    make_node(folder, release / "before")
    address, job, answers = ("127.0.0.1", free_port()), None, []
    with agent(binary, address, folder, probe_seconds=0.02):
        for exchange in exchanges:
            target = exchange["target"]
            if target.startswith("/v1/jobs/job-"):
                target = f"/v1/jobs/{job}"
                wait_for(lambda: call(address, "GET", target)[1]["state"] in ("done", "failed"))
            status, reply = call(address, exchange["method"], target,
                                 base64.b64decode(exchange["body"]))
            job = reply.get("id", job)
            answers.append({"status": status, "types": types_of(reply),
                            "values": {key: reply[key] for key in LASTING_KEYS if key in reply}})
    return answers
