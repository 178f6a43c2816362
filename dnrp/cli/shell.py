"""`dnrp shell`: a prompt on a converged network, or on a saved run just before one of its steps."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

import dnrp
from dnrp.cli import flags
from dnrp.cli.commentary import Commentary
from dnrp.shell import Opening, planned_steps
from dnrp.studies import EXECUTION
from dnrp_common.errors import InputError
from experiments.planning import values
from experiments.planning.parameters import PROTOCOL_HELP, Parameter, read_values
from experiments.workloads.scripted import DRAWN

_REPEATING = {
    "run": Parameter(values.path, "DIR", "build the network of this saved run again, and play its steps"),
    "step": Parameter(
        values.whole(0, 10**9),
        "N",
        "stop before this step of the run or the scenario (default for a run: the one that failed, or the first)",
    ),
    "trust": Parameter(values.switch, None, "allow the Python files in the folder of --run to run"),
}


def register(commands: flags.Commands) -> None:
    parser = commands["shell"]
    parser.add_argument(
        "scenario",
        type=Path,
        nargs="?",
        metavar="SCENARIO.toml",
        help="a scenario file to play before the prompt appears",
    )
    parameters = {**_REPEATING, **DRAWN.parameters, "out": EXECUTION["out"]}
    parameters["protocol"] = replace(parameters["protocol"], metavar="P", help=PROTOCOL_HELP)
    parameters["replicas"] = replace(
        parameters["replicas"], metavar="N", help="how many anchors announce each prefix"
    )
    flags.add_flags(parser, parameters, hidden=("capture",))  # the shell always captures
    parser.set_defaults(handler=_shell)


def _shell(args: argparse.Namespace) -> int:
    keywords = flags.keywords(args)
    run, step, trust = read_values(
        {name: keywords.pop(name, None) for name in _REPEATING}, _REPEATING
    ).values()
    if args.replicas == "1" and (run or args.scenario):
        del keywords["replicas"]
    if run and args.scenario:
        raise InputError("give either a scenario or --run")
    if trust and not run:
        raise InputError("--trust applies to a saved run: add --run DIR, or name your file with --protocol")
    if step is not None and not (run or args.scenario):
        raise InputError("--step needs a scenario, or --run DIR")
    with Commentary(until_started=True) as commentary:
        keywords["progress"] = commentary
        if run:
            _open_saved(run, step, bool(trust), keywords)
        elif step is None:
            dnrp.Network(scenario=args.scenario, **keywords).cli()
        else:
            network = dnrp.Network(scenario=args.scenario, **keywords)
            network._open_shell(Opening(planned_steps(network._plan.jobs[0].scenario), step))
    return 0


def _open_saved(folder: Path, step: int | None, trust: bool, keywords: dict[str, Any]) -> None:
    from experiments.step.script import open_script

    script = open_script(folder, keywords.get("protocol"), trust)
    keywords = {**script.code, **keywords, "protocol": [script.code["protocol"]]}
    network = dnrp.Network(scenario=script.path, **keywords)
    for note in script.notes:
        print(f"note: {note}")
    before = (script.failed_step or 0) if step is None else step
    network._open_shell(Opening(planned_steps(script.scenario), before, script.protocol_files))
