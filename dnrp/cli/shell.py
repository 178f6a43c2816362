"""`dnrp shell`, and the `--cli` flag of the other commands."""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from dnrp.cli import flags
from dnrp_common.errors import InputError, RunFailed
from emulation.options import Options

if TYPE_CHECKING:
    from emulation.events import Event
    from emulation.network import StepResult
    from experiments.running.conductor import Run
    from experiments.running.runner import Job, Recording


def register(commands: flags.Commands) -> None:
    summary = "open the Mininet CLI on a converged network; it also reads a pipe"
    parser = commands.add_parser("shell", help=summary, description=summary)
    parser.add_argument("scenario", type=Path, nargs="?", metavar="SCENARIO.toml", help="play this first")
    flags.add_placement_flags(parser, "1")
    flags.add_network_flags(parser, "dnrp")
    parser.add_argument(
        "--cache",
        type=lambda text: 0 if text == "0" else flags.positive(text),
        default=Options.cache,
        metavar="N",
        help=f"Data packets that each router keeps; 0 is off (default {Options.cache})",
    )
    parser.set_defaults(handler=_shell)


def with_shell(jobs: Sequence["Job"]) -> list["Job"]:
    """The same jobs, opening the shell after the last one, or after whichever fails."""
    _require_mininet(jobs, "--cli")
    return [replace(job, drive=partial(_drive_then_open, job.drive, job is jobs[-1])) for job in jobs]


def _require_mininet(jobs: Sequence["Job"], what: str) -> None:
    if any(job.options.backend != "mininet" for job in jobs):
        raise InputError(f"{what} needs real nodes, which the simulator lacks: use --backend mininet")


def _shell(args: argparse.Namespace) -> int:
    from dnrp.cli.run import plan_scenario
    from experiments.running.conductor import conduct

    if args.scenario and (args.anchors or args.prefixes or args.replicas != [1]):
        raise InputError("a scenario places its own prefixes: drop --anchors, --prefixes and --replicas")
    run = plan_scenario(args, "shell") if args.scenario else _plan_placement(args)
    if len(run.jobs) > 1:
        raise InputError("the shell runs one protocol at a time: choose it with --protocol")
    _require_mininet(run.jobs, "the shell")
    job = run.jobs[0]
    job = replace(job, options=replace(job.options, data_plane=True, cache=args.cache), drive=_play_and_open)
    parameters = {**run.parameters, "data_plane": True, "cache": args.cache}
    conduct(replace(run, jobs=[job], parameters=parameters, interactive=True))
    return 0


def _plan_placement(args: argparse.Namespace) -> "Run":
    import topologies
    from experiments.planning.scenario import Scenario
    from experiments.running.runner import Job

    if len(args.replicas) > 1:
        raise InputError("the shell runs one network: give --replicas one number")
    topology, replicas = topologies.load(args.topology), args.replicas[0]
    options = flags.network_options(args, topology)
    placement = flags.placement(args, topology, replicas, options[0].seed)
    jobs = [Job("shell", Scenario(topology, placement.prefixes, ()), each, replicas) for each in options]
    parameters = {
        "anchors": len(placement.anchors),
        "prefixes": len(placement.prefixes),
        "replicas": [replicas],
    }
    return flags.plan_run(args, "shell", jobs, options, parameters)


def _play_and_open(recording: "Recording") -> None:
    _open(recording, [step.events for step in recording.job.scenario.steps], kind=None)


def _drive_then_open(drive: Callable[["Recording"], None], is_last: bool, recording: "Recording") -> None:
    from experiments.planning.scenario import OTHER

    converged = True
    try:
        drive(recording)
        if not recording.problems:
            recording.problems += recording.network.inspector.audit()
    except RunFailed as error:
        recording.problems.append(str(error))
        converged = False
    if is_last or recording.problems:
        # What is typed must stay out of the experiment's means.
        _open(recording, [], kind=OTHER, converged=converged)


def _open(
    recording: "Recording", first: Sequence[tuple["Event", ...]], kind: str | None, converged: bool = True
) -> None:
    from dnrp_common.wording import counted
    from emulation.shell.cli import Shell
    from emulation.shell.stepper import Stepper
    from experiments.planning.scenario import Step

    def record(events: tuple["Event", ...], label: str | None) -> "StepResult":
        return recording.step(Step(events, kind=kind), label)

    with Stepper(recording.network, record, recording.problems) as stepper:
        stepper.converged = converged
        for problem in recording.problems:
            stepper.terminal.say(f"CHECK FAILED: {problem}")
        try:
            for events in first:
                if not recording.problems:
                    stepper.inject(events)
        except RunFailed as error:
            stepper.fail(str(error))
        prefixes = list(recording.network.world.anchors)
        announced = (
            f"{len(prefixes):,} prefixes, such as {prefixes[0]}" if prefixes[1:] else "".join(prefixes)
        )
        routers = counted(len(recording.network.world.graph), "router")
        stepper.terminal.say(
            f"Run {stepper.live.run_id}: {recording.job.protocol} on {routers}, with {announced or 'no prefix'}. "
            "`help` lists the commands."
        )
        Shell(stepper)
        stepper.finish()
