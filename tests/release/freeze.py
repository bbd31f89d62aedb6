"""Pins a release: python3 -m tests.release.freeze RELEASED/bacos NAME, in that release's tree."""
import base64
import json
import shutil
import sqlite3
import sys
import tempfile
from pathlib import Path

from tests.api.serving import wait_for
from tests.cli.mock_swift import MockSwift
from tests.conftest import Bacos
from tests.manual.pages import write_examples
from tests.release import facts, tour
from tests.release.cluster import HOSTS, OBJECT_PORT, POLICIES, Cluster, real_etcd
from tests.release.recording import RARE_REQUESTS, replay


def write_json(file, document):
    file.write_text(json.dumps(document, indent=1) + "\n")


def write_rings(bacos, swift_dir):
    """Each policy has two disks of its own on each node."""
    swift_dir.mkdir(parents=True)
    (swift_dir / "swift.conf").write_text("[swift-hash]\nswift_hash_path_suffix = s\n" + "".join(
        f"[storage-policy:{at}]\nname = p{at}\ndefault = {at == 0}\n" for at in POLICIES))
    for name, disks in (("object", "ab"), ("object-1", "c"), ("object-2", "ef")):
        builder = swift_dir / f"{name}.builder"
        bacos.run("ring", "create", builder, 5, 3, 0)
        for zone, host in enumerate(HOSTS):
            for disk in disks:
                bacos.run("ring", "add", builder, f"r1z{zone}-{host}:{OBJECT_PORT}/sd{disk}", 10)
        bacos.run("ring", "rebalance", builder, "--seed", 1)


def store_files(run, files, swift):
    for line in ["matrix build rows.csv --out matrix.json", "profile proxy.log --out profile.json",
                 f"matrix predict {tour.CLUSTER} {tour.LOAD} --out predicted.json",
                 f"plan {tour.CLUSTER} {tour.LOAD} --alpha 1 --out plan",
                 "load fill objects.jsonl --objects 3 --object-bytes 40", tour.EVALUATE]:
        run(line)
    write_json(files / "objects.json", {path: base64.b64encode(content).decode()
                                        for path, content in swift.objects.items()})
    lines = (files / "proxy.log").read_text().splitlines(keepends=True)
    (files / "proxy.log").write_text("".join(lines[590:610]))


def stop_in_mid_rollout(run, cluster, api):
    """A finished join; then a drain and a balancing move, each with data on its way."""
    def rollouts():
        return api.get("/v1/rollouts")["rollouts"]

    wait_for(lambda: all(each["headroom"] for each in api.get("/v1/status")["policies"]))
    run(f"join r1z0-{HOSTS[0]}:{OBJECT_PORT}/sdd --weight 10 --policy 1 --lease-hours 876000")
    wait_for(lambda: rollouts() and rollouts()[0]["state"] == "done")
    cluster.set_servers(keeps=True)
    run(f"drain {HOSTS[0]}/sdc --policy 1 --reason 'it rattles'")
    run("rebalance --policy 0 --alpha 0.5 --reason 'the new disks are quicker'")
    wait_for(lambda: [len(each["steps"]) for each in rollouts() if each["active"]] == [1, 1]
             and tour.gates(api)[:2] == ["arrival"] * 2)
    run("propose --policy 2")
    write_json(cluster.folder / "files/timings.json", run("timings --policy 1"))


def store_state(bacos, work, release):
    start, stored = work / "start", release / "stored"
    write_rings(bacos, start / "swift")
    (start / "files").mkdir()
    write_examples(start / "files")
    (start / "files/trial.toml").write_text(
        '[[configuration]]\nname = "today"\nprepare = ["true"]\nstorage_url = ""\n'
        '[[configuration]]\nname = "steered"\nprepare = ["true"]\nring = "first.ring.gz"\n'
        'read_weights = "plan/read-weights.json"\n')
    shutil.copy(start / "swift/object.ring.gz", start / "files/first.ring.gz")
    with Cluster(work / "run", start) as cluster, real_etcd(work) as (url, etcd):
        run = tour.runner(bacos, cluster)
        for disk, iops in zip("abcef", (20, 200, 50, 20, 200)):
            run(f"classify --config ../bacos.toml --device /sd{disk} --iops {iops}")
        run("train --config ../bacos.toml --import rows.csv")
        cluster.configure({"etcd.endpoints": [url], "classify.automatic": True,
                           "classify.size_mib": 1, "classify.seconds": 1})
        with cluster.daemon(bacos.path) as api:
            stop_in_mid_rollout(run, cluster, api)
            write_json(release / "remembered.json", tour.remembered(api))
        entries = etcd("range", key="AA==", range_end="AA==")["kvs"]
        write_json(release / "etcd.json",
                   {each["key"]: each["value"] for each in entries if "lease" not in each})
        cluster.configure()
        run("doctor --config ../bacos.toml --listen-seconds 0")
        requests = [*dict.fromkeys(cluster.agents[0].requests), *RARE_REQUESTS]
    # The real agent takes the same requests, and so comes to the state that goes with the rest.
    exchanges = [{"method": method, "target": target, "body": base64.b64encode(body).decode()}
                 for method, target, body in requests]
    shutil.copytree(start / "swift", release / "before/swift",
                    ignore=shutil.ignore_patterns("*.builder", "backups", ".*"))
    for exchange, answer in zip(exchanges, replay(bacos.path, work / "node", release, exchanges)):
        exchange |= answer
    write_json(release / "agent.json", exchanges)
    shutil.copytree(work / "node/agent-state", stored / "agent-state",
                    ignore=shutil.ignore_patterns("*.lock"))
    shutil.copytree(cluster.folder / "swift", stored / "swift",
                    ignore=shutil.ignore_patterns("backups", ".*"))
    shutil.copy(work / "node/swift/read-weights.json", stored / "swift")
    shutil.copytree(cluster.folder / "files", stored / "files")
    (stored / "state").mkdir()
    sqlite3.connect(cluster.folder / "state/bacos.db").execute(
        "VACUUM INTO ?", [str(stored / "state/bacos.db")])
    with Cluster(work / "files", stored) as cluster, MockSwift() as swift:
        store_files(tour.runner(bacos, cluster, swift), cluster.folder / "files", swift)
    shutil.copytree(cluster.folder / "files", stored / "files", dirs_exist_ok=True)


def note_facts(bacos, work, release):
    def write_facts(name, lines):
        (release / f"{name}.txt").write_text("".join(f"{line}\n" for line in sorted(set(lines))))

    write_facts("plugin", facts.plugin_facts(tour.plugin()))
    with Cluster(work / "offline", release / "stored") as cluster, MockSwift() as swift:
        documents = tour.offline(bacos, cluster, swift)
    write_facts("documents", tour.document_facts(documents))
    write_json(release / "reopened.json", {line: documents[line] for line in tour.REOPENING})
    with Cluster(work / "live", release / "stored") as cluster:
        cluster.set_servers(keeps=True)
        with cluster.daemon(bacos.path) as api:
            write_facts("daemon", tour.live(bacos, cluster, api))
    write_facts("commands", tour.declared(bacos))


if __name__ == "__main__":
    binary, name = sys.argv[1:]
    folder = Path(__file__).resolve().parent / name
    folder.mkdir()
    with tempfile.TemporaryDirectory() as temporary:
        store_state(Bacos(Path(binary).resolve()), Path(temporary), folder)
        note_facts(Bacos(Path(binary).resolve()), Path(temporary), folder)
