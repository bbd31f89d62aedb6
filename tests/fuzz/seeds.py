"""Writes the fuzzers' first inputs, each after its parser's letter.

Usage: seeds.py FOLDER BACOS.
"""
import contextlib
import gzip
import json
import pickle
import re
import sqlite3
import subprocess
import sys
import tempfile
from pathlib import Path

from swift.common.ring import RingBuilder

ROOT = Path(__file__).resolve().parents[2]
LOG_LINE = (b"proxy: ::1 ::1 01/Jan/2026/10/00/00 GET /v1/a/c/o%2520 HTTP/1.0 200 - curl - - 4096 "
            b"- tx1 - 0.0120 - - 1767261600.000000000 1767261600.012000000 0\n")
LOG = LOG_LINE + LOG_LINE.replace(b"GET", b"PUT").replace(b"1767261600", b"1767261900")


def document(letter, value):
    return letter + json.dumps(value, separators=(",", ":")).encode()


def table_seeds():
    yield b'ctitle\nip;IOPS\r\n"127.0.0.1";"1,5%"\n'
    yield b"c" + "iops,b\n1,é\n".encode("utf-16")
    yield (b"dip,port,device,iops,write_iops,capacity_gb,used_gb,other_iops,class\n"
           b"127.0.0.1,6200,sda,150,,4000,10,1,\n[::1],,sdb,9000,8000,960,,,\n")
    yield b"gdate,used_gb,requests_per_second\n2026-01-01,10,5\n2026-02-28,12.5,6\n"
    yield (b"hname,kind,price,iops,capacity_gb,bays,requests_per_second\n"
           b"hdd,disk,90,150,4000,,\nbox,server,900,,,12,\nfront,proxy,500,,,,2000\n")
    yield (b"rclients,reads,response_ms,error_rate,weight_slow,weight_fast\n"
           b"25,80,310,0,0.5,0.5\n25,80,120,1%,0.2,0.8\n5,50,90,0,0,1\n")
    yield b"upart,mttf_hours,mttr_hours\ndisk,600000,8\nproxy,9000,1\n"


def configuration_seeds():
    for letter, name in (b"t", "bacos"), (b"a", "agent"):
        # Each setting of the example, alone, as a dotted key.
        table = b""
        for line in (ROOT / "config" / f"{name}.toml").read_bytes().splitlines():
            if heading := re.fullmatch(rb"#?\[([\w.]+)\]", line):
                table = heading[1] + b"."
            elif setting := re.match(rb"#?(\w+ = .*)", line):
                yield letter + table + setting[1] + b"\n"
    yield b"aagent.token = 'x'\n"
    yield b"t[[api.tokens]]\nname = 'a'\nrole = 'viewer'\ntoken = 'x'\n"
    yield b'T[a."b"]\nc = [1, 2.5e3, {d = 1979-05-27T07:32:00Z}]\n[[e]]\nf = """\\u00e9"""\n'
    yield (b"i[swift-hash]\nswift_hash_path_suffix = a\n[storage-policy:0]\nname = gold\n"
           b"default = yes\n[storage-policy:1]\nname = ec\npolicy_type = erasure_coding\n"
           b"ec_num_data_fragments = 2\nec_num_parity_fragments = 1\n")
    yield (b"I[DEFAULT]\nlog_statsd_port = 9\n[pipeline:main]\npipeline = log\n  p\n[filter:log]\n"
           b"use = egg:swift#proxy_logging\n[app:p]\nset devices = d\nmount_check = no\n")


def files_seeds():
    yield from table_seeds()
    yield from configuration_seeds()
    yield b"l\n" + LOG_LINE.strip()
    yield (b"l{method} [{path}] {status_int} {request_time} {end_time.iso8601}\n"
           b"PUT [/v1/a/c/o] 201 0.5 2026-01-01T10:00:00")
    yield b"L" + LOG
    yield b"L" + gzip.compress(LOG)
    yield b'o{"version":1,"container":"c"}\n{"name":"o","bytes":4096}\n'
    yield document(b"fnote\n", {"disk_util": [{"read_ios": 300}], "jobs": [{
        "jobname": "a", "error": 0, "write": {"iops": 0},
        "job options": {"rw": "randread", "bs": "4k", "direct": "1", "runtime": "5s"},
        "read": {"iops": 72.5, "runtime": 5000, "total_ios": 360, "clat_ns": {"mean": 9e6}}}]})
    yield document(b"m", {"version": 1, "cells": [{
        "clients": 25, "read_percent": 80, "weights": {"slow": 0.2, "fast": 0.8},
        "response_ms": 120, "error_rate": 0, "cost": 0.1, "experiments": 2}]})
    yield document(b"D", {"version": 1, "object_bytes": 4096, "steps": [
        {"rated_seconds": 50, "seconds": 140, "checks_seconds": 7},
        {"rated_seconds": 9, "seconds": 80, "receiving": True}]})
    yield (b"eversion = 1\n[[configuration]]\nname = 'a'\nprepare = ['x']\n"
           b"[[configuration]]\nname = 'b'\nprepare = ['y']\nstorage_url = 'http://[::1]'\n")
    yield (b'E"runs":[{"round":1,"clients":25,"reads":80,"configuration":"a","measured_from":9,'
           b'"measures":{"read_mean_ms":2.5},"failures":{"503":1}}]}')
    yield document(b"p", {
        "version": 1, "policies": {"0": {"reads": 90}},
        "phases": [{"clients": 4, "read_share": 0.8, "object_bytes": 4096, "seconds": 60,
                    "requests_per_second": 20, "weight_share": 1}],
        "hot_partitions": [{"policy": 0, "partition": 1, "reads": 30}],
        "hours": [{"seconds": 1, "requests_per_second": 2}]})


def request_seeds():
    for target in ("/v1/devices?search=sda", "/v1/history?limit=2&before=9", "/metrics",
                   "/v1/workload?seconds=60", "/v1/rollouts/8", "/v1/jobs/1", "/static/%61pp.js",
                   "/v1/profile?policy=0", "/v1/advice/headroom?goal_ms=200", "/v1/timings",
                   "/v1/advice/write-time?senders=8&receivers=4&mib_per_sender=64"):
        yield f"hGET {target} HTTP/1.1\r\nHost: [::1]\r\nOrigin: http://[::1]\r\n\r\n".encode()
    for target, body in (
            ("/v1/rebalance?wait=1", '{"policy":0,"alpha":0.25,"reason":"\\u00e9"}'),
            ("/v1/proposals/7/approve", '{"alpha":"auto"}'),
            ("/v1/devices/join", '{"devices":["d1"],"weight":1,"lease_expires_at":2e9}')):
        head = f"hPOST {target} HTTP/1.1\r\nIdempotency-Key: k\r\n"
        yield f"{head}Content-Length: {len(body)}\r\n\r\n{body}".encode()
        chunks = f"{len(body):x}\r\n{body}\r\n0\r\n\r\n"
        yield f"{head}Transfer-Encoding: chunked\r\n\r\n{chunks}".encode()


def agent_seeds():
    io = dict.fromkeys("reads writes read_bytes write_bytes read_ms write_ms busy_ms "
                       "in_flight".split(), 1)
    probe = dict.fromkeys("count failures total_seconds last_seconds pending_seconds".split(), 1)
    yield document(b"a", {
        "run_id": "r", "uptime_seconds": 9.5, "fence": 3, "read_weights_md5": "",
        "rings": [{"name": "object", "md5": "ab", "version": 4, "fault": ""}],
        "disks": [{"name": "sda", "mounted": True, "size_bytes": 9, "used_bytes": 1,
                   "available_bytes": 8, "io": io, "probe": probe}]})
    yield document(b"c", {"fio_version": "fio-3.33", "problems": [{"what": "a", "fix": "b"}]})
    yield document(b"j", {"id": "1", "disk": "sda", "state": "done", "error": "", "measurement": {
        "version": 1, "read_iops": 1.5, "write_iops": 2, "mixed_iops": None, "source": "fio",
        "model": "", "flags": [{"doubt": "io_error", "detail": ""}]}})
    yield document(b"f", {"size_mib": 1, "seconds": 0.5, "queue_depth": 8})
    yield document(b"w", {"version": 1, "policies": {"0": {"1": 2.5}}})


def network_seeds():
    yield from request_seeds()
    yield from agent_seeds()
    header = {"header": {"revision": "7"}}
    yield document(b"G", {**header, "ID": "5"})
    yield document(b"L", {"result": {**header, "TTL": "5"}})
    yield document(b"R", {**header, "kvs": [{"key": "YQ==", "value": "YWI=", "mod_revision": "3"}]})
    yield document(b"T", {**header, "succeeded": True})
    with contextlib.closing(sqlite3.connect(":memory:")) as database:
        database.executescript((ROOT / "tests/daemon/storage/format-1.sql").read_text())
        state, = database.execute("SELECT document FROM state").fetchone()
    yield document(b"S", json.loads(state))
    yield document(b"d", [{"device": "a", "mounted": True, "size": 9, "used": 1, "avail": 8}])
    yield document(b"m", {"/etc/swift/object.ring.gz": "ab", "object-1.ring.gz": None})
    yield document(b"p", {"replication_last": 1700.25})
    yield document(b"P", {"object_reconstruction_last": 1700.25})
    yield b"i 1 0 8 2 3 0 24 5 0 7 7 0 0 0 0 1 1\n"
    yield b"x" + pickle.dumps({"a3f": {None: "11", 2: "22"}, "b00": "33"}, protocol=2)
    yield document(b"k", {"token": {"catalog": [{"type": "object-store", "endpoints": [
        {"interface": "public", "region_id": "one", "url": "http://127.0.0.1/v1/a"}]}]}})
    yield (b"sproxy-server.object.policy.0.GET.200.timing:12.5|ms|@0.5\nswift_proxy_server_request_"
           b"timing:3|ms|#resource:object,method:PUT,status:201,policy:1")


def small_builder():
    builder = RingBuilder(3, 2.5, 0)
    for number, ip in enumerate(["127.0.0.1", "127.0.0.1", "::1", "localhost", "127.0.0.2"]):
        builder.add_dev({"region": number // 4, "zone": number % 3, "ip": ip, "port": 6200,
                         "device": f"d{number}", "weight": 100, "rack": [1, {"é": 2.5}]})
    builder.rebalance(seed=1)
    builder.remove_dev(1)
    return builder


def ring_seeds(bacos):
    builder = small_builder()
    yield b"b" + pickle.dumps(builder.to_dict(), protocol=2)
    yield b"z" + pickle.dumps(builder.get_ring().to_dict(), protocol=2)
    yield b"nr1z2-[::1]:6200Rlocalhost:6300/sda_meta"
    with tempfile.TemporaryDirectory() as folder:
        builder.save(f"{folder}/a.builder")
        for version in "v2", "v1":
            subprocess.run([bacos, "ring", "write-ring", "--format", version,
                            f"{folder}/a.builder"], check=True, stdout=subprocess.DEVNULL)
            ring = Path(folder, "a.ring.gz").read_bytes()
            yield b"r" + ring
        yield b"z" + gzip.decompress(ring)
        yield b"b" + Path(folder, "a.builder").read_bytes()


def cluster_seeds(bacos):
    text = """version: 1  # a comment
rings:
  account: &ring {part_power: 4, replicas: 1.5, min_part_hours: 1, overload: 0.1}
  object-1: {<<: *ring, port: 6000, port_per_disk: true, step_percent: 5}
layouts:
  a:
    account: {disks: [s], weight: 1}
    object-1:
      - {disks: [b, "c d"], weight: 8_000, replication_port: 7000}
      - {disks: [e], weight: 0.5, port: 6100, meta: "\\u00e9"}
servers:
  - {address: 127.0.0.1, region: 2, zone: 1, layout: a, disks: {b: failed, e: {weight: 3}}}
  - {address: localhost, zone: 3, layout: a, state: drain}
  - address: "::1"
    zone: 2
    layout: a
    replication_address: 127.0.1.1
    object-1: {disks: [f, g], weight: 2}
    disks: {g: {object-1: absent}}
"""
    yield b"y" + text.encode()
    yield b"y" + text.encode("utf-16")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "c.yaml").write_text(text)
        subprocess.run([bacos, "cluster", "step", f"{folder}/c.yaml", "--swift-dir", folder,
                        "--assume-replicated"], check=True, stdout=subprocess.DEVNULL)
        yield b"r" + Path(folder, "cluster-steps", "account.json").read_bytes()


def main():
    fuzzers = {"ring": ring_seeds(sys.argv[2]), "files": files_seeds(), "network": network_seeds(),
               "cluster": cluster_seeds(sys.argv[2])}
    for name, seeds in fuzzers.items():
        folder = Path(sys.argv[1]) / name
        folder.mkdir(parents=True, exist_ok=True)
        for number, seed in enumerate(seeds):
            (folder / f"seed-{number}").write_bytes(seed)


if __name__ == "__main__":
    main()
