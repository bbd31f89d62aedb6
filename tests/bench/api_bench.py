"""The daemon's API at 10,000 disks: status requests during planning, scrapes, and memory.

The cluster is simulated; the control loop and the server are the real ones, and the memory figures
include the simulated cluster. The peer is nginx with one worker, serving the same bytes from a file
to the same client, while the daemon plans in the same way.
"""
import argparse
import contextlib
import os
import re
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT))
from tests.api import serving  # noqa: E402

SIMULATOR = Path(os.environ.get("BACOS_BIN", ROOT / "build" / "bacos")).with_name("bacos-simulate")
MILLISECONDS = {"us": 0.001, "ms": 1, "s": 1000}


@contextlib.contextmanager
def nginx(folder, files):
    port = serving.free_port()
    folder.chmod(0o755)
    for name, text in files.items():
        (folder / name).write_text(text)
    temporary = "".join(f"{kind}_temp_path {folder};"
                        for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    (folder / "nginx.conf").write_text(f"""
        daemon off; master_process off; pid {folder}/nginx.pid; error_log stderr;
        events {{}}
        http {{
            access_log off; keepalive_requests 1000000; {temporary}
            server {{ listen 127.0.0.1:{port}; root {folder}; }}
        }}""")
    with serving.running("/usr/sbin/nginx", "-e", "stderr", "-c", folder / "nginx.conf"):
        serving.wait_for((folder / "nginx.pid").exists)
        yield serving.Daemon(f"http://127.0.0.1:{port}")


@contextlib.contextmanager
def planning(daemon):
    """Keeps the control loop computing plans; yields the seconds that each took."""
    stop = threading.Event()
    plans = []

    def plan():
        while not stop.is_set():
            plans.append(seconds_of(lambda: daemon.post("/v1/proposals")))

    thread = threading.Thread(target=plan)
    thread.start()
    try:
        yield plans
    finally:
        stop.set()
        thread.join()


def seconds_of(work):
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def wrk(url):
    """Returns requests a second and the 99th percentile in milliseconds."""
    report = subprocess.run(["wrk", "-t1", "-c32", "-d8s", "--latency", url, "-H",
                             f"Authorization: Bearer {serving.VIEWER_TOKEN}"],
                            capture_output=True, text=True, check=True).stdout
    if "Non-2xx" in report or "Socket errors" in report:
        sys.exit(report)
    p99, unit = re.search(r"99%\s+([\d.]+)(\w+)", report).groups()
    return float(re.search(r"Requests/sec:\s+([\d.]+)", report)[1]), float(p99) * MILLISECONDS[unit]


def fresh_scrape_ms(daemon):
    """Waits for a new cycle first, so that the reply is not the cached one."""
    cycles = daemon.get("/v1/status")["cycles"]
    serving.wait_for(lambda: daemon.get("/v1/status")["cycles"] > cycles)
    return 1000 * seconds_of(lambda: daemon.send("GET", "/metrics"))


def memory_mib(daemon, field):
    status = Path(f"/proc/{daemon.pid}/status").read_text()
    return int(re.search(rf"{field}:\s+(\d+)", status)[1]) / 1024


def soak(daemon, seconds):
    """Keeps reading the large documents; returns each third's mean memory, and the cycles."""
    cycles = daemon.get("/v1/status")["cycles"]
    deadline = time.monotonic() + seconds
    samples = []
    while time.monotonic() < deadline or len(samples) < 3:
        for path in ("/metrics", "/v1/devices", "/v1/nodes", "/v1/workload", "/v1/history"):
            daemon.send("GET", path)
        samples.append(memory_mib(daemon, "VmRSS"))
        time.sleep(0.2)
    third = len(samples) // 3
    means = [statistics.mean(samples[start:start + third]) for start in (0, third, 2 * third)]
    return means, daemon.get("/v1/status")["cycles"] - cycles


def measure(daemon, folder, soak_seconds):
    """Returns rows of the measure, the figure, the peer's, the target, and whether it is met."""
    daemon.propose()
    files = {"status": daemon.send("GET", "/v1/status")[2],
             "metrics": daemon.send("GET", "/metrics")[2]}
    with nginx(folder, files) as peer:
        with planning(daemon) as plans:
            rate, p99 = wrk(daemon.url + "/v1/status")
            peer_rate, peer_p99 = wrk(peer.url + "/status")
        scrape = statistics.median(fresh_scrape_ms(daemon) for _ in range(7))
        peer_scrape = 1000 * statistics.median(
            seconds_of(lambda: peer.send("GET", "/metrics")) for _ in range(7))
    thirds, cycles = soak(daemon, soak_seconds)
    peak = memory_mib(daemon, "VmHWM")
    print(f"{len(plans)} plans of {statistics.mean(plans):.1f} s ran during the status requests. "
          f"A scrape is {len(files['metrics']) / 1e6:.1f} MB. Over {cycles} cycles of soak, memory "
          f"was {', '.join(f'{mean:.0f}' for mean in thirds)} MiB by thirds.")
    growth = 100 * (thirds[2] / thirds[1] - 1)
    return [("status requests a second", rate, peer_rate, "over 5000", rate >= 5000),
            ("status p99, ms", p99, peer_p99, "under 20", p99 < 20),
            ("scrape, median ms", scrape, peer_scrape, "under 200", scrape < 200),
            ("peak memory, MiB", peak, None, "under 150", peak < 150),
            ("growth in the last third, %", growth, None, "under 3", growth < 3)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--disks", type=int, default=10000)
    parser.add_argument("--soak-seconds", type=float, default=60)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name, serving.simulated_daemon(
            SIMULATOR, Path(name), "--disks", options.disks, "--speed", 20) as daemon:
        rows = measure(daemon, Path(name), options.soak_seconds)
    print(f"{f'{options.disks} simulated disks':30}{'bacos':>9}{'nginx':>9}{'ratio':>7}  target")
    for label, figure, peer, target, met in rows:
        against = f"{peer:9.1f}{figure / peer:7.2f}" if peer else " " * 16
        print(f"{label:30}{figure:9.1f}{against}  {target}{'' if met else ': MISSED'}")
    return 0 if all(row[-1] for row in rows) else 1


if __name__ == "__main__":
    sys.exit(main())
