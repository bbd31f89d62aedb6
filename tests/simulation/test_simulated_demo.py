import sys

import pytest

from deploy.lab import demo


@pytest.mark.parametrize("topology, least_gain", [("mixed", 2.5), ("paper", 1.1)])
def test_without_a_lab_the_demo_says_why_and_simulates(bacos, monkeypatch, capfd, topology,
                                                       least_gain):
    monkeypatch.setenv("BACOS_BIN", str(bacos.path))
    monkeypatch.setattr(demo, "why_no_lab", lambda: "it has no loop devices")
    monkeypatch.setattr(sys, "argv", ["demo", "--topology", topology])
    assert demo.main() == 0
    shown = capfd.readouterr().out
    assert "it has no loop devices" in shown and "SIMULATED" in shown
    assert float(shown.split("Simulated gain: ")[1].split()[0]) >= least_gain
