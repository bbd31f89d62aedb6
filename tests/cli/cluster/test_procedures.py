"""Follows the manual's numbered procedures on its own example file."""
import re
import shlex

import pytest

from tests.cli.cluster.sites import placement
from tests.interop.swift_rings import validated
from tests.manual.pages import PAGES, listing_of

RINGS = ("account", "container", "object")


def run_until_nothing_is_left(bacos, command, folder):
    """In the place of servers and of a day's wait, both are assumed."""
    arguments = shlex.split(command)[1:]
    if "step" not in arguments:
        bacos.run(*arguments, cwd=folder)
        return
    for _ in range(10):
        if "Nothing is left" in bacos.run(*arguments, "--assume-replicated", cwd=folder).stdout:
            return
        for ring in RINGS:
            bacos.run("ring", "pretend-min-part-hours-passed", f"rings/{ring}.builder", cwd=folder)
    raise AssertionError("the steps do not end")


def follow(bacos, heading, folder):
    """Returns the disks that hold objects at the start, and after each command."""
    file = folder / "cluster.yaml"
    file.write_text(listing_of("cluster-file", "version: 1"))
    (folder / "rings").mkdir()
    section = re.search(rf"^## {heading}\n(.*?)^## ", PAGES["cluster-file"], re.M | re.S)[1]
    holders = []
    for line in ["bacos cluster step cluster.yaml --swift-dir rings",
                 *re.findall(r"^ {7}(\S.*)", section, re.M)]:
        if line.startswith("-"):
            assert line[1:] + "\n" in file.read_text()
            file.write_text(file.read_text().replace(line[1:] + "\n", ""))
        elif line.startswith("+"):
            file.write_text(file.read_text() + line[1:] + "\n")
        else:
            run_until_nothing_is_left(bacos, line, folder)
            table = placement(validated(folder / "rings" / "object.builder"))
            holders.append({disk for disks in table for disk in disks})
    return holders


def test_replace_a_dead_disk(bacos, tmp_path):
    first, without, last = follow(bacos, "Replace a dead disk", tmp_path)
    assert first - without == {("127.0.0.3", "sdd")} and last == first


def test_refresh_hardware(bacos, tmp_path):
    first, planned, _, last = follow(bacos, "Refresh hardware", tmp_path)
    assert planned == first
    assert {address for address, _ in last} == {"127.0.0.2", "127.0.0.3", "127.0.0.4"}


@pytest.mark.parametrize("encoding, line_end", [("utf-8", "\n"), ("utf-16", "\r\n")])
def test_the_example_of_overrides_means_what_it_says(bacos, tmp_path, encoding, line_end):
    more = re.sub(r"^(?=.)", "  ", listing_of("cluster-file", '- address: "::1"'), flags=re.M)
    (tmp_path / "c.yaml").write_text(listing_of("cluster-file", "version: 1") + more, encoding,
                                     newline=line_end)
    plan = bacos.json("cluster", "plan", tmp_path / "c.yaml", "--swift-dir", tmp_path)
    assert [[(change["name"], change["wanted_weight"]) for change in ring["changes"]
             if change["address"] == "::1"] for ring in plan["rings"]] == [
        [], [("ssd0", 100)], [("sdc", 4000), ("sde", 2000)]]
