"""`bacos profile` on lines that stock Swift's proxy_logging wrote."""
import gzip
import json
import lzma
import random
from unittest import mock
from urllib.parse import quote

import pytest
from swift.common import swob, utils
from swift.common.middleware.proxy_logging import ProxyLoggingMiddleware
from swift.common.ring import Ring

from tests.cli.swift_node import SwiftNode

MIDNIGHT = 1_700_006_400
HOT = "d/café ?%41\x1b"


def swift_lines(requests, **conf):
    """Each request is (end, seconds, method, object, bytes, source)."""
    lines = []
    logger = mock.Mock(info=lines.append, timing=lambda *_: 0, update_stats=lambda *_: 0)
    middleware = ProxyLoggingMiddleware(None, conf, logger)
    for end, seconds, method, name, size, source in requests:
        request = swob.Request.blank(
            f"/v1/a/c/{quote(name)}?temp_url_sig=SECRET", {"swift.source": source}, method=method,
            headers={"X-Auth-Token": "SECRET", "X-Backend-Storage-Policy-Index": "0"})
        middleware.log_request(request, 200, *((size, 0) if method == "PUT" else (0, size)),
                               end - seconds, end)
        lines[-1] = f"Nov 15 00:00:00 proxy1 proxy-server[7]: {lines[-1]}\n"
    return lines


def two_phases():
    """Ten minutes of reads by one client, then ten of large writes by two."""
    for second in range(3000, 3600):
        yield MIDNIGHT + second, 1, "GET", HOT if second % 2 else f"o{second}", 4096, None
    for second in range(3600, 4200):
        yield MIDNIGHT + second, 2, "PUT", f"o{second}", 1 << 20, None
    yield MIDNIGHT + 3000, 500, "GET", "segment", 1 << 30, "SLO"


@pytest.fixture(scope="module")
def lines():
    return swift_lines(two_phases())


@pytest.fixture
def log(lines, tmp_path):
    (tmp_path / "proxy.log").write_text("".join(lines))
    return tmp_path / "proxy.log"


def test_finds_phases_hours_and_the_hot_object(bacos, log):
    profile = bacos.json("profile", log, "--out", log.with_name("profile.json"))
    assert json.loads(log.with_name("profile.json").read_text()) == profile
    assert [(p["clients"], p["read_share"], p["object_bytes"], p["weight"], p["seconds"])
            for p in profile["phases"]] == [(2, 0, 1 << 20, 600 << 20, 600),
                                            (1, 1, 4096, 600 * 4096, 600)]
    assert [hour["clients"] for hour in profile["hours"]] == [1, 2] + [0] * 22
    assert profile["hot_objects"][0] == dict(name=f"/a/c/{HOT}", count=300, maybe_missed=0)
    assert (profile["version"], profile["subrequests"], profile["unreadable_lines"]) == (1, 1, 0)
    text = bacos.run("profile", log).stdout
    assert "SECRET" in log.read_text() and "SECRET" not in text + json.dumps(profile)
    assert "café" in text and "\x1b" not in text


def test_however_the_lines_are_kept_the_profile_is_the_same(bacos, lines, log):
    shuffled = random.Random(1).sample(lines, len(lines))
    parts = ["".join(shuffled[start::4]) for start in range(4)]
    files = [log.with_name(name) for name in ("a.log.2.gz", "a.log.1", "b.log")]
    files[0].write_bytes(gzip.compress(parts[0][:99].encode())
                         + gzip.compress(parts[0][99:].encode()))
    files[1].write_text(parts[1].replace("\n", "\r\n"), encoding="utf-16")
    files[2].write_text(parts[2].rstrip(), encoding="utf-8-sig")
    scattered = bacos.json("profile", *files, files[0], "-", input=parts[3])
    assert scattered == bacos.json("profile", log)


def test_follows_a_custom_template(bacos, log):
    template = '[{end_time.iso8601}] "{method} {path}" {status_int} {request_time}s via={source}'
    log.write_text("".join(swift_lines(two_phases(), log_msg_template=template)))
    assert "--template" in bacos.run("profile", log, expect=2).stderr
    phases = bacos.json("profile", log, "--template", template)["phases"]
    assert sorted(phase["clients"] for phase in phases) == [1, 2]


@pytest.mark.parametrize("template", [
    "{end_time.Y}{end_time.m}{end_time.d}-{end_time.H}{end_time.M}{end_time.S} {method:<6} "
    "{path}:{status_int} {request_time} {bytes_recvd}/{bytes_sent} {source!s}",
    "{start_time.s}.{start_time.ms} {end_time.asctime} {end_time.us}\n{method}\t{status_int:>5}"
    "\t/{account}/{container}/{object}\t{bytes_recvd},{bytes_sent},{source}",
    "{end_time.d} {end_time.B} {end_time.y} {end_time.I}:{end_time.M}:{end_time.S} {end_time.p} "
    "{client_ip.anonymized}:{method}:{path}:{wire_status_int}:{request_time}:{bytes_recvd}:"
    "{bytes_sent}:{source}"])
def test_any_template_gives_the_defaults_profile(bacos, log, template):
    expected = bacos.json("profile", log)
    # As Swift's logger and rsyslog escape them.
    log.write_text("".join(line[:-1].replace("\n", "#012").replace("\t", "#011") + "\n"
                           for line in swift_lines(two_phases(), log_msg_template=template)))
    profile = bacos.json("profile", log, "--template", template)
    for key in ("phases", "hot_objects", "unreadable_lines", "subrequests"):
        assert profile[key] == expected[key]


def test_says_why_an_anonymised_path_will_not_do(bacos, log):
    template = "{end_time} {method} {path.anonymized} {status_int} {request_time}"
    assert "one hash of the whole path" in bacos.run("profile", log, "--template", template,
                                                     expect=2).stderr


def test_reads_raw_datagrams_and_collectors_records(bacos, lines, log):
    expected = bacos.json("profile", log)
    for wrap in (lambda line: f"<134>{line[:-1]}\0", lambda line: json.dumps({"log": line}) + "\n"):
        log.write_text("".join(map(wrap, lines)))
        assert bacos.json("profile", log) == expected


def test_places_heat_where_swift_places_the_object(bacos, log, tmp_path, monkeypatch):
    node = SwiftNode(bacos, tmp_path)
    monkeypatch.setattr(utils, "HASH_PATH_PREFIX", b"")
    monkeypatch.setattr(utils, "HASH_PATH_SUFFIX", b"s")
    partition, holders = Ring(str(node.ring_file)).get_nodes("a", "c", HOT)
    log.write_text("".join(swift_lines((MIDNIGHT, 1, method, HOT, 1, None)
                                       for method in ("GET", "GET", "GET", "PUT"))))
    profile = bacos.json("profile", log, "--swift-dir", node.swift_dir)
    assert profile["hot_partitions"] == [dict(policy=0, partition=partition, reads=3, writes=1)]
    assert profile["hot_disks"][:2] == [dict(name=f"127.0.0.1/{device}", reads=1.5, writes=1)
                                        for device in sorted(h["device"] for h in holders)]


def test_says_what_it_could_not_read(bacos, log):
    with log.open("a") as file:
        file.write("Started child 12\n")
    assert bacos.json("profile", log)["unreadable_lines"] == 1
    assert bacos.run("profile", log).stderr == ""
    with log.open("a") as file:
        file.write(log.read_text()[:120])
    assert "left out 1 request line" in bacos.json("profile", log)["warnings"][0]
    archive = log.with_suffix(".gz")
    archive.write_bytes(gzip.compress(log.read_bytes())[:-200])
    assert "unexpected end of file" in bacos.run("profile", archive, expect=1).stderr
    archive.write_bytes(lzma.compress(b"line"))
    assert "xzcat" in bacos.run("profile", archive, expect=2).stderr
    assert "absent" in bacos.run("profile", log.with_name("absent"), expect=2).stderr
    assert "replace the log" in bacos.run("profile", log, "--out", log, expect=2).stderr


def test_heads_and_deletes_reach_the_model(bacos, tmp_path):
    requests = [(MIDNIGHT + second, 1, ("GET", "HEAD", "HEAD", "HEAD", "PUT", "DELETE")[second % 6],
                 f"o{second}", 4096, None) for second in range(600)]
    (tmp_path / "proxy.log").write_text("".join(swift_lines(requests)))
    bacos.run("profile", tmp_path / "proxy.log", "--out", tmp_path / "p.json")
    builder, devices = tmp_path / "object.builder", tmp_path / "devices.csv"
    bacos.run("ring", "create", builder, 4, 1, 0)
    bacos.run("ring", "add", builder, "r1z1-127.0.0.1:6200/sda", 1)
    bacos.run("ring", "rebalance", builder)
    devices.write_text("ip,device,iops\n127.0.0.1,sda,100\n")

    def shares(*options):
        (phase,) = bacos.json("advise", "headroom", builder, "--devices", devices,
                              "--profile", tmp_path / "p.json", *options)["phases"]
        return [phase["workload"][f"{kind}_share"] for kind in ("head", "bodiless", "cached")]

    assert shares() == [0.75, 0.5, 0]
    assert shares("--heads", 10, "--cache-hits", 20) == [0.1, 0.5, 0.2]
