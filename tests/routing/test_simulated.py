"""The plug-in's own choice on simulated disks, where time is exact and every run repeats."""
from dataclasses import replace

import pytest

from tests.routing.simulation import Case, simulate

HEALTHY = Case(requests=5000)


def gain(case):
    stock, live = (simulate(replace(case, live=live)) for live in (False, True))
    return stock.percentile_ms(99) / live.percentile_ms(99)


@pytest.mark.parametrize("case, least", [
    (HEALTHY, 2), (replace(HEALTHY, proxies=3), 1.8), (replace(HEALTHY, busy=0.2), 1.2),
    (replace(HEALTHY, writes=0.05, busy=0.65), 1.8), (replace(HEALTHY, cache_hits=0.5), 1.8),
    (replace(HEALTHY, busy=1.3), 0.95)])
def test_the_slowest_reads_are_quicker_than_by_chance(case, least):
    assert gain(case) > least


def test_proxies_gain_by_hearing_of_each_other():
    told, untold = (simulate(replace(HEALTHY, proxies=8, peers=peers)) for peers in (True, False))
    assert untold.percentile_ms(99) > 1.2 * told.percentile_ms(99)


def test_a_disk_that_turns_slow_is_avoided_at_once_and_used_again_when_it_is_well():
    result = simulate(replace(HEALTHY, busy=0.55, slowdown=3, slow_from_s=10, slow_until_s=25))
    usual = result.share(0, 0, 10)
    assert result.share(0, 12, 25) < usual / 3
    assert result.share(0, 35, 50) > usual * 0.7


def test_hedges_keep_to_their_budget_and_stop_under_overload():
    erratic = replace(HEALTHY, cache_hits=0.8, busy=0.5)
    assert 0.01 * HEALTHY.requests < simulate(erratic).hedges <= 0.05 * HEALTHY.requests
    assert simulate(replace(erratic, busy=1.5)).hedges < 0.002 * HEALTHY.requests
