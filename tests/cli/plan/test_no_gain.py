"""Where a better ring would gain nothing, `bacos plan` proposes no move."""
import json

import pytest

from tests.cli import stock_plans as stock

EQUAL = [(server, 40, 30) for server in (1, 1, 2, 2, 3, 3)]
NEARLY_EQUAL = [(server, 40, iops) for server in (1, 2, 3) for iops in (100, 101)]
HEAVY = ("--clients", 25, "--reads", 80)


@pytest.mark.parametrize("disks, fill, workload, moves", [
    pytest.param(stock.MIXED, 0.01, HEAVY, True, id="control"),
    pytest.param(EQUAL, 0.01, HEAVY, False, id="equal"),
    pytest.param(NEARLY_EQUAL, 0.01, HEAVY, False, id="nearly-equal"),
    pytest.param(stock.MIXED, 0.01, ("--clients", 1, "--reads", 80), False, id="one-client"),
    pytest.param(stock.MIXED, 0.01, ("--clients", 4, "--reads", 80, "--think-ms", 500), False,
                 id="idle-clients"),
    pytest.param(stock.MIXED, 0.85, ("--clients", 25, "--reads", 20), False, id="full-writing")])
def test_data_moves_only_for_a_gain(bacos, tmp_path, disks, fill, workload, moves):
    builder = stock.stock_builder(disks, 3)
    builder.save(str(tmp_path / "object.builder"))
    (tmp_path / "d.csv").write_text(stock.device_list(builder, [disk[2] for disk in disks], fill))
    plan = json.loads(bacos.run("plan", "object.builder", "--devices", "d.csv", "--out", "plan",
                                "--json", *workload, cwd=tmp_path).stdout)
    assert bool(plan["steps"]) == (plan["outcome"] == "rebalance") == moves, plan["reason"]
