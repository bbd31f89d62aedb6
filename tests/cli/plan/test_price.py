"""What `bacos plan` says of a plan's price, and the limits that an operator can set."""
import json

import pytest

from tests.cli import stock_plans as stock
from tests.cli.plan.test_plan import Cluster

EQUAL_SIZES = [(server, 1000, iops) for server in (1, 2, 3) for iops in (150, 9000)]


@pytest.fixture
def cluster(bacos, tmp_path):
    return Cluster(bacos, tmp_path, EQUAL_SIZES, fill=0.3)


def planned(cluster, *options, reads=80):
    return json.loads(cluster.plan("--json", *options, reads=reads).stdout)


def set_space(cluster, row, space):
    lines = cluster.devices.read_text().splitlines()
    lines[row] = ",".join(lines[row].split(",")[:3] + [space])
    cluster.devices.write_text("\n".join(lines) + "\n")


def final_parts(cluster):
    return [device["parts"] for device in stock.step_builders(cluster.out)[-1].devs]


def test_the_move_is_credited_only_with_what_it_adds_to_routing(cluster):
    plan = planned(cluster)
    today, routed, moved = (plan[side]["prediction"]["requests_per_second"]
                            for side in ("before", "routed", "after"))
    assert today < routed < moved
    assert f"gives {moved / routed:.2f} times" in plan["reason"]
    text = cluster.plan().stdout
    for words in ("25 clients", "routing alone", "routing and moving", "plug-in", "repays"):
        assert words in text


def test_the_cost_in_capacity_is_shown(cluster):
    plan = planned(cluster, "--growth-gb-per-day", 1.8, "--growth-days", 0)
    assert plan["before"]["usable_bytes"] == pytest.approx(2000e9)
    assert plan["after"]["usable_bytes"] == pytest.approx(1000e9 * 256 / max(final_parts(cluster)))
    # Each disk has 700 GB free, and gets 0.3 GB a day.
    assert plan["before"]["full_in_seconds"] == pytest.approx(700 / 0.3 * 86400)
    assert any("usable capacity falls" in warning for warning in plan["warnings"])


def test_a_plan_leaves_room_for_growth(cluster):
    assert planned(cluster)["after"]["fill"] > 0.55
    # Twice the data in 100 days, under a limit of 85%.
    plan = planned(cluster, "--growth-gb-per-day", 18, "--growth-days", 100)
    assert 0.4 < plan["after"]["fill"] <= 0.425


def test_the_best_plan_within_a_cap(cluster):
    whole = planned(cluster)
    peaks = [whole["routed"]["prediction"]["peak_requests_per_second"]]
    for share in (0.4, 0.7):
        plan = planned(cluster, "--max-tb", share * whole["bytes_to_move"] / 1e12)
        assert 0.9 * share <= plan["bytes_to_move"] / whole["bytes_to_move"] <= share
        peaks.append(plan["after"]["prediction"]["peak_requests_per_second"])
    assert peaks == sorted(set(peaks))
    assert planned(cluster, "--max-tb", 0)["steps"] == []


def test_a_small_gain_is_worth_no_move_unless_the_operator_says_so(bacos, tmp_path):
    disks = [(server, *disk) for server in (1, 2, 3) for disk in ((40000, 150), (34000, 150))]
    cluster = Cluster(bacos, tmp_path, disks, fill=0.5)
    plan = planned(cluster, reads=0)
    assert plan["outcome"] == "nothing_to_do" and "the least gain is 10%" in plan["reason"]
    assert planned(cluster, "--least-gain", 3, reads=0)["outcome"] == "rebalance"


def test_disks_can_be_left_alone(cluster):
    cluster.plan("--leave-alone", "127.0.0.1", "--least-gain", 0, reads=100)
    for before, after in zip(stock.partitions_of(cluster.builder),
                             stock.partitions_of(stock.step_builders(cluster.out)[-1])):
        assert set(before) & {0, 1} == set(after) & {0, 1}
    assert "no device" in cluster.plan("--leave-alone", "127.0.0.9", expect=2).stderr


def test_a_disk_of_unknown_size_takes_no_data(cluster):
    set_space(cluster, 2, ",")
    done = cluster.plan("--least-gain", 0, reads=100)
    assert "unknown size take no more data" in done.stderr
    for step in stock.step_builders(cluster.out):
        assert step.devs[1]["parts"] <= 128
    cluster.plan()
    assert all(step.devs[1]["parts"] <= 128 for step in stock.step_builders(cluster.out))


def test_the_server_whose_fast_disk_is_full_is_named(cluster):
    set_space(cluster, 4, "330,300")
    plan = planned(cluster, reads=20)
    assert plan["outcome"] == "add_hardware"
    assert "127.0.0.2:6200/d2" in plan["reason"] and "127.0.0.2:6200/d3" in plan["reason"]


def test_a_list_that_contradicts_the_ring_is_named_as_that(cluster):
    set_space(cluster, 1, "1000,800")
    assert "contradicts the ring" in cluster.plan().stderr


def test_a_disk_on_its_way_out_is_not_filled_in_silence(cluster):
    assert "way out" not in cluster.plan().stderr
    set_space(cluster, 2, "4000,300")
    assert "way out" in cluster.plan().stderr


def test_the_load_can_be_a_request_rate(bacos, cluster):
    def at(rate):
        return bacos.json("plan", cluster.builder_file, "--devices", cluster.devices,
                          "--rate", rate, "--reads", 80, "--out", cluster.out)

    busy = at(300)
    assert busy["outcome"] == "rebalance"
    assert busy["after"]["prediction"]["requests_per_second"] == 300
    assert (busy["after"]["prediction"]["response_seconds"]
            < busy["routed"]["prediction"]["response_seconds"])
    assert "the load is light" in at(20)["reason"]
    assert any("serves at most" in warning for warning in at(5000)["warnings"])
    assert "--rate" in cluster.plan("--rate", 10, expect=2).stderr
