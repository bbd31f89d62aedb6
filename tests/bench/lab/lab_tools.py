"""What the benchmarks of bacos's estimates share: logs, device lists and commands on a lab."""
import configparser
import contextlib
import csv
import json
import shutil
import socket
import subprocess
import threading

from deploy.lab import rings
from deploy.lab.cluster import why_no_lab
from deploy.lab.console import run_program
from deploy.lab.disk import WRITE_COST
from deploy.lab.errors import LabError
from deploy.lab.load import bacos_binary, login_environment


def run_on_a_lab(main):
    def guarded():
        if reason := why_no_lab():
            print(f"SKIPPED: {reason}.")
            return 0
        return main()

    run_program(guarded)


def spawn(*arguments, lab=None):
    command = [str(bacos_binary()), *map(str, arguments), "--json"]
    return subprocess.Popen(lab.services.in_lab(command) if lab else command, text=True,
                            env=login_environment(lab.layout) if lab else None,
                            stdout=subprocess.PIPE, stderr=subprocess.PIPE)


def bacos(*arguments, lab=None):
    """The command's document. A failed request, like any other finding, raises."""
    process = spawn(*arguments, lab=lab)
    output, errors = process.communicate()
    if process.returncode != 0:
        raise LabError(f"bacos {arguments[0]} ended with {process.returncode}: {errors}{output}")
    return json.loads(output)


def rated_speeds(iops):
    """Of only reads, of only writes, and of as many of each."""
    return iops, iops / WRITE_COST, 2 * iops / (1 + WRITE_COST)


def write_rated_devices(lab, fill):
    """A device list with the disks' limits as their ratings, as a vendor would give them."""
    path = lab.layout.root / "rated-devices.csv"
    with open(path, "w", newline="") as file:
        table = csv.writer(file)
        table.writerow(["ip", "device", "capacity_gb", "used_gb", "read_iops", "write_iops",
                        "mixed_iops"])
        for disk in lab.layout.topology.disks:
            table.writerow([lab.layout.nodes[disk.node].address, disk.name, disk.capacity_gb,
                            fill * disk.capacity_gb, *rated_speeds(disk.iops)])
    return path


def plan_and_install(lab, devices, *options):
    """Gives the hosts the plan's last ring and its read weights, and moves no data."""
    layout = lab.layout
    builder, folder = layout.builder(layout.policies[0]), layout.root / "plan"
    plan = bacos("plan", builder, "--devices", devices, "--out", folder, *options)
    if plan["steps"]:
        builder = folder / plan["steps"][-1]["builder"]
    if rings.validated_dispersion(builder) != 0:
        raise LabError("the planned ring is not dispersed")
    rings.install(layout, builder.with_suffix(".ring.gz"), "object.ring.gz")
    shutil.copyfile(folder / "read-weights.json", layout.read_weights)
    lab.restart_proxy(read_steering=True)
    return plan


@contextlib.contextmanager
def access_log(lab, path):
    """Restarts the proxy with its access log on. Yields the growing list of its syslog lines,
    which are in `path` afterwards."""
    lines, stop = [], threading.Event()
    with socket.socket(type=socket.SOCK_DGRAM) as syslog:
        syslog.bind((lab.layout.proxy.address, 0))
        syslog.settimeout(0.2)
        config_file = lab.layout.proxy.folder / "proxy-server.conf"
        config = configparser.RawConfigParser()
        config.read(config_file)
        config["filter:proxy-logging"].update(
            access_log_level="INFO", access_log_udp_host=lab.layout.proxy.address,
            access_log_udp_port=str(syslog.getsockname()[1]))
        with open(config_file, "w") as file:
            config.write(file)
        lab.services.kill("proxy")
        lab.services.start("proxy")

        def collect():
            while True:
                try:
                    lines.append(syslog.recv(65536).rstrip(b"\0\n").decode())
                except TimeoutError:
                    if stop.is_set():
                        return

        collector = threading.Thread(target=collect)
        collector.start()
        try:
            yield lines
        finally:
            stop.set()
            collector.join()
    path.write_text("\n".join(lines) + "\n")
