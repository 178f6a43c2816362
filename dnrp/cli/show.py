"""`dnrp show`: the shell's views, from another terminal or from inside a node."""

import argparse
import json
import time
from contextlib import closing, suppress
from typing import TYPE_CHECKING

from dnrp.cli import flags
from dnrp_common.errors import InputError

if TYPE_CHECKING:
    from emulation.shell.live import LiveRun

_USAGE = """views:
  routes ROUTER [/prefix]    routes /prefix         neighbours ROUTER    counters ROUTER
  path ROUTER /prefix        why ROUTER /prefix [NEIGHBOUR]
  tree /prefix               draw /prefix [FILE]    trace /prefix"""
_TRACE_POLL = 0.05


def register(commands: flags.Commands) -> None:
    parser = commands.add_parser(
        "show",
        help="look into a running network",
        epilog=_USAGE,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("view", metavar="VIEW")
    parser.add_argument("words", nargs="+", metavar="ARGUMENT")
    parser.add_argument("--json", action="store_true", help="one JSON object; from trace, one to a line")
    parser.add_argument("--run", metavar="ID", help="which network, if several are running")
    parser.add_argument(
        "--from-start", action="store_true", help="trace: begin with what is already captured"
    )
    parser.set_defaults(handler=_show)


def _show(args: argparse.Namespace) -> int:
    import topologies
    from emulation.events import suggest
    from emulation.shell.catalogue import VIEWS, read_arguments, show
    from emulation.shell.live import LiveRun, find_run
    from experiments.planning.scenario_file import TOPOLOGY_FILE

    if args.view not in (names := [*VIEWS, "trace"]):
        hint = suggest(args.view, names) or f"; the views are {', '.join(names)}"
        raise InputError(f"unknown view {args.view!r}{hint}")
    if args.from_start and args.view != "trace":
        raise InputError("--from-start applies to trace only")
    run_id, folder = find_run(args.run)
    run = LiveRun(run_id, folder, topologies.load(str(folder / TOPOLOGY_FILE)).graph)
    if args.view == "trace":
        _follow(run, *read_arguments(run, "trace", "/prefix", args.words), args=args)
    else:
        print(show(run, args.view, args.words, args.json))
    return 0


def _follow(run: "LiveRun", prefix: str, *, args: argparse.Namespace) -> None:
    """Until Ctrl-C, or the end of the run."""
    from emulation.namespaces.runtime import is_live
    from emulation.shell.trace import Trace, describe

    with closing(Trace(run.folder, prefix, args.from_start)) as trace, suppress(KeyboardInterrupt):
        running = True
        while running:
            time.sleep(_TRACE_POLL)
            running = is_live(run.run_id)
            for entry in trace.news():
                print(json.dumps(entry) if args.json else describe(entry), flush=True)
