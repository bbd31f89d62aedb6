"""What the answers say in the terminal."""
import pytest

from tests.manual.pages import write_examples

NEW_CLUSTER = "advise hardware --catalogue parts.csv --clients 40 --reads 80 --data-gb 9000".split()


@pytest.fixture(autouse=True)
def examples(tmp_path, monkeypatch):
    write_examples(tmp_path)
    monkeypatch.chdir(tmp_path)


def said(done):
    return " ".join(done.stdout.split())


def test_hardware_says_what_to_buy_and_what_the_budget_lacks(bacos):
    advice = bacos.json(*NEW_CLUSTER)["designs"][0]
    assert advice["cost"] == sum(item["count"] * item["unit_price"] for item in advice["bill"])
    assert advice["usable_bytes"] >= 9e12
    assert said(bacos.run(*NEW_CLUSTER)).startswith("Buy 3 x 2u, 6 x hdd-8tb, 1 x front for 13100")
    assert "holds the data costs 13100" in said(bacos.run(*NEW_CLUSTER, "--budget", 99, expect=1))


def test_hardware_names_the_prices_that_it_needs(bacos, tmp_path):
    (tmp_path / "parts.csv").write_text("name,kind,price,capacity_gb,iops\nd,disk,90,4000,120\n")
    answer = bacos.json(*NEW_CLUSTER, expect=1)
    assert (answer["designs"], answer["missing_prices"]) == ([], ["server", "proxy"])
    assert "no price for a server or a proxy" in answer["summary"]


def test_headroom_begins_with_what_has_run_out(bacos, tmp_path):
    (tmp_path / "history.csv").write_text("date,used_gb,iops\n2026-01-01,50,1\n2026-06-01,90,1\n")
    done = bacos.run("advise", "headroom", "object.builder", "--devices", "devices.csv",
                     "--clients", 500, "--reads", 80, "--history", "history.csv")
    assert said(done).startswith("Throughput has run out") and "Space runs out on" in said(done)
    assert 'the column "iops" is not used' in done.stderr


def test_a_rate_may_stand_for_the_clients(bacos):
    load = ["--rate", 3000, "--reads", 80]
    advice = bacos.json("advise", "hardware", "--catalogue", "parts.csv", "--data-gb", 9000, *load)
    assert advice["designs"][0]["requests_per_second"] == pytest.approx(3000)
    headroom = bacos.run("advise", "headroom", "object.builder", "--devices", "devices.csv", *load)
    assert said(headroom).startswith("Throughput has run out")
    assert "3000 requests/s offered" in headroom.stdout


def test_a_fraction_of_reads_gets_a_warning(bacos, tmp_path):
    (tmp_path / "rows.csv").write_text(
        "clients,reads,response_ms,error_rate,weight_a,weight_b\n5,0.7,20,0,0.5,0.5\n")
    assert "for 70%, write 70" in bacos.run("matrix", "build", "rows.csv", "--out", "m.json").stderr
