"""`bacos cluster apply`, `status` and `forget`, against a simulated cluster's daemon."""
from tests.api.serving import OPERATOR_TOKEN, simulated_daemon

FILE = """version: 1  # für alle
rings:
  object: {part_power: 7, replicas: 3, min_part_hours: 0}
layouts:
  mixed:
    object: [{disks: [d0, d1, d2], weight: 4000}, {disks: [d3], weight: 2000}]
servers:
  - {address: 127.1.0.1, zone: 1, layout: mixed, disks: {d0: drain}}
  - {address: 127.1.0.2, zone: 2, layout: mixed}
  - {address: 127.1.0.3, zone: 3, layout: mixed}
"""


def test_a_file_is_reviewed_applied_followed_and_forgotten(bacos, tmp_path, monkeypatch):
    file = tmp_path / "cluster.yaml"
    simulator = bacos.path.with_name("bacos-simulate")
    with simulated_daemon(simulator, tmp_path, "--disks", 12, "--speed", 1000) as daemon:
        monkeypatch.setenv("BACOS_URL", daemon.url)
        monkeypatch.setenv("BACOS_TOKEN", OPERATOR_TOKEN)
        file.write_text(FILE.replace("zone: 2", "zone: two"))
        assert f"{file}:9: zone must be" in bacos.run("cluster", "apply", file, expect=2).stderr
        file.write_text(FILE.rpartition("  - ")[0])
        assert "127.1.0.3 holds replicas" in bacos.run("cluster", "apply", file, expect=1).stderr

        file.write_text(FILE, "utf-16")
        assert "- drain  127.1.0.1 d0" in bacos.run("cluster", "apply", file, "--dry-run").stdout
        assert "no cluster file" in bacos.run("cluster", "status").stdout
        assert "object: matches the file" in bacos.run("cluster", "apply", file, "--watch").stdout
        assert len(daemon.get("/v1/devices")["devices"]) == 11
        assert bacos.json("cluster", "status")["file"]["text"] == FILE
        bacos.run("cluster", "forget")
        assert bacos.json("cluster", "status")["file"] is None
