"""`dnrp experiment` and `dnrp run`: a whole run, of an experiment or of a scenario file."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import dnrp
from dnrp.cli import flags
from dnrp.cli.commentary import Commentary
from dnrp.studies import EXECUTION
from dnrp_common.errors import InputError
from experiments.workloads.catalogue import BUILT_IN_NAMES, find_experiment
from experiments.workloads.scripted import SCENARIO_PARAMETERS


def register(commands: flags.Commands, argv: Sequence[str]) -> None:
    parent = commands["experiment"]
    experiments = parent.add_subparsers(dest="subject", required=True, metavar="NAME|FILE.py")
    files = [word for word in argv[1:2] if argv[0] == "experiment" and word.endswith(".py")]
    for name in files or BUILT_IN_NAMES:
        try:
            workload = find_experiment(name, EXECUTION)
        except InputError as error:
            parent.exit(2, f"dnrp: {error}\n")
        summary = workload.summary.replace("%", "%%")
        # argparse puts a description through % only if it names the program.
        description = summary if "%(prog)" in summary else workload.summary
        parser = experiments.add_parser(name, help=summary, description=description)
        flags.add_flags(parser, workload.parameters, workload.defaults)
        flags.add_vary_flag(parser)
        flags.add_flags(parser, EXECUTION, workload.defaults)
        parser.set_defaults(handler=_run, start=dnrp.experiment)

    parser = commands["run"]
    parser.add_argument("subject", type=Path, metavar="SCENARIO.toml", help="the scenario file to run")
    flags.add_flags(parser, SCENARIO_PARAMETERS)
    flags.add_vary_flag(parser)
    flags.add_flags(parser, EXECUTION)
    parser.set_defaults(handler=_run, start=dnrp.run)


def _run(args: argparse.Namespace) -> int:
    with Commentary(until_started=bool(args.cli)) as commentary:
        args.start(args.subject, progress=commentary, **flags.keywords(args))
    return 0
