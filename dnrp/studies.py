"""Whole runs: experiments, and scenario files."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from dnrp.saved import PathName, Run, open_run, report
from dnrp_common.errors import InputError
from emulation.routers.protocols import load_protocol
from experiments.planning import values
from experiments.planning.comparison import COMPARISON, ComparisonChoice
from experiments.planning.grid import Plan, plan_run
from experiments.planning.jobs import Workload, breakpoints_in
from experiments.planning.parameters import Parameter, read_value
from experiments.planning.scenario_file import ScenarioFile
from experiments.running.conductor import Execution, Observer, conduct
from experiments.workloads import scripted
from experiments.workloads.catalogue import find_experiment
from router.protocol import RoutingProtocol

# How a run is carried out and shown. None of these changes its rows.
EXECUTION = {
    "out": Parameter(values.path, "DIR", "the run's folder (default: a new one in runs/)"),
    "resume": Parameter(values.switch, None, "go on with the run in --out, skipping finished networks"),
    "jobs": Parameter(
        values.whole(),
        "N",
        "how many networks run side by side (default: 1 on Mininet, and one for each processor in the simulator)",
    ),
    "scheduler": Parameter(str, "ADDRESS", "run simulated networks on this Dask cluster"),
    "cli": Parameter(values.switch, None, "open the shell at the end of the run, or when a check fails"),
    "bare": Parameter(values.switch, None, "draw figures without title and footer, for a paper"),
    **COMPARISON,
}


def experiment(
    name: PathName,
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    out: PathName | bool | None = None,
    progress: bool | Observer = False,
    **flags: Any,
) -> Run:
    """Run a built-in experiment or an experiment's file, as `dnrp experiment NAME` does. Each flag is a keyword.

    `vary` gives a list of values for each parameter to sweep. `out` is the folder to keep the run in,
    with its report; True makes a new one in runs/. `progress` prints how far the run is.
    Raises InputError before anything starts, and RunFailed if a check fails.
    """
    return _carry_out(find_experiment(name, EXECUTION), ["experiment", str(name)], flags, vary, out, progress)


def run(
    scenario: PathName,
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    out: PathName | bool | None = None,
    progress: bool | Observer = False,
    **flags: Any,
) -> Run:
    """Run a scenario file, as `dnrp run` does. The keywords are those of `experiment`."""
    workload = scripted.from_file(ScenarioFile(Path(scenario)))
    return _carry_out(workload, ["run", str(scenario)], flags, vary, out, progress)


def execution_of(out: PathName | bool | None, progress: bool | Observer, bare: bool = False) -> Execution:
    if progress is True:
        from dnrp.progress import Progress

        progress = Progress()
    folder = bool(out) if out is None or isinstance(out, bool) else read_value("out", out, EXECUTION)
    return Execution(folder, progress or Observer(), partial(report, bare=bare))


def _carry_out(
    workload: Workload,
    words: list[str],
    flags: dict[str, Any],
    vary: Mapping[str, Iterable[Any]] | None,
    out: PathName | bool | None,
    progress: bool | Observer,
) -> Run:
    how = {name: workload.defaults.get(name) for name in EXECUTION}
    given = {name: flags.pop(name, None) for name in EXECUTION}
    how |= {name: read_value(name, value, EXECUTION) for name, value in given.items() if value is not None}
    execution = replace(
        execution_of(out, progress, bool(how["bare"])),
        resume=bool(how["resume"]),
        workers=1 if how["cli"] else how["jobs"],  # a worker has no terminal
        scheduler=how["scheduler"],
    )
    plan = plan_run(workload, words, flags, vary, execution.observer.planning)
    plan = _with_comparison(plan, ComparisonChoice.read(how))
    if how["cli"]:
        if execution.scheduler:
            raise InputError("--cli opens the shell on this machine, so it cannot go with --scheduler")
        from dnrp.shell import with_shell

        plan, execution = replace(plan, jobs=with_shell(plan.jobs)), replace(execution, workers=1)
    if not execution.workers and breakpoints_in(plan.jobs):  # a debugger needs this process's terminal
        execution = replace(execution, workers=1)
    found = conduct(plan, execution, open_run if execution.out else _read_whole)
    if not isinstance(progress, Observer):  # else the command prints them
        for warning in found.warnings:
            warnings.warn(warning, RuntimeWarning, stacklevel=3)
    return found if execution.out else replace(found, folder=None)


def _read_whole(folder: Path) -> Run:
    """The folder of a run that is not kept is about to go, so its Interests cannot be read later."""
    found = open_run(folder)
    _ = found.interests
    return found


def _with_comparison(plan: Plan, choice: ComparisonChoice) -> Plan:
    """Refuses a choice that is sure not to fit, before any network starts."""
    choice = choice.among(plan.parameters["protocol"])
    if choice.measures:
        from experiments.report.views import complaint_about, offered_measures

        # A protocol names its metrics only once it runs.
        protocols = map(load_protocol, {job.options.protocol for job in plan.jobs})
        has_metrics = any(
            isinstance(each, type) and each.metrics is not RoutingProtocol.metrics for each in protocols
        )
        if not has_metrics and (complaint := complaint_about(choice.measures, offered_measures())):
            raise InputError(complaint)
    return replace(plan, comparison=choice, command=[*plan.command, *chain(*choice.flags.items())])
