"""What `bacos train` does without a cluster: rows in and out, and its refusals."""
import csv

import pytest

HEADER = "clients,reads,response_ms,error_rate,weight_hdd,weight_ssd\n"
ROWS = HEADER + "10,80,100,0.3,0.5,0.5\n10,80,120,0,0.25,0.75\n"


@pytest.fixture
def train(bacos, tmp_path):
    (tmp_path / "swift.conf").write_text("[swift-hash]\nswift_hash_path_suffix = test\n")
    (tmp_path / "object.builder").touch()
    config = tmp_path / "bacos.toml"
    config.write_text('state_dir = "state"\n[cluster]\nswift_dir = "."\npolicies = [0]\n')

    def run(*options, rows=None, expect=0):
        if rows is not None:
            (tmp_path / "in.csv").write_text(rows)
            options += ("--import", "in.csv")
        return bacos.run("train", "--config", config, *options, cwd=tmp_path, expect=expect)
    return run


def stored_responses(train, tmp_path):
    train("--export", "out.csv")
    with open(tmp_path / "out.csv", newline="") as file:
        return sorted(float(row["response_ms"]) for row in csv.DictReader(file))


def test_an_imported_row_replaces_its_earlier_result(train, tmp_path):
    train(rows=ROWS)
    train(rows=HEADER + "10,80,90,0,0.5,0.5\n")
    assert stored_responses(train, tmp_path) == [90, 120]


def test_a_bad_file_leaves_the_stored_rows(train, tmp_path):
    train(rows=ROWS)
    assert "in.csv" in train("--restart", rows=ROWS + "10,80,fast,0,0.1,0.9\n", expect=2).stderr
    train("--restart", rows=HEADER, expect=2)
    assert stored_responses(train, tmp_path) == [100, 120]


def test_rows_of_other_classes_need_a_restart(train, tmp_path):
    train(rows=ROWS)
    other = HEADER.replace("ssd", "nvme") + "10,80,7,0,0.5,0.5\n"
    assert "--restart" in train(rows=other, expect=1).stderr
    train("--restart", rows=other)
    assert stored_responses(train, tmp_path) == [7]


def test_without_rows_nothing_is_exported(train, tmp_path):
    assert "no rows" in train("--export", "out.csv", expect=1).stderr
    assert not (tmp_path / "out.csv").exists()


@pytest.mark.parametrize("target", ["object.builder", "bacos.toml", "state/bacos.db"])
def test_an_export_overwrites_no_input(train, tmp_path, target):
    train(rows=ROWS)
    train("--export", target, expect=2)
    assert not (tmp_path / target).read_bytes().startswith(b"clients")


def test_a_production_cluster_is_refused(train):
    assert "staging = true" in train(expect=1).stderr
    assert "staging = true" in train("--restore", expect=1).stderr


@pytest.mark.parametrize("options, named", [
    (("--clients", "10,many"), "many"), (("--reads", "101"), "--reads"),
    (("--policy", "7"), "7"), (("--restore", "--dry-run"), "only one")])
def test_bad_options_are_named(train, options, named):
    assert named in train(*options, expect=2).stderr
