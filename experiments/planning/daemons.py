"""What a run with real daemons cannot do, and what it must leave out."""

from dataclasses import replace

import networkx as nx

from dnrp_common.errors import InputError
from dnrp_common.wording import listed
from emulation.model.world import World
from emulation.prerequisites import installed_version
from emulation.routers.daemons.adapter import Daemon, unsupported_impairments
from emulation.routers.protocols import load_daemon
from experiments.planning.jobs import Job
from topologies.model import cost_out


def fit_to_daemons(jobs: list[Job]) -> tuple[list[Job], list[str]]:
    """The jobs, so that all protocols meet the same links, and a note if that has changed them."""
    daemons = {job: daemon for job in jobs if (daemon := load_daemon(job.options.protocol))}
    if not daemons:
        return jobs, []
    for job, daemon in daemons.items():
        _require_options(job, daemon)
    graphs = {id(graph := job.script.topology.graph): graph for job in daemons}.values()
    dropped = [
        name
        for name in unsupported_impairments()
        if any(at for each in graphs for *_, at in each.edges(data=name))
    ]
    zeros = dict.fromkeys(dropped, 0.0)
    fitted = {
        job: replace(
            job, options=replace(job.options, links=tuple((dict(job.options.links) | zeros).items()))
        )
        for job in jobs
    }
    for job, daemon in daemons.items():
        _require_scenario(fitted[job], daemon)
    for daemon in {daemon.name: daemon for daemon in daemons.values()}.values():
        installed_version(daemon)
    notes = [
        f"All protocols run without the topology's {name}, which would not apply to a daemon."
        for name in dropped
    ]
    return list(fitted.values()), notes


def _require_options(job: Job, daemon: Daemon) -> None:
    options = job.options
    if options.backend != "mininet":
        raise InputError(f"{daemon.name} is a real daemon and cannot be simulated; use --backend mininet")
    if options.data_plane:
        raise InputError(f"{daemon.name} is a real daemon, and only the testbed's own routers carry flows")
    if flags := [
        f"--{name} 0" for name, value in options.links if value and name in unsupported_impairments()
    ]:
        raise InputError(f"{daemon.unfelt_because}; give {listed(flags)}, or leave out {daemon.name}")


def _require_scenario(job: Job, daemon: Daemon) -> None:
    graph = job.script.topology.graph
    world = World(graph, job.scenario.prefixes, daemon, job.options)
    world.check(())
    for step in job.scenario.steps:
        try:
            world.check(step.events)
        except InputError as error:
            raise InputError(f"{step.place}: {error}" if step.place else str(error)) from None
        for event in step.events:
            world.apply(event)
    try:
        world.check(job.scenario.schedule.as_one_step() if job.scenario.schedule else ())
    except InputError as error:
        raise InputError(
            f"in the schedule: {error}. A flag such as --delay 0 outranks a contact's values"
        ) from None
    if sum(max(world.cost(a, b), world.cost(b, a)) for a, b in graph.edges) > daemon.max_distance:
        longest = max(
            max(row.values()) for _, row in nx.all_pairs_dijkstra_path_length(graph, weight=cost_out)
        )
        if longest > daemon.max_distance:
            raise InputError(
                f"{daemon.name} counts distances up to {daemon.max_distance:,}, "
                f"and a path here has {longest:,}; use --cost hops"
            )
