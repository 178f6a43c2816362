"""`dnrp shell`: the Mininet CLI on a converged network."""

import argparse
from dataclasses import replace
from pathlib import Path

import dnrp
from dnrp.cli import flags
from dnrp.cli.commentary import Commentary
from dnrp.studies import EXECUTION
from experiments.planning.parameters import PROTOCOL_HELP
from experiments.workloads.scripted import DRAWN

# These say nothing on Mininet. They are accepted, since scripts may pass them, but not offered.
_FOR_THE_SIMULATOR = ("backend", "capture", "operation_time")


def register(commands: flags.Commands) -> None:
    summary = "open the Mininet CLI on a converged network; it also reads a pipe"
    parser = commands.add_parser("shell", help=summary, description=summary)
    parser.add_argument("scenario", type=Path, nargs="?", metavar="SCENARIO.toml", help="play this first")
    parameters = {**DRAWN.parameters, "out": EXECUTION["out"]}
    parameters["protocol"] = replace(parameters["protocol"], metavar="P", help=PROTOCOL_HELP)
    parameters["replicas"] = replace(parameters["replicas"], metavar="N", help="anchors for each prefix")
    flags.add_flags(parser, parameters, hidden=_FOR_THE_SIMULATOR)
    parser.set_defaults(handler=_shell)


def _shell(args: argparse.Namespace) -> int:
    keywords = flags.keywords(args)
    if args.scenario and args.replicas == "1":
        del keywords["replicas"]
    with Commentary(until_started=True) as commentary:
        dnrp.Network(scenario=args.scenario, progress=commentary, **keywords).cli()
    return 0
