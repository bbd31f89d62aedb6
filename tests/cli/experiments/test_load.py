"""`bacos load` against a mock proxy."""
import collections
import json
import signal
import subprocess
import time

import pytest

from tests.cli.mock_swift import KEY, PROJECT, USER, MockSwift


@pytest.fixture
def swift():
    with MockSwift() as server:
        yield server


@pytest.fixture
def record(tmp_path):
    return tmp_path / "objects.jsonl"


def tempauth(swift, key=KEY):
    return {"ST_AUTH": swift.url + "/auth/v1.0", "ST_USER": USER, "ST_KEY": key}


@pytest.fixture
def load(bacos, swift, record):
    def run(verb, *options, expect=0):
        return bacos.json("load", verb, record, *options, env=tempauth(swift), expect=expect)
    return run


@pytest.mark.parametrize("size", [0, 4096, 300_001])
def test_objects_are_written_verified_and_deleted(load, swift, size):
    swift.objects["/v1/a/a%20b/theirs"] = b"not ours"
    filled = load("fill", "--objects", 7, "--object-bytes", size, "--container", "a b",
                  "--policy", "gold")
    assert filled["writes"]["requests"] == 7
    assert swift.containers == {"/v1/a/a%20b": "gold"}
    assert sorted(map(len, swift.objects.values())) == sorted([8] + [size] * 7)
    assert load("verify")["reads"]["requests"] == 7
    load("delete")
    assert list(swift.objects) == ["/v1/a/a%20b/theirs"]


def test_verify_names_each_damaged_object(load, swift):
    load("fill", "--objects", 6, "--object-bytes", 100_000)
    flipped, short, swapped, lost, other, _ = swift.objects
    data = swift.objects
    data[flipped] = data[flipped][:-1] + bytes([data[flipped][-1] ^ 1])
    data[short] = data[short][:-1]
    data[swapped] = data[other]
    del data[lost]
    result = load("verify", expect=1)
    assert result["failures"] == {"wrong content": 3, "HTTP 404": 1}
    assert {line.split(":")[0] for line in result["failed_objects"]} == {
        path.split("/")[-1] for path in (flipped, short, swapped, lost)}


def test_the_loop_is_closed_and_the_mix_exact(load, swift):
    load("fill", "--objects", 10)
    swift.requests.clear()
    swift.concurrency.clear()
    swift.delay_s = {"GET": 0.02, "PUT": 0.06}
    result = load("run", "--clients", 4, "--reads", 80, "--warm-up", 0.5, "--seconds", 1.5)
    reads = collections.Counter(path for method, path in swift.requests if method == "GET")
    assert abs(sum(reads.values()) - 0.8 * len(swift.requests)) <= 1
    assert len(reads) == 10 and max(reads.values()) - min(reads.values()) <= 1
    assert result["all"]["requests"] < len(swift.requests) - 4, "the warm-up is not measured"
    assert result["reads"]["mean_ms"] >= 20 and result["writes"]["mean_ms"] >= 60
    assert max(swift.concurrency) == 4


def test_the_loop_is_open_at_a_rate(load, swift):
    load("fill", "--objects", 10)
    swift.concurrency.clear()
    swift.delay_s = {"GET": 0.5}
    result = load("run", "--rate", 100, "--reads", 100, "--warm-up", 0, "--seconds", 1)
    assert 70 < result["all"]["requests"] < 130, "all that were due count, however late they end"
    assert result["all"]["per_second"] < 0.75 * result["all"]["requests"]
    assert max(swift.concurrency) > 25 and result["offered_per_second"] == 100


def test_the_wait_for_a_client_counts(bacos, load, swift, record):
    load("fill", "--objects", 1)
    swift.delay_s = {"GET": 0.05}
    options = ("--rate", 100, "--clients", 1, "--reads", 100, "--warm-up", 0, "--seconds", 0.3)
    result = load("run", *options)
    last_wait_ms = 50 * (result["all"]["requests"] - 1) - 300
    assert result["all"]["max_ms"] > result["start_delay"]["max_ms"] > 0.99 * last_wait_ms > 400
    text = bacos.run("load", "run", record, *options, "--timeout", 0.3, env=tempauth(swift),
                     expect=1).stdout
    assert "x no free client" in text and "all clients were busy" in text


def test_the_first_byte_is_timed_apart(load, swift):
    load("fill", "--objects", 3)
    swift.delay_s = {"GET": 0.05, "body": 0.5}
    reads = load("verify")["reads"]
    assert 49 < reads["first_byte"]["p50_ms"] < reads["p50_ms"] - 250


def test_each_kind_has_its_share_and_the_record_stays_true(load, swift, record):
    load("fill", "--objects", 10, "--sizes", "1KiB:4,0.1MB:1", "--segment-size", "40kB")
    assert collections.Counter(map(len, swift.objects.values())).items() >= {
        1024: 8, 40_000: 4, 20_000: 2}.items()
    shares = {"get": 40, "head": 10, "missing": 5, "overwrite": 15, "delete": 10, "put": 20}
    result = load("run", "--rate", 200, "--warm-up", 0, "--seconds", 1, "--reads", 40,
                  "--heads", 10, "--missing", 5, "--overwrites", 15, "--deletes", 10,
                  "--sizes", "10:2,1000", "--segment-size", 500, "--clients", 1)
    counts = collections.Counter()
    for kind, figures in result["kinds"].items():
        counts[kind.removeprefix("large_")] += figures["requests"]
    assert {"large_get", "large_put", "large_delete"} <= result["kinds"].keys()
    for kind, percent in shares.items():
        assert abs(counts[kind] - percent / 100 * result["all"]["requests"]) <= 2, kind
    assert result["reads"]["requests"] == counts["get"] + counts["head"] + counts["missing"]
    assert load("verify")["reads"]["requests"] == 10 + counts["put"] - counts["delete"]
    load("delete")
    assert not swift.objects


def test_wrong_answers_to_heads_and_missing_objects_are_errors(load, swift):
    load("fill", "--objects", 1)
    swift.fault = lambda number: (200, b"short")
    result = load("run", "--reads", 0, "--heads", 50, "--missing", 50, "--warm-up", 0,
                  "--rate", 100, "--seconds", 0.2, expect=1)
    assert result["failures"].keys() == {"wrong length", "HTTP 200"}
    assert result["kinds"]["head"]["errors"] == result["failures"]["wrong length"]


def test_large_objects_need_the_middleware(bacos, swift, record):
    swift.has_slo = False
    done = bacos.run("load", "fill", record, "--segment-size", "1KiB", env=tempauth(swift),
                     expect=1)
    assert "lacks `slo`" in done.stderr and not swift.objects


def test_the_first_recorded_object_is_the_hottest(load, swift, record):
    load("fill", "--objects", 20)
    swift.requests.clear()
    load("run", "--zipf", 2, "--reads", 100, "--rate", 300, "--warm-up", 0, "--seconds", 0.5)
    path, count = collections.Counter(path for _, path in swift.requests).most_common(1)[0]
    assert path.endswith("/" + json.loads(record.read_text().splitlines()[1])["name"])
    assert count > len(swift.requests) / 2


def test_the_load_is_spread_over_proxies(load, swift):
    load("fill", "--objects", 2)
    swift.requests.clear()
    with MockSwift() as other:
        other.objects = swift.objects
        load("run", "--rate", 100, "--warm-up", 0, "--seconds", 0.4,
             *(f"--proxy=127.0.0.1:{each.server_port}" for each in (swift, other)))
        assert len(other.requests) > 5 and abs(len(other.requests) - len(swift.requests)) <= 1


@pytest.mark.parametrize("options, complaint", [
    ("--heads 30", "add up to 110%, of which 80% are reads"),
    ("--deletes 15", "leave 5% for those"),
    ("--rate 5 --think-ms 1", "--think-ms has no meaning"),
    ("--rate nan", "rate"),
    ("--sizes 1 --object-bytes 1", "not both"),
    ("--sizes 4k", "--sizes: '4k' is not a size"),
    ("--sizes 1,", "--sizes: '' is not a size"),
    ("--sizes 6GiB", "above the largest size"),
    ("--sizes 1:0", "share must be a number above 0"),
    ("--segment-size 1", "4096 segments; Swift allows 1000"),
    ("--proxy 127.0.0.1", "HOST:PORT"),
])
def test_a_faulty_load_is_refused(bacos, load, swift, record, options, complaint):
    load("fill", "--objects", 1)
    done = bacos.run("load", "run", record, *options.split(), env=tempauth(swift), expect=2)
    assert complaint in done.stderr and len(swift.requests) == 1


def test_a_record_of_version_1_is_continued(load, record):
    load("fill", "--objects", 3)
    record.write_text(record.read_text().replace('"version":2', '"version":1'))
    assert json.loads(record.read_text().splitlines()[0])["version"] == 1
    load("fill", "--objects", 2)
    assert load("verify")["reads"]["requests"] == 5


def test_only_acknowledged_writes_are_recorded(load, swift):
    swift.fault = lambda number: (503, b"busy") if number % 4 == 0 else None
    result = load("fill", "--objects", 20, "--clients", 1, expect=1)
    assert result["failures"] == {"HTTP 503": 5} and result["error_rate"] == 0.25
    swift.fault = lambda number: None
    assert load("verify")["reads"]["requests"] == 15


def test_a_slow_reply_times_out(load, swift):
    load("fill", "--objects", 2)
    swift.delay_s = {"GET": 10}
    assert load("verify", "--timeout", 2, expect=1)["failures"] == {"timed out": 2}


def test_chunked_replies_and_closed_connections_are_no_errors(load, swift):
    swift.chunked = swift.hangs_up = True
    load("fill", "--objects", 9, "--clients", 2, "--object-bytes", 70_000)
    assert load("verify", "--clients", 2)["reads"]["requests"] == 9


def test_an_expired_token_is_renewed(load, swift):
    swift.fault = lambda number: setattr(swift, "token", "second") if number == 5 else None
    assert load("fill", "--objects", 30, "--clients", 3)["writes"]["requests"] == 30


def test_an_interrupted_run_reports_and_keeps_its_record(bacos, load, swift, record):
    load("fill", "--objects", 3)
    swift.delay_s = {"PUT": 0.02}
    with subprocess.Popen([bacos.path, "load", "run", record, "--reads", "0", "--warm-up", "0",
                           "--json"], env=tempauth(swift), stdout=subprocess.PIPE) as process:
        while len(swift.objects) < 30 and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(signal.SIGINT)
        assert json.loads(process.communicate(timeout=20)[0])["interrupted"]
    assert load("verify")["reads"]["requests"] == len(swift.objects)


def test_keystone_gives_the_endpoint_of_the_region(bacos, swift, record):
    env = {"OS_AUTH_URL": swift.url, "OS_USERNAME": USER, "OS_PASSWORD": KEY,
           "OS_PROJECT_NAME": PROJECT}
    assert "north, south" in bacos.run("load", "fill", record, env=env, expect=2).stderr
    bacos.run("load", "fill", record, "--objects", 2, "--region", "north", env=env)
    bacos.run("load", "verify", record,
              env={**env, "OS_AUTH_URL": swift.url + "/v3/", "OS_REGION_NAME": "north"})
    assert len(swift.objects) == 2


def test_a_ready_token_needs_no_login(bacos, swift, record, tmp_path):
    (tmp_path / "token").write_text(swift.token + "\r\n")
    bacos.run("load", "fill", record, "--objects", 2, "--token-file", tmp_path / "token",
              "--storage-url", swift.url + "/v1/a/", env={})
    assert len(swift.objects) == 2


def test_a_wrong_key_is_reported_and_not_shown(bacos, swift, record):
    done = bacos.run("load", "fill", record, env=tempauth(swift, "hunter2"), expect=1)
    assert "HTTP 401" in done.stderr and "hunter2" not in done.stderr
    assert not record.exists()


def self_signed(folder, address):
    path = folder / f"{address}.pem"
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=test",
                    "-addext", f"subjectAltName=IP:{address}", "-keyout", path, "-out", path],
                   check=True, capture_output=True)
    return path


def test_https_checks_the_certificate_and_its_name(bacos, record, tmp_path):
    right, wrong = self_signed(tmp_path, "127.0.0.1"), self_signed(tmp_path, "127.0.0.2")
    with MockSwift(right) as swift:
        bacos.run("load", "fill", record, "--objects", 3, "--object-bytes", 200_000,
                  "--ca-file", right, env=tempauth(swift))
        env = {"OS_AUTH_TOKEN": swift.token, "OS_STORAGE_URL": swift.url + "/v1/a"}
        bacos.run("load", "verify", record, "--ca-file", right, env=env)
        bacos.run("load", "verify", record, "--insecure", env=env)
        assert "certificate" in bacos.run("load", "verify", record, env=env, expect=1).stdout
    with MockSwift(wrong) as swift:
        env["OS_STORAGE_URL"] = swift.url + "/v1/a"
        done = bacos.run("load", "verify", record, "--ca-file", wrong, env=env, expect=1)
        assert "certificate" in done.stdout and not swift.requests


def test_another_file_is_not_overwritten(bacos, swift, record):
    record.write_text("shopping\nlist\n")
    done = bacos.run("load", "fill", record, env=tempauth(swift), expect=2)
    assert "objects.jsonl, line 1" in done.stderr
    assert record.read_text() == "shopping\nlist\n" and not swift.containers


def test_a_torn_record_can_be_continued(load, record):
    load("fill", "--objects", 3)
    record.write_bytes(record.read_bytes()[:-9])
    load("fill", "--objects", 2)
    assert load("verify")["reads"]["requests"] == 4
