"""Turns a table of parameters into flags, and the flags that were given into keywords."""

import argparse
import csv
import re
from collections.abc import Mapping
from typing import Any

from dnrp_common.errors import InputError
from experiments.planning import values
from experiments.planning.parameters import Parameter, flag_of, read_values

Commands = Mapping[str, argparse.ArgumentParser]  # the parser of each command, by its name

# These choose one step of a saved run.
STEP = {
    "step": Parameter(
        values.whole(0, 10**9),
        "N",
        "the step's number in results.csv (default: the step that failed, or else the event that took the "
        "most messages in the first placement and, in a sweep, for the first values)",
    ),
    "replicas": Parameter(
        values.whole(), "R", "choose the network with this many replicas, if the run has several counts"
    ),
}


def add_flags(
    parser: argparse._ActionsContainer,
    parameters: Mapping[str, Parameter],
    defaults: Mapping[str, Any] | None = None,
    hidden: tuple[str, ...] = (),
) -> None:
    """A flag keeps its text as typed, or None, so that the Python interface reads it and chooses the default."""
    for name, parameter in parameters.items():
        default = (defaults or {}).get(name, parameter.default)
        shown = ",".join(map(str, default)) if isinstance(default, list | tuple) else default
        shown = f"{shown:g}" if isinstance(shown, float) else shown
        text = parameter.help.replace("%", "%%") + (f" (default {shown})" if default else "")
        text = argparse.SUPPRESS if name in hidden else text
        if parameter.metavar is None:
            parser.add_argument(flag_of(name), action="store_true", default=None, help=text)
        else:
            parser.add_argument(flag_of(name), metavar=parameter.metavar, help=text)
    parser.set_defaults(keywords=[*(parser.get_default("keywords") or ()), *parameters])


def add_vary_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--vary",
        type=_varied,
        action="append",
        default=[],
        metavar="NAME=A,B,...",
        help="run a network for each value of a parameter, as in loss=0,0.1 or ils.refresh=600,1800; "
        "repeat the flag to try every combination of several parameters",
    )


def keywords(args: argparse.Namespace) -> dict[str, Any]:
    """The flags that were given, as the Python interface takes them. A command always keeps its run."""
    given = {name: getattr(args, name) for name in args.keywords if getattr(args, name) is not None}
    for name, listed in getattr(args, "vary", ()):
        if name in given.setdefault("vary", {}):
            raise InputError(f"--vary names {name} twice; list all of its values at once")
        given["vary"][name] = listed
    return {"out": True, **given} if "out" in args.keywords else given


def read_flags(args: argparse.Namespace, parameters: Mapping[str, Parameter]) -> None:
    """Replace the text of these flags with their values, for a command that has no Python interface to do so."""
    vars(args).update(read_values(vars(args), parameters))


def _varied(text: str) -> tuple[str, list[str]]:
    name, equals, listed = text.partition("=")
    if not equals or not listed.strip() or "\n" in listed:
        raise argparse.ArgumentTypeError(f"must be a name and its values, such as loss=0,0.1, not {text!r}")
    protocol, dot, name = name.strip().removeprefix("--").rpartition(".")
    name = protocol + dot + name.replace("-", "_")
    found: list[str] = []
    for part in next(csv.reader([listed], skipinitialspace=True)):
        # A topology's own arguments follow commas too, as in barabasi-albert:50,seed=2.
        if name == "topology" and found and re.fullmatch(r"\w+=.*|[0-9.]+", part):
            found[-1] += f",{part}"
        else:
            found.append(part.strip())
    return name, found
