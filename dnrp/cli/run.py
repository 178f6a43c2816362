"""`dnrp run`: a user's own scenario."""

import argparse
import hashlib
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dnrp.cli import flags

if TYPE_CHECKING:
    from experiments.running.conductor import Run


def register(commands: flags.Commands) -> None:
    parser = commands.add_parser("run", help="run a scenario file")
    parser.add_argument("scenario", type=Path, metavar="SCENARIO.toml")
    flags.add_network_flags(parser, "dnrp")
    flags.add_sweep_flags(parser)
    parser.set_defaults(handler=_run)


def plan_scenario(args: argparse.Namespace, experiment: str) -> "Run":
    import topologies
    from experiments.planning.scenario_file import ScenarioFile
    from experiments.running.runner import Job
    from router.registry import load_protocol

    file = ScenarioFile(args.scenario)
    topology = topologies.load(args.topology) if args.topology else file.load_topology()
    options = flags.network_options(args, topology, file.options)
    jobs = []
    for each in options:
        protocol = load_protocol(each.protocol)
        scenario = file.scenario(topology, protocol)
        jobs.append(Job(protocol.name, scenario, each, scenario.replicas))
    content = hashlib.sha256(repr((scenario.prefixes, scenario.steps)).encode()).hexdigest()
    parameters: dict[str, Any] = {"scenario": args.scenario.name, "scenario_hash": content}
    return flags.plan_run(args, experiment, jobs, options, parameters, notes=file.notes)


def _run(args: argparse.Namespace) -> int:
    from experiments.running.conductor import conduct

    conduct(plan_scenario(args, "scenario"))
    return 0
