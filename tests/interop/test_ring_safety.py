"""Broken files, second writers, kills and full disks."""
import fcntl
import gzip
import pickle
import resource
import shutil
import subprocess

import pytest
from swift.common.ring import RingBuilder, RingData

from tests.interop.swift_rings import ring_of, rows, settle, swift_builder, validated


@pytest.fixture
def path(tmp_path):
    swift_builder(tmp_path / "object.builder", part_power=10)
    return tmp_path / "object.builder"


def limit(kind, amount):
    return lambda: resource.setrlimit(kind, (amount, amount))


def files_in(folder):
    return {file: file.read_bytes() for file in folder.rglob("*")
            if file.is_file() and file.name != ".lock"}


@pytest.mark.parametrize("content, cause", [
    (b"", "empty"),
    (b"<!DOCTYPE html><title>404</title>", "web page"),
    (gzip.compress(b"<html>"), "not a ring"),
    (gzip.compress(b"R1NG\0\1\xff\xff\xff\xff"), "past the limit"),
    (gzip.compress(b"R1NG\0\7"), "format 7"),
    (pickle.dumps(range(3), protocol=2), "only array.array"),
    (pickle.dumps([1], protocol=2), "not a dict"),
    (pickle.dumps({"part_power": 32, "replicas": 3}, protocol=2), "part power is 32"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_unreadable_files_are_refused_with_the_cause(bacos, tmp_path, content, cause):
    file = tmp_path / "odd.ring.gz"
    file.write_bytes(content)
    for command in "show", "check":
        error = bacos.run("ring", command, file, expect=2).stderr
        assert str(file) in error and cause in error


@pytest.mark.parametrize("size, cause", [(2 ** 29, "first bytes"), (2 ** 31, "limit")])
def test_a_huge_file_is_refused_unread(bacos, tmp_path, size, cause):
    with open(tmp_path / "huge.builder", "wb") as file:
        file.write(b"\x80\x02" if cause == "limit" else b"")
        file.truncate(size)
    assert cause in bacos.run("ring", "check", file.name, expect=2).stderr


def test_a_ring_is_inflated_no_further_than_its_table(bacos, path):
    ring = ring_of(path)
    ring.write_bytes(gzip.compress(gzip.decompress(ring.read_bytes()) + bytes(2 ** 24), 1)[:-100])
    assert "data after the table" in bacos.run("ring", "check", ring, expect=2).stderr


def shorten_a_row(table):
    del table[1][-5:]


def name_a_missing_device(table):
    table[0][3] = 99


def double_a_device(table):
    table[0][7] = table[1][7]


@pytest.mark.parametrize("damage, cause", [
    (shorten_a_row, "short"), (name_a_missing_device, "missing device 99"),
    (double_a_device, "twice")])
def test_faults_that_swift_loads_silently(bacos, path, damage, cause):
    builder = RingBuilder.load(path)
    damage(builder._replica2part2dev)
    builder.save(path)
    builder.get_ring().save(str(ring_of(path)))
    RingData.load(str(ring_of(path)))
    before = files_in(path.parent)
    assert cause in bacos.run("ring", "check", path, expect=1).stdout
    assert not bacos.json("ring", "check", ring_of(path), expect=1)["ok"]
    for command in ["show"] if damage is double_a_device else ["show", "rebalance"]:
        error = bacos.run("ring", command, path, expect=2).stderr
        assert str(path) in error and cause in error
    assert files_in(path.parent) == before


@pytest.mark.parametrize("lost_bytes", [10, 1024, 2048, 3000])
def test_a_ring_that_lost_the_end_of_its_table(bacos, path, lost_bytes):
    ring = ring_of(path)
    ring.write_bytes(gzip.compress(gzip.decompress(ring.read_bytes())[:-lost_bytes]))
    assert "short" in bacos.run("ring", "check", ring, expect=1).stdout
    path.unlink()
    assert "short" in bacos.run("ring", "check", ring, "--replicas", 3, expect=1).stdout
    alone = bacos.run("ring", "check", ring, expect=0 if lost_bytes == 1024 else 1)
    assert "short" in alone.stdout + alone.stderr
    recovered = bacos.run("ring", "recover", ring, expect=0 if lost_bytes == 1024 else 2)
    assert "short" in recovered.stderr


def test_a_builder_that_lost_the_end_of_its_table(bacos, path):
    builder = RingBuilder.load(path)
    builder.set_dev_weight(0, 50)
    del builder._replica2part2dev[-1][-5:]
    builder.save(path)
    assert "the table has 3067" in bacos.run("ring", "rebalance", path, expect=2).stderr


def test_removing_every_copy_of_a_partition_needs_force(bacos, path):
    assert "every copy" in bacos.run("ring", "remove", path, "r1", "--all", expect=1).stderr
    assert not RingBuilder.load(path)._remove_devs
    bacos.run("ring", "remove", path, "r1", "--all", "--force")
    assert len(RingBuilder.load(path)._remove_devs) == 8


def test_an_old_copy_of_the_builder_is_noticed(bacos, path):
    old = path.read_bytes()
    for zone in "z1", "z2":
        bacos.run("ring", "set-weight", path, zone, 0 if zone == "z1" else 400, "--all")
        settle(bacos, path)
    bacos.run("ring", "set-weight", path, "d4", 0)
    settle(bacos, path)
    path.write_bytes(old)
    assert "did not match" in bacos.run("ring", "write-ring", path).stderr


def test_a_link_to_a_builder_takes_the_lock_of_its_real_folder(bacos, path, tmp_path_factory):
    link = tmp_path_factory.mktemp("links") / path.name
    link.symlink_to(path)
    bacos.run("ring", "set-weight", link, "d0", 7)
    assert (path.parent / ".lock").exists() and link.is_symlink()
    assert RingBuilder.load(path).devs[0]["weight"] == 7


def test_check_finds_wrong_counts_and_a_disk_listed_twice(bacos, path):
    builder = RingBuilder.load(path)
    builder.devs[0]["parts"] += 1
    builder.devs[1]["device"] = "d0"
    builder.save(path)
    counts, twice = bacos.json("ring", "check", path, expect=1)["faults"]
    assert "device 0 claims 385" in counts and "same disk as d0" in twice


@pytest.mark.parametrize("words, code", [
    (["set-weight", "d0", "50", "d99", "50"], 2), (["set-weight", "z1", "50"], 1),
    (["set-weight", "d0", "nan"], 2), (["set-weight", "d0"], 2), (["set-overload", "lots"], 2),
    (["add", "z1-127.0.0.1:6200/d0", "1"], 1), (["create", "8", "3", "1"], 1),
    (["set-replicas", "0.5"], 2)])
def test_a_refused_edit_changes_nothing(bacos, path, words, code):
    before = files_in(path.parent)
    bacos.run("ring", words[0], path, *words[1:], expect=code)
    assert files_in(path.parent) == before


def test_writers_wait_for_swifts_lock_and_lose_no_edit(bacos, path):
    with open(path.parent / ".lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        writers = [subprocess.Popen([bacos.path, "ring", "set-weight", path, f"d{n}", str(n + 1)],
                                    stdout=subprocess.DEVNULL) for n in range(4)]
        with pytest.raises(subprocess.TimeoutExpired):
            writers[0].wait(0.3)
    assert [writer.wait() for writer in writers] == [0] * 4
    assert [device["weight"] for device in RingBuilder.load(path).devs[:4]] == [1, 2, 3, 4]


@pytest.mark.parametrize("room_bytes", [100, 5000])
def test_a_failed_write_leaves_both_old_files(bacos, path, room_bytes):
    bacos.run("ring", "set-weight", path, "d0", 200)
    before = files_in(path.parent)
    error = bacos.run("ring", "rebalance", path, expect=1,
                      preexec_fn=limit(resource.RLIMIT_FSIZE, room_bytes)).stderr
    assert "cannot write" in error
    assert files_in(path.parent) == before


@pytest.mark.skipif(not shutil.which("strace"), reason="strace is not installed")
@pytest.mark.parametrize("call", ["write", "fsync", "rename"])
def test_a_kill_at_any_write_leaves_old_or_new_files(bacos, path, tmp_path_factory, call):
    bacos.run("ring", "set-weight", path, "d0", 120)
    kills = 0
    while True:
        copy = tmp_path_factory.mktemp("killed") / path.name
        shutil.copy(path, copy)
        shutil.copy(ring_of(path), ring_of(copy))
        done = subprocess.run(["strace", "-f", "-e", f"trace=/^{call}", "-e",
                               f"inject=/^{call}:signal=KILL:when={kills + 1}",
                               bacos.path, "ring", "rebalance", copy], capture_output=True)
        if b"not permitted" in done.stderr:
            pytest.skip("this machine does not permit tracing")
        RingBuilder.load(copy).validate()
        bacos.run("ring", "check", ring_of(copy))
        bacos.run("ring", "rebalance", copy)
        assert rows(validated(copy)._replica2part2dev) != rows(
            RingBuilder.load(path)._replica2part2dev)
        if done.returncode == 0:
            break
        kills += 1
        assert kills < 20, done.stderr
    assert kills >= 2
