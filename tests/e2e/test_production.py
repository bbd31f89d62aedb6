"""The parts of a production cluster, all at once, and the list of departures from Swift's own."""
import configparser
import contextlib
import http.client
import shutil

import pytest

from deploy.lab.cluster import LabOptions, running_lab
from deploy.lab.errors import LabError
from deploy.lab.host import child_count, is_listening, wait_until
from deploy.lab.load import ObjectSet
from deploy.lab.tuning import departures

# What says where things are, and nothing of how Swift behaves.
WIRING = {"bind_ip", "bind_port", "user", "swift_dir", "devices", "recon_cache_path", "pipeline",
          "use", "log_udp_host", "log_udp_port", "rsync_module", "memcache_servers",
          "access_log_statsd_host", "access_log_statsd_port", "user_lab_tester"}


@pytest.fixture(scope="module")
def lab(lab_possible, tmp_path_factory):
    options = LabOptions(part_power=4, logs=tmp_path_factory.mktemp("logs"))
    with running_lab(options.with_parts("production")) as lab, lab.limits_lifted():
        yield lab


def test_lost_copies_return_by_rsync_over_the_replication_network(lab):
    objects = ObjectSet(lab, "test").fill(30)
    lab.services.kill(*lab.movers)
    shutil.rmtree(lab.disks["slow1"].path / "objects")
    assert objects.missing_copies()
    lab.services.start(*lab.movers)  # each begins with a pass
    wait_until(lambda: not objects.missing_copies(), "the copies", timeout_s=90, every_s=0.5)
    assert objects.verify() == 30
    assert "module object" in lab.services.log_file("rsync-object-node1").read_text()
    for kind in ("account", "container"):
        holders = {disk.spec.node for disk in lab.disks.values()
                   if any(disk.path.glob(f"{kind}s/*/*/*/*.db"))}
        assert holders == {1, 2, 3}
    for name in ("auditor", "updater", "container-replicator", "container-updater",
                 "account-replicator"):
        lab.services.require_running(f"{name}-node2")


def test_clients_ports_do_not_replicate(lab):
    def status(address):
        with contextlib.closing(http.client.HTTPConnection(*address, timeout=30)) as connection:
            connection.request("REPLICATE", "/slow1/0")
            return connection.getresponse().status

    disk = lab.disks["slow1"].spec
    assert status(lab.layout.object_server(disk)) == 405
    assert status(lab.layout.replication_server(disk)) == 200


def test_a_proxy_is_killed_with_its_workers(lab):
    addresses = [(proxy.address, lab.layout.ports["proxy"]) for proxy in lab.layout.proxies]
    assert child_count(lab.services.pid("proxy-b")) == 2
    lab.services.kill("proxy-b")
    assert [is_listening(*address) for address in addresses] == [True, False]
    lab.restart_proxy(read_steering=False)
    assert all(is_listening(*address) for address in addresses)


def test_every_setting_is_wiring_or_listed(lab):
    lab.restart_proxy(read_steering=False, settings={"sorting_method": "timing"})
    listed = "\n".join(lab.departures())
    files = [file for host in lab.layout.hosts for file in host.folder.glob("*.conf")
             if not file.name.startswith("rsyncd")]
    assert len(files) == 2 + 3 * 4
    for file in files:
        config = configparser.RawConfigParser()
        config.read(file)
        for key, value in (item for section in config.values() for item in section.items()):
            is_default = (key, value) == ("log_level", "INFO")
            assert key in WIRING or is_default or f" {key} = {value}" in listed, f"{file}: {key}"
    assert "sorting_method = timing" in listed
    assert "timeout" not in listed and "interval" not in listed


def test_parts_are_chosen_one_by_one():
    plain = set(departures(LabOptions()))
    assert plain - set(departures(LabOptions().with_parts("rsync"))) == {
        "object replicator: sync_method = ssync (Swift: rsync)"}
    with pytest.raises(LabError, match="no part 'rsinc'; choose from intervals, rsync"):
        LabOptions().with_parts("rsinc")
