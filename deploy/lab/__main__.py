"""Starts a lab to try bacos on, or removes what a crashed machine left of one."""

import argparse
import signal
from pathlib import Path

from .cluster import LabOptions, running_lab
from .console import print_departures, run_program, say
from .deployment import Daemon, start_agents
from .load import login_environment
from .options import add_parts_option
from .topology import TOPOLOGIES
from .workspace import sweep


def up(arguments: argparse.Namespace) -> None:
    options = LabOptions(TOPOLOGIES[arguments.topology], erasure_coding=arguments.erasure_coding,
                         logs=arguments.logs).with_parts(*arguments.parts)
    with running_lab(options) as lab:
        lab.restart_proxy(read_steering=True)
        lab.services.start(*lab.movers)
        start_agents(lab)
        daemon = Daemon(lab, {"cluster": {"staging": True}, "balance": {"plan_seconds": 30}})
        if not arguments.no_daemon:
            daemon.start()
        print_departures(lab.departures())
        say(f"The lab is in {lab.layout.root}. Ctrl-C removes it. In another shell:\n")
        for name, value in {**login_environment(lab.layout), "BACOS_TOKEN": daemon.token,
                            "BACOS_URL": f"http://{lab.layout.endpoint('api')}"}.items():
            print(f"export {name}={value}")
        print(f"\nThe daemon's configuration is {daemon.config}.", flush=True)
        signal.pause()


def main() -> int:
    parser = argparse.ArgumentParser(prog="python3 -m deploy.lab", description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    starter = commands.add_parser("up", help="run Swift, the agents and a daemon until Ctrl-C")
    starter.add_argument("--topology", choices=TOPOLOGIES, default="mixed")
    starter.add_argument("--erasure-coding", action="store_true", help="add a second policy")
    starter.add_argument("--no-daemon", action="store_true", help="for `bacos train`")
    starter.add_argument("--logs", type=Path, metavar="DIR", help="keep the servers' logs here")
    add_parts_option(starter)
    commands.add_parser("clean", help="remove labs whose processes were all killed")
    arguments = parser.parse_args()
    if arguments.command == "up":
        up(arguments)
    else:
        print(f"Removed {', '.join(map(str, sweep())) or 'nothing'}.")
    return 0


if __name__ == "__main__":
    run_program(main)
