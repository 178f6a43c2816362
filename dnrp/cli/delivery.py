"""`dnrp experiment delivery`: what link failures cost the Interests that are under way."""

import argparse
from dataclasses import replace
from functools import partial

from dnrp.cli import flags
from dnrp.cli.ndn import seconds
from dnrp_common.errors import InputError

_SUMMARY = "send Interests across links while they fail: loss, outage, stretch and loops"
_MOST_FLOWS = 200  # a router takes 256 applications


def register(experiments: flags.Commands) -> None:
    parser = experiments.add_parser("delivery", help=_SUMMARY, description=_SUMMARY)
    flags.add_placement_flags(parser, "1")
    flags.add_network_flags(parser, "dnrp,ils")
    add = parser.add_argument
    add("--trials", type=flags.positive, default=5, metavar="N", help="links to fail (default 5)")
    add("--flows", type=flags.positive, default=2, metavar="N", help="across each of them (default 2)")
    add("--interval", type=seconds(0.001, 0.25), default=0.02, metavar="S", help="in a flow (default 0.02)")
    add(
        "--bridges", action="store_true", help="also fail links that split the network, as those to leaves do"
    )
    parser.set_defaults(handler=_delivery)


def _delivery(args: argparse.Namespace) -> int:
    import topologies
    from emulation.prerequisites import require_mininet
    from experiments.planning.scenario import LINK_FAILURE, LINK_RECOVERY, Scenario
    from experiments.running.conductor import conduct
    from experiments.running.display import console, plain_table
    from experiments.running.runner import Job
    from experiments.workloads.delivery.plan import SILENT_FAILURE, plan_episodes
    from experiments.workloads.delivery.results import FIGURES, LABELS, explanations, summary_cells
    from router.registry import load_protocol

    if args.backend == "sim":
        raise InputError("delivery runs on Mininet only: the simulator forwards no Interests")
    if args.flows > _MOST_FLOWS:
        raise InputError(f"--flows is at most {_MOST_FLOWS}")
    topology = topologies.load(args.topology)
    options = [replace(each, data_plane=True) for each in flags.network_options(args, topology)]
    seed = options[0].seed
    placements = {replicas: flags.placement(args, topology, replicas, seed) for replicas in args.replicas}
    plans = {
        replicas: plan_episodes(topology, placement.prefixes, args.trials, args.flows, args.bridges, seed)
        for replicas, placement in placements.items()
    }
    first = placements[args.replicas[0]]
    require_mininet(topology.graph, len(first.prefixes))
    from experiments.workloads.delivery.driver import Ledger, drive  # imports Mininet

    ledger, jobs = Ledger(in_subfolders=len(plans) * len(options) > 1), []
    for replicas, episodes in plans.items():
        scenario = Scenario(topology, placements[replicas].prefixes, tuple(each.step for each in episodes))
        play = partial(drive, episodes, args.interval, ledger)
        jobs += [
            Job(f"{load_protocol(o.protocol).name}-r{replicas}", scenario, o, replicas, play) for o in options
        ]
    parameters = {
        "anchors": len(first.anchors),
        "prefixes": len(first.prefixes),
        **{name: getattr(args, name) for name in ("replicas", "trials", "flows", "interval", "bridges")},
    }
    kinds = (LINK_FAILURE, SILENT_FAILURE, LINK_RECOVERY)
    conduct(flags.plan_run(args, "delivery", jobs, options, parameters, kinds=kinds))
    table = plain_table(LABELS, FIGURES)
    for cells in summary_cells(ledger.rows):
        table.add_row(*cells)
    print(f"\nInterests, one every {1000 * args.interval:g} ms in each flow:", flush=True)
    console(at_least=100).print(table, soft_wrap=False)
    print(*explanations(ledger.rows), sep="\n")
    return 0
