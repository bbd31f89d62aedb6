"""`bacos plan`, `bacos matrix` and `bacos advise`, with stock Swift as the judge of every ring."""
import json
import math
import time
from array import array
from collections import Counter

import pytest
from swift.common.ring import RingBuilder, RingData

from tests.cli import stock_plans as stock

ROWS = """clients,reads,response_ms,error_rate,weight_hdd,weight_ssd
150,80,100,0.30,0.1,0.9
150,80,120,0,0.2,0.8
150,80,300,0,0.5,0.5
10,50,40,0,0.4,0.6
"""


class Cluster:
    def __init__(self, bacos, folder, disks=stock.MIXED, replicas=3, fill=0.01, name="object"):
        self.bacos = bacos
        self.builder = stock.stock_builder(disks, replicas)
        self.iops = [disk[2] for disk in disks]
        self.builder_file = folder / f"{name}.builder"
        self.builder.save(str(self.builder_file))
        self.devices = folder / "devices.csv"
        self.devices.write_text(stock.device_list(self.builder, self.iops, fill))
        self.out = folder / "plan"

    def plan(self, *options, reads=80, expect=0):
        return self.bacos.run("plan", self.builder_file, "--devices", self.devices, "--clients", 25,
                              "--reads", reads, "--out", self.out, *options, expect=expect)

    def files(self):
        return {path.name: path.read_bytes() for path in self.out.iterdir()}


@pytest.fixture
def mixed(bacos, tmp_path):
    return Cluster(bacos, tmp_path)


@pytest.fixture
def matrix(bacos, tmp_path):
    (tmp_path / "rows.csv").write_text(ROWS)
    bacos.run("matrix", "build", tmp_path / "rows.csv", "--out", tmp_path / "matrix.json")
    return tmp_path / "matrix.json"


@pytest.mark.parametrize("disks, replicas, fill, reads", [
    (stock.PAPER, 2, 0.01, 95), (stock.MIXED, 3, 0.01, 80), (stock.MIXED, 3, 0.8, 98)])
def test_stock_swift_accepts_every_step(bacos, tmp_path, disks, replicas, fill, reads):
    cluster = Cluster(bacos, tmp_path, disks, replicas, fill)
    plan = json.loads(cluster.plan("--alpha", 0.25, "--json", reads=reads).stdout)
    steps = stock.step_builders(cluster.out)
    assert plan["outcome"] == "rebalance" and len(steps) == len(plan["steps"]) >= 4
    gigabytes_each = fill / max(dev["parts"] / dev["weight"] for dev in cluster.builder.devs)
    for number, (before, after) in enumerate(zip([cluster.builder] + steps, steps), 1):
        after.validate()
        ring = RingData.load(str(cluster.out / f"step-{number:02}.ring.gz"))
        assert ring._replica2part2dev_id == after._replica2part2dev
        assert (after.id, after.version) == (before.id, before.version + 1)
        arrivals = [set(new) - set(old) for old, new
                    in zip(stock.partitions_of(before), stock.partitions_of(after))]
        assert max(map(len, arrivals)) == 1
        assert sum(map(len, arrivals)) <= math.ceil(plan["replicas_to_move"] / 4)
        assert stock.partitions_losing_domains(before, after) == 0
        for device, count in Counter(each for new in arrivals for each in new).items():
            in_flight = (before.devs[device]["parts"] + count) * gigabytes_each
            assert in_flight <= 0.85 * disks[device][1]
    steps[-1].pretend_min_part_hours_passed()
    assert steps[-1].rebalance(seed=1)[0] <= 2


@pytest.mark.parametrize("disks, replicas, fill", [(stock.PAPER, 2, 0.1), (stock.MIXED, 3, 0.8)])
def test_reads_can_use_nine_tenths_of_all_iops(bacos, tmp_path, disks, replicas, fill):
    cluster = Cluster(bacos, tmp_path, disks, replicas, fill)
    cluster.plan(reads=100)
    final = stock.step_builders(cluster.out)[-1]
    assert stock.peak_reads(final, cluster.iops, cluster.out) > 0.9 * sum(cluster.iops)


def test_a_production_ring(bacos, samples, tmp_path):
    path = samples / "rings" / "wmf-eqiad-2014-object.builder"
    builder = RingBuilder.load(str(path))
    iops = {dev["id"]: 600 if dev["id"] % 5 == 0 else 150 for dev in stock.devices_of(builder)}
    (tmp_path / "devices.csv").write_text(stock.device_list(builder, iops, 0.5))
    bacos.run("plan", path, "--devices", tmp_path / "devices.csv", "--clients", 500, "--reads", 100,
              "--alpha", 1, "--out", tmp_path)
    final = ([builder] + stock.step_builders(tmp_path))[-1]
    assert stock.partitions_losing_domains(builder, final) == 0
    assert stock.peak_reads(final, iops, tmp_path) > 0.9 * sum(iops.values())


def test_the_same_devices_give_the_same_files_however_saved(mixed):
    mixed.builder._last_part_moves_epoch = int(time.time())
    mixed.builder.save(str(mixed.builder_file))
    original = mixed.builder_file.read_bytes()
    mixed.plan()
    first = mixed.files()
    rows = mixed.devices.read_text().replace(",", ";").splitlines()[1:]
    rows = [row[:12] + row[12:].replace(".", ",") for row in reversed(rows)]
    mixed.devices.write_text("\r\n".join(["Our disks", "", "IP;Device;IOPS;Capacity GB;Used GB"]
                                         + rows), encoding="utf-16")
    mixed.plan()
    assert mixed.files() == first
    assert mixed.builder_file.read_bytes() == original


def test_a_new_plan_replaces_the_old_one_but_never_its_own_input(mixed):
    mixed.plan("--alpha", 0.1)
    (mixed.out / "notes.txt").write_text("mine")
    mixed.plan("--alpha", 0.5, "--html")
    assert len(stock.step_builders(mixed.out)) < 4
    before = mixed.files()
    assert {"notes.txt", "plan.html"} <= before.keys()
    mixed.builder_file = mixed.out / "step-01.builder"
    assert "would be overwritten" in mixed.plan(expect=2).stderr
    assert mixed.files() == before


def test_warnings_and_options(bacos, tmp_path):
    cluster = Cluster(bacos, tmp_path, stock.PAPER, 2, name="object-2")
    lines = cluster.devices.read_text().splitlines()
    cluster.devices.write_text("\n".join(line.rsplit(",", 1)[0] for line in lines))
    done = cluster.plan(reads=95)
    assert "could not check the fill limit" in done.stderr
    assert "read_affinity = r1z1=100" in done.stdout
    done = cluster.plan("--allow-dispersion-loss", "--no-read-steering")
    assert "lose a failure domain" in done.stderr
    assert json.loads(cluster.files()["read-weights.json"])["policies"] == {"2": {}}


def test_a_fresh_builder_says_when_the_first_step_may_start(mixed):
    mixed.builder._last_part_moves = array("B", [0] * 256)
    mixed.builder._last_part_moves_epoch = int(time.time())
    mixed.builder.save(str(mixed.builder_file))
    assert "first step no earlier than" in mixed.plan().stderr


@pytest.mark.parametrize("old, new, message", [
    ("d0,12,", "d0,fast,", "line 2"), ("d0,12,", "d0,0,", "iops cannot be 0"),
    ("d0,", "d9,", "no row for d0"), ("d1,", "d0,", "also on line 2"),
    ("iops", "speed", "no iops column"), ("d0,12,40.0", "d0,12,0.01", "more than capacity_gb")])
def test_a_bad_device_list_is_named_and_nothing_is_written(mixed, old, new, message):
    mixed.devices.write_text(mixed.devices.read_text().replace(old, new))
    errors = mixed.plan(expect=2).stderr
    assert "devices.csv" in errors and message in errors
    assert not mixed.out.exists()


def test_matrix_lookup(bacos, matrix):
    cell = bacos.json("matrix", "lookup", matrix, "--clients", 140, "--reads", 70)
    assert cell["weights"] == {"hdd": 0.2, "ssd": 0.8} and cell["cost"] == pytest.approx(0.3)


def test_plan_follows_a_matrix(mixed, matrix):
    mixed.plan("--matrix", matrix, reads=50)
    slow, fast = stock.step_builders(mixed.out)[-1].devs[:2]
    assert fast["weight"] / slow["weight"] == pytest.approx(0.6 / 0.4)


def test_the_model_fills_a_matrix(bacos, mixed, tmp_path):
    result = bacos.json("matrix", "predict", mixed.builder_file, "--devices", mixed.devices,
                        "--clients", 100, "--out", tmp_path / "matrix.json")
    assert [cell["weights"] for cell in result["cells"]] == [{"slow": 0.2, "fast": 0.8}] * 2


def test_a_single_client_is_worth_no_move(bacos, mixed):
    plan = bacos.json("plan", mixed.builder_file, "--devices", mixed.devices, "--clients", 1,
                      "--reads", 80, "--out", mixed.out)
    assert (plan["outcome"], plan["steps"]) == ("nothing_to_do", [])


def test_an_observed_run_calibrates_the_model(mixed):
    plan = json.loads(mixed.plan("--observed", "25,80,16", "--json").stdout)
    assert plan["before"]["prediction"]["requests_per_second"] == pytest.approx(16, rel=0.01)
    assert "--observed 25,80" in mixed.plan("--observed", "25,80", expect=2).stderr


def test_a_profile_gives_read_weights_for_each_phase(bacos, mixed, tmp_path):
    phases = [{"clients": 25, "read_share": share, "object_bytes": 4096, "seconds": 600,
               "requests_per_second": 20, "weight_share": 0.5} for share in (1, 0.5)]
    profile = tmp_path / "profile.json"
    profile.write_text(json.dumps({
        "version": 1, "phases": phases, "policies": {"0": {"reads": 1000}},
        "hot_partitions": [{"policy": 0, "partition": 7, "reads": 300}],
        "hours": [{"seconds": 3600, "requests_per_second": abs(at - 4.5)} for at in range(24)]}))
    cluster = [mixed.builder_file, "--devices", mixed.devices, "--profile", profile]
    plan = bacos.json("plan", *cluster, "--out", mixed.out)
    assert plan["quiet_from_hour"] == 2 and plan["workload"]["read_share"] == 0.5
    assert len({mixed.files()[phase["read_weights"]] for phase in plan["phases"]}) == 2
    headroom = bacos.json("advise", "headroom", *cluster)
    assert [phase["runs_out_first"] for phase in headroom["phases"]] == [
        "disk reads", "disk writes"]


def test_hardware_advice(bacos, mixed, tmp_path):
    parts = tmp_path / "parts.csv"
    parts.write_text("name,kind,price,capacity_gb,iops,bays\nquick,disk,20,20,50,\n"
                     "box,server,900,,,2\nfront,proxy,500,,,\n")
    asked = ["advise", "hardware", mixed.builder_file, "--devices", mixed.devices,
             "--catalogue", parts, "--clients", 25, "--reads", 80, "--budget", 100]
    designs = bacos.json(*asked, "--goal-ms", 300)["designs"]
    assert [design["parts"] for design in designs] == [{"quick": 3}]
    assert "No design" in bacos.run(*asked, "--goal-ms", 1, expect=1).stdout


def test_write_time(bacos):
    time_to_write = bacos.json("advise", "write-time", "--senders", 8, "--receivers", 4,
                               "--mib-per-sender", 64)
    assert time_to_write["buffered_seconds"] == pytest.approx(1.57988, abs=1e-5)


def test_availability(bacos, mixed):
    advice = bacos.json("advise", "availability", "--proxies", 2, "--nodes", 3, "--needed", 2,
                        "--disk", "hdd")
    assert advice["availability"] == pytest.approx(0.999994383, abs=1e-9)
    assert advice["downtime_hours"] == pytest.approx(0.0492, abs=1e-4)
    ring = bacos.json("advise", "availability", "--proxies", 2, "--ring", mixed.builder_file)
    assert ring["availability"] == pytest.approx(0.999998393, abs=1e-9)
    assert ring["writes"]["availability"] == pytest.approx(advice["availability"], abs=1e-12)
    bacos.run("advise", "availability", "--nodes", 2, "--needed", 3, expect=2)
