"""The flags that the commands which run networks share, and what they amount to."""

import argparse
import hashlib
import re
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dnrp_common.errors import InputError
from emulation.options import Options, default_hello
from experiments.planning.parameters import BACKENDS, NUMBERS, check_number

if TYPE_CHECKING:
    from experiments.running.conductor import Run
    from experiments.running.runner import Job
    from experiments.workloads.paper import AnchorDraw
    from topologies import Topology

Commands = Any  # what add_subparsers returns
PAPER_ANCHORS, PAPER_PREFIXES = 30, 1200
_MOST = 10**6


def positive(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,7}", text) or not 1 <= int(text) <= _MOST:
        raise argparse.ArgumentTypeError(f"must be a whole number from 1 to {_MOST}, not {text!r}")
    return int(text)


def replica_counts(text: str) -> list[int]:
    counts: set[int] = set()
    for part in text.split(","):
        first, dash, last = (word.strip() for word in part.partition("-"))
        span = range(positive(first), positive(last if dash else first) + 1)
        if not span:
            raise argparse.ArgumentTypeError(f"the range {part} runs backwards")
        counts.update(span)
    return sorted(counts)


def _number(name: str) -> Callable[[str], float]:
    def parse(text: str) -> float:
        value: object = text
        if re.fullmatch(r"-?[0-9]{1,30}", text):
            value = int(text)
        elif re.fullmatch(r"-?[0-9]*\.?[0-9]+(e-?[0-9]+)?", text):
            value = float(text)
        try:
            return check_number(name, value)
        except InputError as error:
            raise argparse.ArgumentTypeError(str(error).removeprefix(f"{name} ")) from None

    return parse


def add_network_flags(parser: argparse.ArgumentParser, protocols: str) -> None:
    add = parser.add_argument
    add("--topology", help="a file, or a name from `dnrp topo list` (default att, or att-like without it)")
    add("--protocol", help=f"dnrp, ils or FILE.py; several with commas (default {protocols})")
    add("--backend", choices=BACKENDS, help="real packets, or the simulator (default mininet)")
    for name, rule in NUMBERS.items():
        add(f"--{name}", type=_number(name), metavar=rule.metavar, help=rule.help)
    add("--key-file", type=Path, metavar="FILE", help="sign every frame with the key in this file")
    add("--capture", action="store_true", help="write capture.pcapng from the simulator too")
    add("--save-routes", action="store_true", help="write every table after every step")
    add("--out", type=Path, metavar="DIR", help="the run's folder (default: a new one in runs/)")
    parser.set_defaults(default_protocols=protocols, resume=False, jobs=None, scheduler=None, cli=False)


def add_sweep_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--resume", action="store_true", help="go on with the run in --out, skipping finished networks")
    add("--jobs", type=positive, metavar="N", help="simulated networks at once (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="run simulated networks on this Dask cluster")
    add("--cli", action="store_true", help="open the Mininet CLI at the end, or on a failed check")


def add_placement_flags(parser: argparse.ArgumentParser, replicas: str) -> None:
    add = parser.add_argument
    add("--anchors", type=positive, metavar="N", help=f"default {PAPER_ANCHORS}, or all routers if fewer")
    add("--prefixes", type=positive, metavar="N", help=f"default {PAPER_PREFIXES}")
    add(
        "--replicas",
        type=replica_counts,
        default=replicas,
        metavar="LIST",
        help=f"anchors for each prefix: 3, 1,2,5 or 1-5 (default {replicas})",
    )


def network_options(
    args: argparse.Namespace, topology: "Topology | None", defaults: dict[str, Any] | None = None
) -> list[Options]:
    """One for each protocol. Flags outrank `defaults`, which come from a scenario file or an experiment."""
    from router.registry import BUILT_IN, load_protocol
    from router.settings import read_key

    given = {name: getattr(args, name) for name in ("protocol", "backend", *NUMBERS)}
    values: dict[str, Any] = {"hello": default_hello(topology.graph)} if topology else {}
    values |= {**(defaults or {}), **{name: value for name, value in given.items() if value is not None}}
    specs = [spec.strip() for spec in values.pop("protocol", args.default_protocols).split(",")]
    names = [load_protocol(spec).name for spec in specs]
    if len(set(names)) < len(names):
        raise InputError(f"--protocol names one protocol twice: {', '.join(names)}")
    key = read_key(args.key_file) if args.key_file else b""
    options = Options(**values, capture=args.capture, save_routes=args.save_routes, key=key)
    if options.hold is not None and options.hold < 2 * options.hello:
        raise InputError(f"a hold time of {options.hold:g} s is less than two HELLOs of {options.hello:g} s")
    return [replace(options, protocol=s if s in BUILT_IN else str(Path(s).absolute())) for s in specs]


def placement(args: argparse.Namespace, topology: "Topology", replicas: int, seed: int) -> "AnchorDraw":
    from experiments.workloads.paper import AnchorDraw

    anchors = args.anchors or min(PAPER_ANCHORS, len(topology.graph))
    return AnchorDraw(topology, anchors, args.prefixes or PAPER_PREFIXES, replicas, seed)


def plan_run(
    args: argparse.Namespace,
    experiment: str,
    jobs: Sequence["Job"],
    options: Sequence[Options],
    parameters: dict[str, Any],
    **details: Any,
) -> "Run":
    """`parameters` are the command's own; those of the options are added."""
    from experiments.running.conductor import Run
    from router.registry import BUILT_IN, load_protocol

    if args.cli:
        from dnrp.cli.shell import with_shell

        jobs = with_shell(jobs)
        details["interactive"] = True
    shared = asdict(options[0])
    shared["signed"] = bool(shared.pop("key"))
    shared["protocol"] = [load_protocol(each.protocol).name for each in options]
    if files := [Path(each.protocol) for each in options if each.protocol not in BUILT_IN]:
        shared["protocol_hashes"] = [hashlib.sha256(file.read_bytes()).hexdigest() for file in files]
    return Run(
        experiment,
        jobs,
        {**shared, **parameters},
        out=args.out,
        resume=args.resume,
        workers=args.jobs,
        scheduler=args.scheduler,
        **details,
    )
