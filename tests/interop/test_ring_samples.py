"""Builders and rings from real clusters."""
import shutil

import pytest

from tests.interop.swift_rings import settle, validated


@pytest.mark.parametrize("name, balance, dispersion", [
    ("wmf-eqiad-2014-object.builder", 8.79, 0),
    ("wmf-codfw-2019-before-drain.builder", 1.18, 0),
    ("wmf-codfw-2019-stuck-drain.builder", 999.99, 0.05),
    ("saio-2011-object.builder", 0, 0),
    ("saio-2011-object.ring.gz", 0, 0),
    ("saio-2018-object-2.builder", 0, 0),
    ("kolla-2022-object.builder", 0, 0),
    ("kolla-2022-object.ring.gz", 0, 0),
    ("alarm-2015-object.builder", 0, 66.67),
    ("swift-2.38.builder", 4.81, 0),
    ("swift-2.38-v1.ring.gz", 4.81, 0),
    ("swift-2.38-v2.ring.gz", 4.81, 0)])
def test_figures_equal_swifts(bacos, samples, name, balance, dispersion):
    shown = bacos.json("ring", "show", samples / "rings" / name)
    assert (round(shown["balance"], 2), round(shown["dispersion"], 2)) == (balance, dispersion)
    is_faulty = name.startswith("alarm")
    checked = bacos.json("ring", "check", samples / "rings" / name, expect=int(is_faulty))
    assert checked["faults"] == shown["faults"]
    assert ["twice" in fault for fault in shown["faults"]] == [True] * is_faulty


def test_one_ring_in_three_formats(bacos, samples):
    rings = samples / "rings"
    for other in "swift-2.38-v1.ring.gz", "swift-2.38-v2.ring.gz":
        found = bacos.json("ring", "diff", rings / "swift-2.38.builder", rings / other)
        assert (found["partitions_changed"], found["devices"]) == (0, [])


def test_finishes_the_drain_that_swift_left_stuck(bacos, samples, tmp_path):
    path = tmp_path / "object.builder"
    shutil.copyfile(samples / "rings" / "wmf-codfw-2019-stuck-drain.builder", path)
    settle(bacos, path)
    builder = validated(path)
    weightless = [device for device in builder.devs if device and not device["weight"]]
    assert [device["parts"] for device in weightless] == [0] * 36
    assert builder.dispersion == 0
