"""The Debian package, and the manual, completion and units in it."""
import json
import re
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
UNITS = ["bacos.service", "bacos-agent.service"]


def output_of(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def package(bacos):
    return output_of(ROOT / "deploy/debian/build", bacos.path.parent).strip()


@pytest.fixture(scope="module")
def unpacked(package, tmp_path_factory):
    folder = tmp_path_factory.mktemp("package")
    output_of("dpkg-deb", "--raw-extract", package, folder)
    return folder


def test_lintian_finds_no_error(package):
    output_of("lintian", "--allow-root", "--fail-on", "error", package)


def test_holds_what_an_operator_needs(unpacked):
    for path in ["usr/share/man/man1/bacos.1.gz", "usr/share/bash-completion/completions/bacos",
                 "usr/share/doc/bacos/examples/bacos.toml", "usr/share/bacos/monitoring/alerts.yml",
                 "usr/lib/python3/dist-packages/bacos_swift.py",
                 "usr/lib/python3/dist-packages/bacos_routing/controllers.py"]:
        assert (unpacked / path).stat().st_size > 0, path
    assert output_of(unpacked / "usr/bin/bacos", "--version", cwd="/").startswith("bacos ")


def test_removal_stops_the_services_and_keeps_the_operators_state(unpacked):
    assert "stop bacos.service" in (unpacked / "DEBIAN/prerm").read_text()
    assert not (unpacked / "etc").exists() and not (unpacked / "var").exists()
    for script in ("prerm", "postrm"):
        assert not re.search(r"\b(rm|deluser)\b", (unpacked / "DEBIAN" / script).read_text())


def test_depends_on_the_kill_command_that_reloads_the_services(package):
    assert "procps" in output_of("dpkg-deb", "--field", package, "Depends").strip().split(", ")


def unit_text(unpacked, name):
    (unit,) = unpacked.glob(f"**/lib/systemd/system/{name}")
    return unit.read_text()


@pytest.mark.parametrize("name", UNITS)
def test_unit_is_valid_and_hardened(unpacked, tmp_path, name):
    unit = tmp_path / name
    text = unit_text(unpacked, name)
    unit.write_text(text.replace("/usr/bin/bacos", str(unpacked / "usr/bin/bacos")))
    verified = subprocess.run(["systemd-analyze", "verify", "--man=no", unit], capture_output=True,
                              text=True)
    assert (verified.returncode, verified.stderr) == (0, "")
    # Exposure runs from 0 to 100; a unit without a sandbox scores over 90.
    output_of("systemd-analyze", "security", "--offline=true", "--threshold=20", unit)


def test_a_stop_signals_the_daemon_but_not_its_publish_command(unpacked):
    unit = unit_text(unpacked, "bacos.service")
    assert "KillMode=mixed" in unit.splitlines()


def test_the_daemon_may_write_where_debians_swift_keeps_its_backups(unpacked):
    unit = unit_text(unpacked, "bacos.service")
    writable = re.search(r"^ReadWritePaths=(.*)", unit, re.MULTILINE)[1].split()
    assert f"-{Path('/etc/swift/backups').readlink()}" in writable


def test_man_page_is_valid_and_names_every_command(bacos):
    source = bacos.run("manual").stdout
    shown = subprocess.run(["man", "--warnings", "-l", "-"], input=source, capture_output=True,
                           text=True)
    assert shown.stderr == ""
    commands = re.findall(r"^  (\w+) ", bacos.run("--help").stdout, re.MULTILINE)
    assert "approve" in commands
    assert [name for name in commands if f".SS bacos {name}" not in source] == []
    assert "bacos approve 7 --alpha 0.25 --watch" in shown.stdout


@pytest.mark.parametrize("line, offers", [
    ("bacos appr", ["approve"]),
    ("bacos ring sh", ["show"]),
    ("bacos approve 7 --al", ["--alpha"]),
    ("bacos advise availability --disk ", ["hdd", "ssd"]),
    ("bacos ring show ", []),  # left to the shell, which offers files
])
def test_completion(bacos, line, offers):
    words = line.split(" ")
    script = f"""{bacos.run("completion").stdout}
        COMP_WORDS=({" ".join(map(json.dumps, words))}) COMP_CWORD={len(words) - 1}
        _bacos
        echo "${{COMPREPLY[@]}}"
    """
    assert output_of("bash", input=script).split() == offers
