"""`dnrp experiment`: the built-in experiments."""

import argparse

import dnrp
from dnrp.cli import flags
from dnrp.cli.commentary import Commentary
from dnrp.studies import EXECUTION
from experiments.workloads.catalogue import EXPERIMENTS


def register(commands: flags.Commands) -> None:
    parent = commands.add_parser("experiment", help="run one of the built-in experiments")
    experiments = parent.add_subparsers(dest="experiment", required=True, metavar="NAME")
    for name, workload in EXPERIMENTS.items():
        parser = experiments.add_parser(
            name, help=workload.summary.replace("%", "%%"), description=workload.summary
        )
        flags.add_flags(parser, workload.parameters, workload.defaults)
        flags.add_vary_flag(parser)
        flags.add_flags(parser, EXECUTION)
        parser.set_defaults(handler=_experiment)


def _experiment(args: argparse.Namespace) -> int:
    with Commentary(until_started=bool(args.cli)) as commentary:
        dnrp.experiment(args.experiment, progress=commentary, **flags.keywords(args))
    return 0
