"""`dnrp experiment`: the paper's experiments, and chaos."""

import argparse
from typing import Any

from dnrp.cli import delivery, flags
from dnrp_common.errors import InputError

_PAPER = {
    "link-failure": "fail links, one after another, and restore each",
    "link-recovery": "the same events, reporting what the recoveries cost",
    "prefix-add": "announce a new prefix at all of its replicas",
    "prefix-delete": "withdraw a prefix from one of its replicas",
    "paper": "all four, for 1 to 5 replicas: the paper's evaluation",
}
_CHAOS_DEFAULTS = {"loss": 0.2, "duplicate": 0.2, "reorder": 0.2}
_VARIED_PREFIXES = 4


def register(commands: flags.Commands) -> None:
    parent = commands.add_parser("experiment", help="run one of the built-in experiments")
    experiments = parent.add_subparsers(dest="experiment", required=True, metavar="NAME")

    def add(name: str, summary: str, protocols: str, replicas: str) -> argparse.ArgumentParser:
        parser: argparse.ArgumentParser = experiments.add_parser(name, help=summary, description=summary)
        flags.add_placement_flags(parser, replicas)
        flags.add_network_flags(parser, protocols)
        flags.add_sweep_flags(parser)
        return parser

    for name, summary in _PAPER.items():
        replicas, trials = ("1-5", 20) if name == "paper" else ("1", 10)
        parser = add(name, summary, "dnrp,ils", replicas)
        parser.add_argument(
            "--trials",
            type=lambda text: None if text == "all" else flags.positive(text),
            default=trials,
            metavar="N|all",
            help=f"all: every link, or every anchor (default {trials})",
        )
        parser.set_defaults(handler=_paper)

    chaos = add("chaos", "seeded overlapping faults, with 20%% loss, duplication and reordering", "dnrp", "2")
    chaos.description = chaos.description and chaos.description.replace("%%", "%")
    chaos.add_argument("--events", type=flags.positive, default=100, metavar="N", help="in all (default 100)")
    chaos.add_argument(
        "--graphs", type=flags.positive, metavar="N", help="spread them over N small random graphs"
    )
    chaos.set_defaults(handler=_chaos)
    delivery.register(experiments)


def _paper(args: argparse.Namespace) -> int:
    import topologies
    from experiments.planning.scenario import PAPER_KINDS
    from experiments.running.conductor import conduct
    from experiments.running.runner import Job
    from experiments.workloads.paper import paper_scenario
    from router.registry import load_protocol

    topology = topologies.load(args.topology)
    options = flags.network_options(args, topology)
    kinds = PAPER_KINDS if args.experiment == "paper" else (args.experiment,)
    jobs = []
    for replicas in args.replicas:
        placement = flags.placement(args, topology, replicas, options[0].seed)
        scenario = paper_scenario(topology, placement, kinds, args.trials, options[0].seed)
        jobs += [Job(f"{load_protocol(o.protocol).name}-r{replicas}", scenario, o, replicas) for o in options]
    parameters = {
        "anchors": len(placement.anchors),
        "prefixes": len(placement.prefixes),
        "replicas": args.replicas,
        "trials": args.trials or "all",
    }
    conduct(flags.plan_run(args, args.experiment, jobs, options, parameters, kinds=kinds))
    return 0


def _chaos(args: argparse.Namespace) -> int:
    import topologies
    from experiments.running.conductor import conduct
    from experiments.running.runner import Job
    from experiments.workloads import chaos
    from router.registry import load_protocol

    if args.graphs and args.topology:
        raise InputError("give either --graphs or --topology")
    if (args.graphs or 1) > args.events:
        raise InputError(f"{args.graphs} graphs need at least as many --events")
    given = None if args.graphs else topologies.load(args.topology)
    options = flags.network_options(args, given, _CHAOS_DEFAULTS)
    seed, graphs = options[0].seed, args.graphs or 1
    trees = all(load_protocol(each.protocol).builds_trees for each in options)
    args.prefixes = args.prefixes or (_VARIED_PREFIXES if args.graphs else flags.PAPER_PREFIXES)
    jobs = []
    for number in range(graphs):
        topology = given or chaos.varied_topology(f"{seed}/{number}")
        if not topology.graph.number_of_edges():
            raise InputError(f"{topology.name} has no link to fail")
        events = args.events // graphs + (number < args.events % graphs)
        for replicas in args.replicas:
            prefixes = flags.placement(args, topology, replicas, seed).prefixes
            scenario = chaos.chaos_scenario(topology, prefixes, events, f"{seed}/{number}/chaos", trees)
            for each in options:
                name = f"{load_protocol(each.protocol).name}-r{replicas}"
                if args.graphs:
                    name += f"-g{number}"
                    each = chaos.varied_options(each, f"{seed}/{number}/options", args.hello is None)
                jobs.append(Job(name, scenario, each, replicas))
    parameters: dict[str, Any] = {
        name: getattr(args, name) for name in ("anchors", "prefixes", "replicas", "events", "graphs")
    }
    parameters["hello_varies"] = bool(args.graphs) and args.hello is None
    conduct(flags.plan_run(args, "chaos", jobs, options, parameters))
    return 0
