"""`dnrp show`: the shell's views, from another terminal or from inside a node."""

import argparse
import json
import sys
import time
from contextlib import closing, suppress
from typing import TYPE_CHECKING

from dnrp.cli import flags
from dnrp_common.errors import InputError

if TYPE_CHECKING:
    from emulation.shell.console import Follower

_USAGE = """views:
  routes ROUTER [/prefix]    routes /prefix         neighbours ROUTER    counters ROUTER
  path ROUTER /prefix        why ROUTER /prefix [NEIGHBOUR]
  tree /prefix               draw /prefix [FILE]    trace /prefix
  watch A B [no-hellos]"""
_FOLLOWING = ("trace", "watch")
_POLL_SECONDS = 0.05


def register(commands: flags.Commands) -> None:
    parser = commands.add_parser(
        "show",
        help="look into a running network",
        epilog=_USAGE,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("view", metavar="VIEW")
    parser.add_argument("words", nargs="+", metavar="ARGUMENT")
    parser.add_argument(
        "--json", action="store_true", help="one JSON object; from trace and watch, one to a line"
    )
    parser.add_argument("--run", metavar="ID", help="which network, if several are running")
    parser.add_argument(
        "--from-start", action="store_true", help="trace, watch: begin with what is already captured"
    )
    parser.set_defaults(handler=_show)


def _show(args: argparse.Namespace) -> int:
    import topologies
    from emulation.model.events import suggest
    from emulation.shell.catalogue import SPELLINGS, VIEWS, read_arguments, show
    from emulation.shell.hints import unknown_prefix
    from emulation.shell.live import LiveRun, find_run
    from emulation.shell.trace import Trace
    from emulation.shell.watch import Watch
    from experiments.planning.scenario_file import TOPOLOGY_FILE

    view = SPELLINGS.get(args.view, args.view)
    if view not in (names := [*VIEWS, *_FOLLOWING]):
        hint = suggest(args.view, names) or f"; the views are {', '.join(names)}"
        raise InputError(f"unknown view {args.view!r}{hint}")
    if args.from_start and view not in _FOLLOWING:
        raise InputError("--from-start applies to trace and watch only")
    run_id, folder = find_run(args.run)
    run = LiveRun(run_id, folder, topologies.load(str(folder / TOPOLOGY_FILE)).graph)
    if view == "trace":
        (prefix,) = read_arguments(run, "trace", "/prefix", args.words)
        follower: Follower = Trace(run, prefix, args.from_start)
        if note := unknown_prefix(run, prefix):
            print(f"note: {note}", file=sys.stderr)
        _follow(run_id, follower, args.json)
    elif view == "watch":
        _follow(run_id, Watch(run, args.words, args.from_start), args.json)
    else:
        print(show(run, view, args.words, args.json))
    return 0


def _follow(run_id: str, follower: "Follower", as_json: bool) -> None:
    """Until Ctrl-C, or the end of the run."""
    from emulation.namespaces.runtime import is_live

    with closing(follower), suppress(KeyboardInterrupt):
        running = True
        while running:
            time.sleep(_POLL_SECONDS)
            running = is_live(run_id)
            for entry in follower.news():
                print(json.dumps(entry) if as_json else follower.describe(entry), flush=True)
