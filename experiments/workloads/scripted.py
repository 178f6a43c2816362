"""Workloads whose steps are the user's own: a scenario file, or a network that is stepped by hand."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

from dnrp_common.errors import InputError
from emulation.model.world import World
from emulation.routers.protocols import load_protocol
from experiments.planning.jobs import Job, LazyScenario, Workload, load_topology, network_options
from experiments.planning.parameters import ANCHORS, NETWORK, Parameter, Values
from experiments.planning.protocols import keep_parameters
from experiments.planning.scenario import Scenario, place_prefix
from experiments.planning.scenario_file import ScenarioFile
from experiments.planning.values import whole
from experiments.workloads.placement import placed_jobs, without_steps

SCENARIO_PARAMETERS = {
    "trials": Parameter(
        whole(1, 10_000), "N", "repeat the scenario with N seeds, from --seed upwards", 1, varies=False
    ),
    **NETWORK,
}

# A network with the paper's placement of prefixes, and no steps.
DRAWN = Workload("shell", "", {**ANCHORS, **NETWORK}, partial(placed_jobs, write=without_steps))


def from_file(file: ScenarioFile) -> Workload:
    def jobs(values: Values) -> Iterator[Job]:
        file.require_code_flags(values)
        keep_parameters(file.withheld, values)
        topology, trials = file.load_topology(values), values.get("trials", 1)
        options = network_options(values, topology)
        scenarios = [file.scenario(topology, load_protocol(each.protocol), values) for each in options]
        if schedule := scenarios[0].schedule:
            values.setdefault("notes", []).extend(schedule.notes)
        values.update(scenario=file.path.name, scenario_hash=scenarios[0].digest)
        if scenarios[0].has_traffic:
            options = [replace(each, data_plane=True) for each in options]
        scripts, replicas = list(map(LazyScenario.of, scenarios)), scenarios[0].replicas
        for trial in range(1, trials + 1):
            for each, script in zip(options, scripts, strict=True):
                job = Job(script, replace(each, seed=(each.seed + trial - 1) % 2**63), replicas)
                yield job if trials == 1 else replace(job, suffix=f"-t{trial}", trial=trial)

    return Workload(
        "scenario",
        "",
        SCENARIO_PARAMETERS,
        jobs,
        file.options,
        notes=tuple(file.notes),
        repeats="trials",
    )


def from_prefixes(prefixes: Mapping[str, object]) -> Workload:
    """A network with these anchors for each prefix, and no steps."""

    def jobs(values: Values) -> Iterator[Job]:
        topology = load_topology(values)
        for options in network_options(values, topology):
            world = World(topology.graph, {}, load_protocol(options.protocol))
            for prefix, routers in prefixes.items():
                if not isinstance(prefix, str):
                    raise InputError(f'a prefix is text, such as "/video", not {prefix!r}')
                place_prefix(world, prefix, routers)
            scenario = Scenario(topology, {prefix: tuple(at) for prefix, at in world.anchors.items()}, ())
            yield Job(LazyScenario.of(scenario), options, scenario.replicas)

    return Workload(DRAWN.name, "", NETWORK, jobs)
