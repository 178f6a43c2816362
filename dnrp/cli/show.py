"""`dnrp show`: the shell's views, on a running network or on a step of a saved run."""

import argparse
import json
import sys
import time
from collections.abc import Container
from contextlib import closing, suppress
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING

from dnrp.cli import flags
from dnrp_common.errors import InputError
from dnrp_common.wording import listed, printable
from experiments.planning.parameters import Parameter
from experiments.planning.values import number, switch

if TYPE_CHECKING:
    from emulation.shell.console import Follower
    from emulation.shell.source import Source

_USAGE = """views of a running network or a saved step:
  routes ROUTER [/prefix]    routes /prefix         path ROUTER /prefix
  draw /prefix [FILE]        trace /prefix          why ROUTER /prefix [NEIGHBOUR]
  log ROUTER [LINES]
views of a running network only:
  neighbours ROUTER          counters ROUTER        tree /prefix         watch A B [no-hellos]
views of a saved step only:
  explain                    says why the step cost what it did"""
_FOLLOWING = ("trace", "watch")
_AT_AN_INSTANT = ("routes", "path", "draw", "why")
_SAVED = (*_AT_AN_INSTANT, "trace", "log", "explain")
_SAVED_FLAGS = {
    **flags.STEP,
    "at": Parameter(
        lambda text: number(0, inf)(text.removesuffix("ms")),
        "MS",
        "show routes, path, draw or why as they were this many milliseconds into the step (default: at the step's end)",
    ),
    "trust": Parameter(
        switch,
        None,
        "allow the Python files in the run's folder to run, so that the step can be simulated again",
    ),
}
_POLL_SECONDS = 0.05


def register(commands: flags.Commands) -> None:
    parser = commands["show"]
    parser.epilog = _USAGE
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    add = parser.add_argument
    add("view", metavar="VIEW", help="what to show; the views are listed below")
    add("words", nargs="*", metavar="ARGUMENT", help="what the view needs, such as a router or a prefix")
    add(
        "--json",
        action="store_true",
        help="print one JSON object; trace, watch and explain print one object on each line",
    )
    add(
        "--run",
        metavar="DIR|ID",
        help="a saved run's folder; or the ID of a running network, if there are several",
    )
    add(
        "--from-start",
        action="store_true",
        help="make trace or watch begin with the messages that were already captured",
    )
    saved = parser.add_argument_group("for a saved run")
    saved.add_argument(
        "--protocol",
        metavar="P",
        help="the protocol to show (default: the run's first, or all of them for explain)",
    )
    flags.add_flags(saved, _SAVED_FLAGS)
    parser.set_defaults(handler=_show)


def _show(args: argparse.Namespace) -> int:
    from emulation.model.events import suggest
    from emulation.shell.catalogue import SPELLINGS, VIEWS

    flags.read_flags(args, _SAVED_FLAGS)
    view = SPELLINGS.get(args.view, args.view)
    if view not in (names := [*VIEWS, *_FOLLOWING, "explain"]):
        hint = suggest(args.view, names) or f"; the views are {', '.join(names)}"
        raise InputError(f"unknown view {args.view!r}{hint}")
    if args.from_start and view not in _FOLLOWING:
        raise InputError("--from-start applies to trace and watch only")
    saved_only = [f"--{flag}" for flag in ("protocol", *_SAVED_FLAGS) if getattr(args, flag) is not None]
    saved_only += ["explain"] if view == "explain" else []
    if args.run and (saved_only or "/" in args.run or Path(args.run).is_dir()):
        _show_saved(view, args)
    elif saved_only:
        raise InputError(f"{saved_only[0]} needs a saved run: add --run DIR")
    else:
        _show_live(view, args)
    return 0


def _show_saved(view: str, args: argparse.Namespace) -> None:
    from emulation.shell.catalogue import show
    from emulation.shell.trace import describe
    from experiments.step.choice import choice_notes, load_steps
    from experiments.step.explanation import explain, explanation_lines
    from experiments.step.source import StepSource

    if view not in _SAVED:
        raise InputError(f"{view} needs a running network; a saved run has {listed(_SAVED)}")
    if args.at is not None and view not in _AT_AN_INSTANT:
        raise InputError(f"--at applies to {listed(_AT_AN_INSTANT)} only")
    if view == "explain" and args.words:
        raise InputError("explain takes no argument; choose the step with --step N")
    folder = Path(args.run)
    if view == "log":
        print(show(_saved_files(folder, args.protocol), view, args.words, args.json))
        return
    protocols = [args.protocol] if args.protocol else _usual_protocols(folder, view)
    steps, left_out = load_steps(folder, args.step, protocols, args.replicas, bool(args.trust))
    _note(*left_out)
    if view == "explain":
        _note(*choice_notes(steps[0]))
        for explained in map(explain, steps):
            print(
                json.dumps(explained)
                if args.json
                else "\n".join(map(printable, explanation_lines(explained)))
            )
        return
    step = steps[0]
    source = StepSource(step, inf if args.at is None else args.at)
    if args.step is None or len(step.run.networks) > (len(step.run.protocols) if args.protocol else 1):
        _note(f"this is step {step.row.step} ({step.row.event}) of {step.protocol}, in {source.folder}")
    _note(*step.missing)
    if view != "trace":
        print(show(source, view, args.words, args.json))
        return
    for entry in source.trace(_traced_prefix(source, args, step.prefixes)):
        print(json.dumps(entry) if args.json else describe(entry))


def _saved_files(folder: Path, protocol: str | None) -> "Source":
    """A log covers the whole run, so no step needs to be read or simulated for it."""
    from emulation.shell.source import Source
    from experiments.step.script import choose_script

    script = choose_script(folder, protocol)
    if script.replacement:
        raise InputError(f"the run has no protocol {protocol!r}, only {listed(script.run.protocols)}")
    if len(script.run.networks) > 1:
        _note(f"this is the log in {script.folder}; for another network, name its own folder")
    return Source(script.folder, script.topology.graph)


def _usual_protocols(folder: Path, view: str) -> list[str]:
    """Choose the protocol of the folder's own network, or else of the one that failed. An empty list means all."""
    from experiments.step.script import locate

    run, owner = locate(folder)
    if network := owner or next((each for each in run.networks if each.problems), None):
        return [network.protocol]
    return [] if view == "explain" else run.protocols[:1]


def _show_live(view: str, args: argparse.Namespace) -> None:
    import topologies
    from emulation.shell.catalogue import show
    from emulation.shell.live import LiveRun, find_run
    from emulation.shell.trace import Trace
    from emulation.shell.watch import Watch
    from experiments.planning.scenario_file import TOPOLOGY_FILE

    run_id, folder = find_run(args.run)
    run = LiveRun(run_id, folder, topologies.load(str(folder / TOPOLOGY_FILE)).graph)
    if view == "trace":
        _follow(run_id, Trace(run, _traced_prefix(run, args), args.from_start), args.json)
    elif view == "watch":
        _follow(run_id, Watch(run, args.words, args.from_start), args.json)
    else:
        print(show(run, view, args.words, args.json))


def _traced_prefix(source: "Source", args: argparse.Namespace, known: Container[str] = ()) -> str:
    from emulation.shell.catalogue import read_arguments
    from emulation.shell.hints import unknown_prefix

    (prefix,) = read_arguments(source, "trace", "/prefix", args.words)
    if prefix not in known and (hint := unknown_prefix(source, prefix)):
        _note(hint)
    return prefix


def _note(*notes: str) -> None:
    for note in notes:
        print(f"note: {printable(note)}", file=sys.stderr)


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
