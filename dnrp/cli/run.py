"""`dnrp run`: a user's own scenario."""

import argparse
from pathlib import Path

import dnrp
from dnrp.cli import flags
from dnrp.cli.commentary import Commentary
from dnrp.studies import EXECUTION
from experiments.workloads.scripted import SCENARIO_PARAMETERS


def register(commands: flags.Commands) -> None:
    parser = commands.add_parser("run", help="run a scenario file")
    parser.add_argument("scenario", type=Path, metavar="SCENARIO.toml")
    flags.add_flags(parser, SCENARIO_PARAMETERS)
    flags.add_vary_flag(parser)
    flags.add_flags(parser, EXECUTION)
    parser.set_defaults(handler=_run)


def _run(args: argparse.Namespace) -> int:
    with Commentary(until_started=bool(args.cli)) as commentary:
        dnrp.run(args.scenario, progress=commentary, **flags.keywords(args))
    return 0
