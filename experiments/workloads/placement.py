"""Places the prefixes on their anchors, and makes a job for each placement.

A placement depends on the seed alone, so every protocol gets the same.
"""

import pickle
import zlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from random import Random

from dnrp_common.errors import InputError
from dnrp_common.wording import counted
from experiments.planning.jobs import Job, LazyScenario, load_topology, network_options
from experiments.planning.parameters import PAPER_ANCHORS, PAPER_PREFIXES, Adaptable, Values
from experiments.planning.prefix_file import PrefixFile
from experiments.planning.scenario import Scenario
from router.limits import MAX_PREFIXES
from topologies import Topology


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


def placed_jobs(
    values: Values, write: ScenarioBuilder, topology: Topology | None = None, ahead: bool = False
) -> Iterator[Job]:
    """A job for each placement, replica count and protocol. `topology` spares loading it again.

    With `ahead`, every placement gets its steps now. Otherwise a worker draws them when its network starts.
    """
    topology = topology or load_topology(values)
    options = network_options(values, topology)
    values["replicas"] = replica_counts(values, topology)
    values["anchors"], values["prefixes"] = anchors_and_prefixes(values, topology)
    network = topology, values["anchors"], values["prefixes"]
    first: dict[int, LazyScenario] = {}
    placements = values.get("placements", 1)
    for placement in range(1, placements + 1):
        # Each further placement has a seed of its own, so its lost frames are drawn anew too.
        seed = values["seed"]
        if placement > 1:
            seed = Random(f"{seed}/placement/{placement}").getrandbits(48)
        for replicas in values["replicas"]:
            draw = partial(place, write, *network, replicas, seed)
            if ahead:
                script = _drawn_ahead(draw)
            else:  # placements differ in their anchors alone, so the first gives the size of all
                first[replicas] = first.get(replicas) or LazyScenario.drawn_by(draw)
                script = replace(first[replicas], draw=draw)
            suffix = f"-r{replicas}" + (f"-p{placement}" if placements > 1 else "")
            for each in options:
                yield Job(script, replace(each, seed=seed), replicas, suffix, placement)


def _drawn_ahead(draw: "partial[Scenario]") -> LazyScenario:
    """The steps are kept compressed, because a large grid has millions. The prefixes are quick to place again."""
    scenario = draw()
    packed = zlib.compress(pickle.dumps((scenario.steps, scenario.population)))
    again = partial(place, partial(_unpacked, packed), *draw.args[1:])
    return replace(LazyScenario.of(scenario), draw=again, digest=scenario.digest)


def _unpacked(packed: bytes, topology: Topology, draw: AnchorDraw) -> Scenario:
    return Scenario(topology, draw.prefixes, *pickle.loads(zlib.decompress(packed)))
