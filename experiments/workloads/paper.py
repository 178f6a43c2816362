"""The paper's experiments as scenarios. They depend on the seed alone, so every protocol gets the same."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from random import Random
from typing import TypeVar

from dnrp_common.errors import InputError
from dnrp_common.wording import counted
from emulation.model.events import Announce, LinkChange, Withdraw
from experiments.planning import values as readers
from experiments.planning.jobs import Job, LazyScenario, Workload, load_topology, network_options
from experiments.planning.parameters import (
    ANCHORS,
    NETWORK,
    PAPER_ANCHORS,
    PAPER_PREFIXES,
    PLACEMENTS,
    Adaptable,
    Parameter,
    Values,
)
from experiments.planning.prefix_file import PrefixFile
from experiments.planning.scenario import (
    LINK_FAILURE,
    LINK_RECOVERY,
    OTHER,
    PAPER_KINDS,
    PREFIX_ADD,
    PREFIX_DELETE,
    REPLICA_ADD,
    Scenario,
    Step,
)
from router.limits import MAX_PREFIXES
from topologies import Topology

T = TypeVar("T")

_MOST_LINKS = 200  # that a run tries by default
_TRIALS = Parameter(readers.trials, "N|all", "events of each kind; all: every link, or every anchor", 20)
_LINK_TRIALS = Parameter(
    readers.trials, "N|all", f"links to try (default all, or a sample of {_MOST_LINKS} on a larger graph)"
)


class AnchorDraw:
    """Every anchor is the first replica of an equal share of the prefixes. More replicas only add to fewer."""

    def __init__(
        self, topology: Topology, anchors: int, prefixes: int | PrefixFile, replicas: int, seed: int
    ) -> None:
        routers = sorted(topology.graph)
        if anchors > len(routers):
            raise InputError(
                f"{anchors} anchors were asked for, but {topology.name} has {len(routers)} routers"
            )
        if replicas > anchors:
            raise InputError(f"{replicas} replicas need as many anchors, but there are {anchors}")
        if isinstance(prefixes, int) and prefixes >= MAX_PREFIXES:
            raise InputError(f"an experiment takes fewer than {MAX_PREFIXES} prefixes")
        self.anchors = Random(f"{seed}/anchors").sample(routers, anchors)
        self.replicas = replicas
        self.seed = seed
        names = (
            prefixes.prefixes
            if isinstance(prefixes, PrefixFile)
            else [f"/content/{n}" for n in range(prefixes)]
        )
        self.prefixes = {
            name: self.replicas_of(name, self.anchors[at % anchors]) for at, name in enumerate(names)
        }

    def replicas_of(self, prefix: str, first: str) -> tuple[str, ...]:
        chosen = {first: None}
        if self.replicas > 1:
            random = Random(f"{self.seed}/{prefix}")
            while len(chosen) < self.replicas:
                chosen[random.choice(self.anchors)] = None
        return tuple(chosen)


ScenarioBuilder = Callable[[Topology, AnchorDraw], Scenario]  # gives a placement its steps


def anchors_and_prefixes(values: Values, topology: Topology) -> tuple[int, int | PrefixFile]:
    return values["anchors"] or min(PAPER_ANCHORS, len(topology.graph)), values["prefixes"] or PAPER_PREFIXES


def place(
    write: ScenarioBuilder,
    topology: Topology,
    anchors: int,
    prefixes: int | PrefixFile,
    replicas: int,
    seed: int,
) -> Scenario:
    return write(topology, AnchorDraw(topology, anchors, prefixes, replicas, seed))


def without_steps(topology: Topology, draw: AnchorDraw) -> Scenario:
    return Scenario(topology, draw.prefixes, ())


def replica_counts(values: Values, topology: Topology) -> list[int]:
    wanted: list[int] = values["replicas"]
    anchors = values["anchors"] or len(topology.graph)
    if not isinstance(wanted, Adaptable) or max(wanted) <= anchors:
        return wanted
    note = f"with {counted(anchors, 'anchor')}, a prefix has at most {counted(anchors, 'replica')}, not {max(wanted)}"
    values.setdefault("notes", []).append(note)
    return sorted({min(count, anchors) for count in wanted})


def placed_jobs(values: Values, write: ScenarioBuilder, topology: Topology | None = None) -> Iterator[Job]:
    """A job for each placement, replica count and protocol. `topology` spares loading it again."""
    topology = topology or load_topology(values)
    options = network_options(values, topology)
    values["replicas"] = replica_counts(values, topology)
    values["anchors"], values["prefixes"] = anchors_and_prefixes(values, topology)
    draw = partial(place, write, topology, values["anchors"], values["prefixes"])
    # Placements differ in their anchors alone, so the first gives the size of all.
    first = {
        count: LazyScenario.drawn_by(partial(draw, count, values["seed"])) for count in values["replicas"]
    }
    placements = values.get("placements", 1)
    for placement in range(1, placements + 1):
        # Each further placement has a seed of its own, so its lost frames are drawn anew too.
        seed = (
            values["seed"]
            if placement == 1
            else Random(f"{values['seed']}/placement/{placement}").getrandbits(48)
        )
        for replicas in values["replicas"]:
            script = replace(first[replicas], draw=partial(draw, replicas, seed))
            suffix = f"-r{replicas}" + (f"-p{placement}" if placements > 1 else "")
            for each in options:
                yield Job(script, replace(each, seed=seed), replicas, suffix, placement)


def paper_scenario(
    topology: Topology, placement: AnchorDraw, kinds: tuple[str, ...], trials: int | None, seed: int
) -> Scenario:
    """Each trial undoes its own change. `trials` of None is one for every link, or for every anchor."""
    steps: list[Step] = []
    population: dict[str, int] = {}
    if PREFIX_ADD in kinds:
        if placement.replicas == 1:  # further replicas are drawn anew for each trial
            population[PREFIX_ADD] = len(placement.anchors)
        for trial, first in enumerate(_draw(placement.anchors, trials, f"{seed}/add"), 1):
            prefix = f"/new/{trial}"
            anchors = placement.replicas_of(prefix, first)
            steps.append(Step(tuple(Announce(anchor, prefix) for anchor in anchors), trial))
            steps.append(Step(tuple(Withdraw(anchor, prefix) for anchor in anchors), trial, OTHER))
    if PREFIX_DELETE in kinds:
        prefixes = list(placement.prefixes)
        candidates = prefixes[: len(placement.anchors)] if trials is None else prefixes
        # With one replica, all prefixes of an anchor cost the same.
        distinct = len(candidates if placement.replicas == 1 else prefixes)
        population |= dict.fromkeys((PREFIX_DELETE, REPLICA_ADD), distinct)
        for trial, prefix in enumerate(_draw(candidates, trials, f"{seed}/delete"), 1):
            anchor = placement.prefixes[prefix][0]
            steps.append(Step((Withdraw(anchor, prefix),), trial))
            steps.append(Step((Announce(anchor, prefix),), trial, REPLICA_ADD))
    if LINK_FAILURE in kinds or LINK_RECOVERY in kinds:
        links = sorted(sorted(ends) for ends in topology.graph.edges)
        if not links:
            raise InputError(f"{topology.name} has no link to fail")
        population |= dict.fromkeys((LINK_FAILURE, LINK_RECOVERY), len(links))
        for trial, (a, b) in enumerate(_draw(links, trials, f"{seed}/links"), 1):
            steps += [Step((LinkChange(a, b, state),), trial) for state in ("down", "up")]
    return Scenario(topology, placement.prefixes, tuple(steps), population)


def _draw(population: list[T], count: int | None, seed: str) -> list[T]:
    """In random order, repeating none until all have had their turn."""
    random = Random(seed)
    drawn = random.sample(population, len(population))
    while count is not None and len(drawn) < count:
        drawn += random.sample(population, len(population))
    return drawn[:count]


def _jobs(kinds: tuple[str, ...], values: Values) -> Iterator[Job]:
    topology = load_topology(values)
    if values["trials"] is None:
        values["trials"] = "all" if topology.graph.number_of_edges() <= _MOST_LINKS else _MOST_LINKS
    trials = None if values["trials"] == "all" else values["trials"]
    write = partial(paper_scenario, kinds=kinds, trials=trials, seed=values["seed"])
    return placed_jobs(values, write, topology)


def _workload(
    name: str, summary: str, kinds: tuple[str, ...], trials: Parameter = _TRIALS, **defaults: object
) -> Workload:
    parameters = {"trials": trials, **PLACEMENTS, **ANCHORS, **NETWORK}
    return Workload(
        name, summary, parameters, partial(_jobs, kinds), {"protocol": ["dnrp", "ils"], **defaults}, kinds
    )


WORKLOADS = (
    _workload(LINK_FAILURE, "fail links, one after another, and restore each", (LINK_FAILURE,), _LINK_TRIALS),
    _workload(
        LINK_RECOVERY, "the same events, reporting what the recoveries cost", (LINK_RECOVERY,), _LINK_TRIALS
    ),
    _workload(PREFIX_ADD, "announce a new prefix at all of its replicas", (PREFIX_ADD,)),
    _workload(PREFIX_DELETE, "withdraw a prefix from one of its replicas", (PREFIX_DELETE,)),
    _workload(
        "paper",
        "all four, for 1 to 5 replicas: the paper's evaluation",
        PAPER_KINDS,
        replicas=Adaptable([1, 2, 3, 4, 5]),
    ),
)
