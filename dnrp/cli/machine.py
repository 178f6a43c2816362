"""`dnrp protocols`, `doctor`, `clean` and `dissector`: what this machine has, and its upkeep."""

import argparse
from collections.abc import Iterator, Mapping
from importlib import resources
from typing import NamedTuple

from dnrp.cli import flags
from dnrp_common.errors import InputError
from dnrp_common.ownership import real_user


class Listed(NamedTuple):
    name: str
    summary: str
    defaults: Mapping[str, object]
    installed: str  # a daemon's version, or yes or no


def register(commands: flags.Commands) -> None:
    parser = commands["protocols"]
    parser.add_argument("files", nargs="*", metavar="FILE.py", help="list these protocols of your own too")
    parser.set_defaults(handler=_protocols)
    commands["doctor"].set_defaults(handler=_doctor)
    commands["clean"].set_defaults(handler=_clean)
    commands["dissector"].set_defaults(handler=_dissector)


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


def _doctor(args: argparse.Namespace) -> int:
    from emulation.prerequisites import ask_for_user_namespace, findings
    from topologies import att

    ask_for_user_namespace()
    found = list(findings())
    if all(finding.met for finding in found):
        from emulation.self_test import run_two_routers

        found.append(run_two_routers())
    for need, met, remedy in found:
        print(f"ok       {need}" if met else f"MISSING  {need}: {remedy}")
    if att.find():
        print("ok       the AT&T graph")
    else:
        print(f"optional the AT&T graph: run {att.GET_COMMAND}; until then runs use att-like")
    return 0 if all(finding.met for finding in found) else 2


def _clean(args: argparse.Namespace) -> int:
    from emulation.namespaces.runtime import ROOT, remove_dead_runs

    removed, unknown = remove_dead_runs()
    for run_id, processes in removed.items():
        print(f"Removed the dead run {run_id} and {processes} processes of it")
    for run_id, pids in unknown.items():
        print(
            f"Left the run {run_id} alone: it has no lock in {ROOT}, so it is not known to be dead. "
            f"Its processes are {' '.join(map(str, pids))}"
        )
    if not removed:
        print(
            "Nothing to remove"
            if real_user() == 0
            else "Nothing of yours to remove; for root's runs, use sudo"
        )
    return 0


def _dissector(args: argparse.Namespace) -> int:
    print(resources.files("router") / "wireshark.lua")
    return 0
