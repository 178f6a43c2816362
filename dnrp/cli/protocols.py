"""`dnrp protocols`: what --protocol can name."""

import argparse
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from dnrp.cli import flags
from dnrp_common.errors import InputError


class Listed(NamedTuple):
    name: str
    summary: str
    defaults: Mapping[str, object]
    installed: str  # a daemon's version, or yes or no


def register(commands: flags.Commands) -> None:
    parser = commands.add_parser("protocols", help="list the protocols, with their parameters")
    parser.add_argument("files", nargs="*", metavar="FILE.py", help="list these protocols of your own too")
    parser.set_defaults(handler=_protocols)


def _listed(files: list[str]) -> Iterator[Listed]:
    from emulation.prerequisites import installed_version
    from emulation.routers.protocols import NAMES, load_daemon, load_protocol
    from router.registry import defaults_of

    for spec in [*NAMES, *files]:
        protocol, installed = load_protocol(spec), "yes"
        if daemon := load_daemon(spec):
            try:
                installed = installed_version(daemon)
            except InputError:
                installed = "no"
        summary = (protocol.__doc__ or "").strip().partition("\n")[0]
        yield Listed(protocol.name, summary, defaults_of(protocol), installed)


def _protocols(args: argparse.Namespace) -> int:
    from dnrp.cli.display import console, plain_table
    from dnrp_common.wording import printable

    table = plain_table(["protocol", "installed", "parameters", "what it is"], [])
    for name, summary, defaults, installed in _listed(args.files):
        parameters = [
            f"{key}={value:g}" if type(value) is float else f"{key}={value}"
            for key, value in defaults.items()
        ]
        table.add_row(name, printable(installed), "\n".join(map(printable, parameters)), printable(summary))
    console().print(table)
    print("Set a parameter with --protocol ils:refresh=1800, or sweep it with --vary ils.refresh=600,1800.")
    print("The values shown are the defaults. Times are in seconds, and 0 turns a timer of ILS off.")
    return 0
