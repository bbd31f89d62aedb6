"""Every route of the real control loop, with each reply checked against the OpenAPI document."""
import json
import re
from pathlib import Path

import jsonschema
import pytest
import yaml

from tests.api.serving import ENDLESS_ALPHA, VIEWER_TOKEN, wait_for


def strict(schema):
    """OpenAPI 3.0's dialect as JSON Schema, in which an undocumented key is an error."""
    if isinstance(schema, list):
        return [strict(item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    schema = {key: strict(value) for key, value in schema.items()}
    if "properties" in schema:
        schema.setdefault("additionalProperties", False)
    if schema.pop("nullable", False):
        schema["type"] = [schema["type"], "null"]
    return schema


class CheckedDaemon:
    def __init__(self, daemon):
        self.daemon = daemon
        self.document = strict(daemon.get("/v1/openapi.json"))
        self.uncalled = {(method, path) for path, item in self.document["paths"].items()
                         for method in item}

    def validate(self, value, schema):
        rooted = {"allOf": [schema], "components": self.document["components"]}
        jsonschema.Draft4Validator(rooted).validate(value)

    def call(self, method, target, body=None, expect=200, **options):
        path = re.sub(r"/\d+", "/{id}", target.split("?")[0])
        operation = self.document["paths"][path][method]
        status, content_type, text = self.daemon.send(method.upper(), target, body, **options)
        assert status == expect, text
        response = operation["responses"].get(str(status), operation["responses"]["default"])
        if "$ref" in response:
            response = self.document["components"]["responses"][response["$ref"].split("/")[-1]]
        reply = json.loads(text) if content_type.endswith("json") else text
        self.validate(reply, response["content"][content_type]["schema"])
        if status == 200:
            self.uncalled.discard((method, path))
        if status == 200 and body is not None:
            self.validate(body, operation["requestBody"]["content"]["application/json"]["schema"])
        return reply

    def get(self, target, **options):
        return self.call("get", target, **options)

    def post(self, path, body=None, **options):
        return self.call("post", path + "?wait=60", body, **options)

    def read_everything(self):
        for path, item in self.document["paths"].items():
            if "get" in item and "{" not in path:
                self.get(path + ("?senders=2&mib_per_sender=9" if "write-time" in path else ""))

    def finish(self, rollout):
        wait_for(lambda: not self.get(f"/v1/rollouts/{rollout}")["active"])
        return self.get(f"/v1/rollouts/{rollout}")["state"]


def cluster_file_of(devices):
    """It describes the object ring as it is."""
    members = [(disk, disk["rings"][0]) for disk in devices]
    part_power = (sum(member["replicas"] for _, member in members) // 3).bit_length() - 1
    return yaml.safe_dump({
        "version": 1,
        "rings": {"object": {"part_power": part_power, "replicas": 3, "min_part_hours": 0}},
        "servers": [{"address": disk["host"], "zone": disk["zone"],
                     "object": {"disks": [disk["device"]], "weight": member["weight"]}}
                    for disk, member in members]})


@pytest.fixture
def api(serve):
    return CheckedDaemon(serve())


def test_every_route_answers_as_documented(api, serve):
    api.post(f"/v1/proposals/{api.daemon.propose()}/reject", {"reason": "not today"})
    job = api.post("/v1/proposals", {"policy": 0})
    assert api.get(f"/v1/jobs/{job['id']}") == job
    plan = api.get(f"/v1/proposals/{job['proposal']}")["plan"]
    assert plan["after"]["requests_per_second"] > plan["before"]["requests_per_second"]
    api.read_everything()
    catalogue = "name,kind,price,capacity_gb,iops\nssd,disk,1,2000,5000"
    assert api.call("post", "/v1/advice/hardware", {"catalogue": catalogue})["designs"]
    api.post(f"/v1/proposals/{job['proposal']}/approve", {"alpha": "auto"})

    api.daemon = serve()
    file = {"file": cluster_file_of(api.get("/v1/devices")["devices"]), "name": "cluster.yaml"}
    assert api.post("/v1/cluster/review", file)["review"]["matches"]
    api.post("/v1/cluster/apply", file)
    assert api.get("/v1/cluster")["file"]["text"] == file["file"]
    api.post("/v1/devices/drain", {"devices": ["d0"]}, expect=409)
    heavier = {"file": file["file"].replace("weight: 4000", "weight: 5000", 1)}
    assert api.post("/v1/cluster/review", heavier)["review"]["replicas_to_move"] > 0
    api.post("/v1/cluster/apply", {"file": "version: 2"}, expect=400)
    api.post("/v1/cluster/forget")
    api.post("/v1/devices/replace", {"old": "d0", "new": "/new", "force": True})

    api.daemon = serve(speed=1000)
    first = api.post("/v1/rebalance", {"alpha": ENDLESS_ALPHA})["rollout"]
    wait_for(lambda: api.get(f"/v1/rollouts/{first}")["steps"])
    api.post(f"/v1/rollouts/{first}/pause")
    assert api.get(f"/v1/rollouts/{first}")["gate"]["name"] == "paused"
    api.read_everything()
    api.post(f"/v1/rollouts/{first}/resume")
    api.post(f"/v1/rollouts/{first}/cancel")
    assert api.finish(first) == "cancelled"
    assert api.finish(api.post(f"/v1/rollouts/{first}/rollback")["rollout"]) == "done"

    api.post("/v1/partitions/accept", {"partitions": [1]}, expect=409)
    api.post("/v1/devices/drain", {"devices": ["d0"]})
    api.post("/v1/devices/release", {"devices": ["d0"]})
    api.post("/v1/devices/join",
             {"devices": ["r1z1-127.0.0.1:6200/new"], "weight": 10, "force": True})
    api.post("/v1/devices/evacuate", {"devices": ["/new"]})
    api.read_everything()
    assert api.uncalled == {("post", "/v1/partitions/accept")}  # it was refused: none is disputed


def test_the_document_is_valid_openapi(api):
    official = Path("/usr/share/openapi-specification/schemas/v3.0/schema.yaml")
    validator = jsonschema.Draft4Validator(yaml.safe_load(official.read_text()))
    validator.validate(api.daemon.get("/v1/openapi.json"))


def test_the_check_notices_a_wrong_reply(api):
    schema = {"$ref": "#/components/schemas/Caller"}
    caller = api.get("/v1/whoami")
    for wrong in ({"name": "ops"}, {**caller, "extra": 1}, {**caller, "name": None}):
        with pytest.raises(jsonschema.ValidationError):
            api.validate(wrong, schema)


def test_refusals_are_problems(api):
    api.get("/v1/status", token="wrong", expect=401)
    api.post("/v1/rebalance", token=VIEWER_TOKEN, expect=403)
    api.post("/v1/rebalance", {"alpha": 2}, expect=400)
    api.post("/v1/rollouts/999/pause", expect=404)
    api.post("/v1/devices/drain", {"devices": ["/absent"]}, expect=404)
    assert api.get("/v1/rollouts")["rollouts"] == []


def test_a_repeated_request_starts_one_rollout(api):
    path = f"/v1/proposals/{api.daemon.propose()}/approve"
    key = {"Idempotency-Key": "change-1"}
    rollout = api.post(path, {"alpha": ENDLESS_ALPHA}, headers=key)["rollout"]
    assert api.post(path, {"alpha": ENDLESS_ALPHA}, headers=key)["rollout"] == rollout
    assert api.daemon.send("POST", path)[0] in (404, 409)
    assert api.daemon.send("POST", path, {"alpha": 1}, headers=key)[0] in (400, 409)
    assert [each["id"] for each in api.get("/v1/rollouts")["rollouts"]] == [rollout]


def test_a_stale_proposal_is_refused(api):
    proposal = api.daemon.propose()
    api.post("/v1/devices/join",
             {"devices": ["r1z1-127.0.0.1:6200/new"], "weight": 10, "force": True})
    assert "stale" in api.post(f"/v1/proposals/{proposal}/approve", expect=409)["detail"]
