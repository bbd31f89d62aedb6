"""The cluster file: a hardware refresh beside swift-ring-builder, and the time for 10,000 disks."""
import json
import math
import os
import shutil
import sys
from pathlib import Path

import yaml
from swift.common.ring import RingBuilder

from measuring import BACOS, cost_of, print_table, require, require_linear, ring_command, run_parts
from ring_moves import DRAINED_SERVERS, left_on_weightless, live_devices, settle_with_swift

DISKS = [f"sd{letter}1" for letter in "cdefghijklmn"]


def cluster(verb, *arguments):
    cost, done = cost_of(BACOS, "cluster", verb, *arguments, "--json")
    return cost, json.loads(done.stdout)


def refreshed(described, drained, weight):
    """Each of those servers is drained, and a new one joins its zone."""
    described["layouts"]["new"] = {ring: {"disks": DISKS, "weight": weight}
                                   for ring in described["rings"]}
    leaving = [server for server in described["servers"] if server["address"] in drained]
    joining = [{"address": f"127.200.0.{number}", "region": old["region"], "zone": old["zone"],
                "layout": "new"} for number, old in enumerate(leaving, 1)]
    for server in leaving:
        server["state"] = "drain"
    described["servers"] += joining
    return joining


def least_moves(builder):
    """No table that gives each disk its share, rounded either way, is nearer than this."""
    devices = live_devices(builder)
    per_weight = builder.parts * builder.replicas / sum(each["weight"] for each in devices)
    return max(sum(max(0, math.floor(d["weight"] * per_weight) - d["parts"]) for d in devices),
               sum(max(0, d["parts"] - math.ceil(d["weight"] * per_weight)) for d in devices))


def compare_refresh(name, sample, drained, weight, folder):
    folder.mkdir()
    path, file = folder / "object.builder", folder / "cluster.yaml"
    shutil.copyfile(sample, path)
    cluster("import", "--swift-dir", folder, "--out", file)
    require(cluster("plan", file, "--swift-dir", folder)[1]["matches"], f"{name}: exact import")
    described = yaml.safe_load(file.read_text())
    joining = refreshed(described, drained, weight)
    file.write_text(yaml.safe_dump(described))

    edited = RingBuilder.load(path)
    for device in live_devices(edited):
        if device["ip"] in drained:
            edited.set_dev_weight(device["id"], 0)
    for server in joining:
        for disk in DISKS:
            edited.add_dev({"region": server["region"], "zone": server["zone"], "port": 6000,
                            "ip": server["address"], "device": disk, "weight": weight})
    least = least_moves(edited)
    edited.save(folder / "swift")
    theirs, their_moves = settle_with_swift(folder / "swift")

    moves = []
    arguments = (file, "--swift-dir", folder, "--assume-replicated")
    while not (step := cluster("step", *arguments)[1])["done"]:
        moves.append(step["replicas_moved"])
        ring_command("pretend-min-part-hours-passed", path)
    ours = RingBuilder.load(path)
    ours.validate()
    require(sum(moves) <= 1.1 * least, f"{name}: within 10% of the least")
    require(ours.dispersion <= theirs.dispersion, f"{name}: dispersion")
    return [name, least, f"{sum(moves)} / {sum(their_moves)}", f"{len(moves)} / {len(their_moves)}",
            f"{ours.get_balance():.2f} / {theirs.get_balance():.2f}",
            f"{ours.dispersion:.2f} / {theirs.dispersion:.2f}",
            f"{left_on_weightless(ours)} / {left_on_weightless(theirs)}"]


def refresh(folder):
    if not os.environ.get("BACOS_SAMPLES"):
        print("BACOS_SAMPLES is not set: the production rings are skipped.")
        return
    rings = Path(os.environ["BACOS_SAMPLES"]) / "rings"
    older = rings / "wmf-eqiad-2014-object.builder"
    one_in_each_zone = {d["zone"]: d["ip"] for d in live_devices(RingBuilder.load(older))}
    rows = [["refresh", "least", "moves", "steps", "balance", "dispersion", "left"]]
    for number, case in enumerate([
        ("456 disks, equal servers", rings / "wmf-codfw-2019-before-drain.builder",
         DRAINED_SERVERS, 1000),
        ("456 disks, larger servers", rings / "wmf-codfw-2019-before-drain.builder",
         DRAINED_SERVERS, 4000),
        ("180 disks", older, set(one_in_each_zone.values()), 3000),
    ]):
        rows.append(compare_refresh(*case, folder / f"refresh{number}"))
    print("Servers are drained while as many join, bacos / Swift (stopped after 8 rebalances).")
    print_table(rows)


def time_cluster(servers, part_power, folder):
    """All three rings on every disk. One server in 50 is then replaced."""
    folder.mkdir()
    rings = {"account": part_power - 4, "container": part_power - 4, "object": part_power}
    described = {
        "version": 1,
        "rings": {ring: {"part_power": power, "replicas": 3, "min_part_hours": 0}
                  for ring, power in rings.items()},
        "layouts": {"old": {ring: {"disks": DISKS, "weight": 4000} for ring in rings}},
        "servers": [{"address": f"127.1.{number // 200}.{number % 200}", "region": 1,
                     "zone": number % 5, "layout": "old"} for number in range(servers)]}
    file = folder / "cluster.yaml"
    file.write_text(yaml.safe_dump(described))
    on_folder = (file, "--swift-dir", folder)
    costs = {"create": cluster("step", *on_folder, "--assume-replicated")[0],
             "import": cluster("import", "--swift-dir", folder, "--out", folder / "again.yaml")[0],
             "plan, no change": cluster("plan", *on_folder)[0]}
    refreshed(described, {each["address"] for each in described["servers"][:servers // 50]}, 8000)
    file.write_text(yaml.safe_dump(described))
    costs["plan, a refresh"] = cluster("plan", *on_folder)[0]
    costs["step"] = cluster("step", *on_folder, "--assume-replicated")[0]
    return costs


def scale(folder):
    usual, large = time_cluster(210, 18, folder / "usual"), time_cluster(840, 20, folder / "large")
    print_table([["command", "2,520 disks, 2^18", "10,080 disks, 2^20"], *(
        [name, *(f"{c.seconds:.2f} s, {c.mib:.0f} MiB" for c in (usual[name], large[name]))]
        for name in usual)])
    name = "plan, a refresh"
    print(f"Four times the cluster plans in {require_linear(name, usual[name], large[name], 4)}.")


if __name__ == "__main__":
    sys.exit(run_parts({"refresh": refresh, "scale": scale}))
