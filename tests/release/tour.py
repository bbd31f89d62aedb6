"""Uses every command and route on a release's stored state, and notes what they answer."""
import base64
import importlib.util
import json
import shlex
from pathlib import Path

from tests.api.serving import wait_for
from tests.cli.mock_swift import KEY, USER
from tests.release import facts

ROOT = Path(__file__).resolve().parents[2]
CLUSTER = "object.builder --devices devices.csv"
LOAD = "--clients 25 --reads 80"
BRIEFLY = "--warm-up 0 --seconds 0.2 --objects 4"
EVALUATE = ("evaluate trial.toml --config ../staging.toml --clients 2 --reads 50 --rounds 2 "
            f"--cool-down 0 {BRIEFLY}")
# Each of these gives back what a stored file holds, so its values are kept, and not only its keys.
REOPENING = ["matrix lookup matrix.json --clients 140 --reads 70",
             "matrix lookup predicted.json --clients 25 --reads 80",
             "replay profile.json --dry-run",
             "ring diff object.ring.gz plan/step-01.ring.gz",
             "ring diff object.builder plan/step-01.builder",
             EVALUATE]
OFFLINE = [
    f"plan {CLUSTER} {LOAD} --matrix predicted.json --timings timings.json --out second",
    f"{EVALUATE} --dry-run",
    f"plan {CLUSTER} --profile profile.json --out plan",
    "matrix build rows.csv --out built.json",
    f"matrix predict {CLUSTER} {LOAD} --weight-step 0.25 --out again.json",
    "profile proxy.log --swift-dir ../swift",
    f"replay profile.json {BRIEFLY}",
    f"advise headroom {CLUSTER} {LOAD} --goal-ms 200",
    "advise availability --proxies 2 --ring object.ring.gz",
    "advise write-time --senders 8 --receivers 4 --mib-per-sender 64",
    "advise hardware --catalogue parts.csv --clients 20 --reads 90 --data-gb 2000",
    "classify --iops 150 a.json b.json",
    "classify --config ../bacos.toml --show",
    "train --config ../bacos.toml --export exported.csv",
    "train --config ../bacos.toml --import rows.csv",
    "load verify objects.jsonl",
    "load run objects.jsonl --clients 2 --reads 50 --warm-up 0 --seconds 0.1",
    "load delete objects.jsonl",
    "load fill more.jsonl --objects 2",
    "init --swift-dir ../swift --out etc --state-dir state",
    "doctor --config ../bacos.toml --listen-seconds 0",
    "manual", "completion",
    "ring create new.builder 4 2 0",
    "ring add new.builder r1z1-127.0.0.1:6200/a 1 r1z2-127.0.0.2:6200/a 1 r1z3-127.0.0.3:6200/a 1",
    "ring set-weight new.builder d0 2", "ring set-overload new.builder 0.1",
    "ring set-replicas new.builder 2", "ring set-min-part-hours new.builder 1",
    "ring rebalance new.builder --seed 1", "ring pretend-min-part-hours-passed new.builder",
    "ring write-ring new.builder", "ring show new.builder", "ring check new.builder",
    "ring recover new.ring.gz --out recovered.builder --min-part-hours 1",
    "ring remove new.builder d2",
    "ring locate object.ring.gz a c o --swift-conf ../swift/swift.conf"]
READING = ["status", "alerts", "devices", "classes", "nodes", "workload", "weights", "proposals",
           "rollouts", "timings", "history", "whoami", "health", "metrics", "profile --live",
           "advise headroom --live --goal-ms 500", "advise availability --live",
           "advise write-time --live --senders 2 --mib-per-sender 9",
           "advise hardware --live --catalogue parts.csv"]
ROUTES = ["status", "alerts", "devices", "classes", "nodes", "workload", "matrix", "proposals",
          "rollouts", "timings", "history", "whoami", "health", "profile", "advice/headroom",
          "advice/availability", "advice/write-time?senders=2&mib_per_sender=9"]


def runner(bacos, cluster, swift=None):
    """Runs a command line in the folder of stored files, and gives its document."""
    def run(line):
        environment = {"PATH": "/usr/bin:/bin", **getattr(cluster, "environment", {})}
        if swift:
            environment |= {"ST_AUTH": swift.url + "/auth/v1.0", "ST_USER": USER, "ST_KEY": KEY}
        done = bacos.run(*shlex.split(line), "--json", cwd=cluster.folder / "files",
                         env=environment, expect=None)
        # The doctor has findings, since there is no proxy.
        assert done.returncode in ((0, 1) if line.startswith("doctor") else (0,)), (
            line, done.stdout, done.stderr)
        return json.loads(done.stdout)
    return run


def declared(bacos):
    for binary in (bacos.path, bacos.path.with_name("bacos-simulate")):
        yield from facts.command_facts(binary)


def plugin():
    spec = importlib.util.spec_from_file_location("bacos_swift",
                                                  ROOT / "deploy/swift/bacos_swift.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def offline(bacos, cluster, swift):
    """The documents, by command line."""
    objects = json.loads((cluster.folder / "files/objects.json").read_text())
    swift.objects.update({path: base64.b64decode(text) for path, text in objects.items()})
    run = runner(bacos, cluster, swift)
    return {line: run(line) for line in REOPENING + OFFLINE}


def document_facts(documents):
    for line, document in documents.items():
        words = [word for word in line.split()[:2] if word.replace("-", "").isalpha()]
        yield from facts.key_facts(" ".join(words) + ": ", document)


def gates(api):
    return [(policy["gate"] or {}).get("name") for policy in api.get("/v1/status")["policies"]]


def live(bacos, cluster, api):
    """The facts of a daemon whose stored rollouts still wait for their data."""
    run = runner(bacos, cluster)
    wait_for(lambda: gates(api)[:2] == ["arrival"] * 2
             and api.get("/v1/workload?seconds=60")["history"]
             and all(each["headroom"] for each in api.get("/v1/status")["policies"]))
    yield from facts.openapi_facts(api.get("/v1/openapi.json"))
    job = run("propose --policy 2")
    proposal, rollout = job["proposal"], api.get("/v1/rollouts")["rollouts"][0]["id"]
    yield from document_facts({"propose": job})
    numbered = [("job", "jobs", job["id"]), ("proposals", "proposals", proposal),
                ("rollouts", "rollouts", rollout)]
    for route in ROUTES + [f"{route}/{number}" for _, route, number in numbered]:
        name = route.split("?")[0].rstrip("0123456789")
        yield from facts.key_facts(f"GET /v1/{name}: ", api.get(f"/v1/{route}"))
    yield from facts.key_facts("a refusal: ", json.loads(api.send("GET", "/v1/jobs/999")[2]))
    # One of them comes and goes with the rate of the traffic.
    yield from (fact for fact in facts.metric_facts(api.send("GET", "/metrics")[2])
                if not fact.startswith("bacos_headroom_throughput_seconds"))
    for line in READING + [f"{verb} {number}" for verb, _, number in numbered] + [
            f"approve {proposal} --alpha auto", f"pause {rollout}", f"resume {rollout}",
            f"cancel {rollout}", f"rollback {rollout}", "drain 127.0.77.1/sde --policy 2",
            "evacuate 127.0.77.1/sde --policy 2", "release 127.0.77.1/sde --policy 2",
            "join r1z1-127.0.77.2:26200/sdd --weight 1 --policy 1"]:
        yield from document_facts({line: run(line)})


def remembered(api):
    """What a daemon shows of its stored state, without what it works out afresh."""
    def only(document, *keys):
        return {key: document[key] for key in keys}

    afresh = ("progress", "replicas_in_flight", "seconds_left", "forecast", "stalled", "gate")
    return {
        "rollouts": [only(each, *(key for key in each if key not in afresh))
                     for each in api.get("/v1/rollouts")["rollouts"]],
        "proposals": [only(each, "id", "policy", "created_at", "reason", "plan")
                      for each in api.get("/v1/proposals")["proposals"]],
        "history": api.get("/v1/history?limit=1000")["entries"],
        "timings": api.get("/v1/timings?policy=1"),
        "devices": [only(each, "host", "device", "state", "iops", "lease_expires_at") | {
            "rings": [only(ring, "policy", "id", "weight", "replicas") for ring in each["rings"]]}
            for each in api.get("/v1/devices")["devices"]]}
