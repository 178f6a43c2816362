"""`dnrp doctor`, `dnrp clean` and `dnrp dissector`: the machine and its tools."""

import argparse
from importlib import resources

from dnrp.cli import flags
from dnrp_common.ownership import real_user


def register(commands: flags.Commands) -> None:
    commands.add_parser("doctor", help="say what is missing, and try a network of two routers").set_defaults(
        handler=_doctor
    )
    commands.add_parser("clean", help="remove what dead runs of this program left").set_defaults(
        handler=_clean
    )
    commands.add_parser("dissector", help="print the Wireshark dissector's path").set_defaults(
        handler=_dissector
    )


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
