"""Writes the fuzzers' first inputs, mostly with stock Swift. Usage: seeds.py FOLDER BACOS."""
import gzip
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

from swift.common.ring import RingBuilder

TEXT_SEEDS = [
    b'ctitle\nip;IOPS\r\n"127.0.0.1";"1,5%"\n',
    b"c" + "iops,b\n1,é\n".encode("utf-16"),
    b"l\nproxy: ::1 ::1 01/Jan/2026/10/00/00 GET /v1/a/c/o%2520 HTTP/1.0 200 - curl - - 4096 - "
    b"tx1 - 0.0120 - - 1767261600.000000000 1767261600.012000000 0",
    b"l{method} [{path}] {status_int} {request_time} {end_time.iso8601}\n"
    b"PUT [/v1/a/c/o] 201 0.5 2026-01-01T10:00:00",
    b"sproxy-server.object.policy.0.GET.200.timing:12.5|ms|@0.5\n"
    b"swift_proxy_server_request_timing:3|ms|#resource:object,method:PUT,status:201,policy:1",
    b"i[swift-hash]\nswift_hash_path_suffix = a\n[storage-policy:0]\nname = gold\ndefault = yes\n"
    b"[storage-policy:1]\nname = ec\npolicy_type = erasure_coding\nec_type = isa_l_rs_vand\n"
    b"ec_num_data_fragments = 2\nec_num_parity_fragments = 1\n",
    b'fnote\n{"fio version": "fio-3.33", "jobs": [{"jobname": "a", "error": 0, "read": '
    b'{"iops": 72.5, "bw": 290, "runtime": 5000, "clat_ns": {"mean": 9e6}},'
    b'"write": {"iops": 0}}]}',
]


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


def main():
    for name, seeds in ("ring", ring_seeds(sys.argv[2])), ("text", TEXT_SEEDS):
        folder = Path(sys.argv[1]) / name
        folder.mkdir(parents=True, exist_ok=True)
        for number, seed in enumerate(seeds):
            (folder / f"seed-{number}").write_bytes(seed)


if __name__ == "__main__":
    main()
