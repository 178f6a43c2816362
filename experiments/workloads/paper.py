"""The paper's experiments as scenarios. They depend on the seed alone, so every protocol gets the same."""

from random import Random
from typing import TypeVar

from dnrp_common.errors import InputError
from emulation.events import Announce, LinkChange, Withdraw
from experiments.planning.scenario import (
    LINK_FAILURE,
    LINK_RECOVERY,
    OTHER,
    PREFIX_ADD,
    PREFIX_DELETE,
    REPLICA_ADD,
    Scenario,
    Step,
)
from router.limits import MAX_PREFIXES
from topologies import Topology

T = TypeVar("T")


class AnchorDraw:
    """Every anchor is the first replica of an equal share of the prefixes. More replicas only add to fewer."""

    def __init__(self, topology: Topology, anchors: int, prefixes: int, replicas: int, seed: int) -> None:
        routers = sorted(topology.graph)
        if anchors > len(routers):
            raise InputError(
                f"{anchors} anchors were asked for, but {topology.name} has {len(routers)} routers"
            )
        if replicas > anchors:
            raise InputError(f"{replicas} replicas need as many anchors, but there are {anchors}")
        if prefixes >= MAX_PREFIXES:
            raise InputError(f"an experiment takes fewer than {MAX_PREFIXES} prefixes")
        self.anchors = Random(f"{seed}/anchors").sample(routers, anchors)
        self._replicas = replicas
        self._seed = seed
        self.prefixes = {
            f"/content/{number}": self.replicas_of(f"/content/{number}", self.anchors[number % anchors])
            for number in range(prefixes)
        }

    def replicas_of(self, prefix: str, first: str) -> tuple[str, ...]:
        chosen = {first: None}
        if self._replicas > 1:
            random = Random(f"{self._seed}/{prefix}")
            while len(chosen) < self._replicas:
                chosen[random.choice(self.anchors)] = None
        return tuple(chosen)


def paper_scenario(
    topology: Topology, placement: AnchorDraw, kinds: tuple[str, ...], trials: int | None, seed: int
) -> Scenario:
    """Each trial undoes its own change. `trials` of None is one for every link, or for every anchor."""
    steps: list[Step] = []
    if PREFIX_ADD in kinds:
        for trial, first in enumerate(_draw(placement.anchors, trials, f"{seed}/add"), 1):
            prefix = f"/new/{trial}"
            anchors = placement.replicas_of(prefix, first)
            steps.append(Step(tuple(Announce(anchor, prefix) for anchor in anchors), trial))
            steps.append(Step(tuple(Withdraw(anchor, prefix) for anchor in anchors), trial, OTHER))
    if PREFIX_DELETE in kinds:
        prefixes = list(placement.prefixes)
        candidates = prefixes[: len(placement.anchors)] if trials is None else prefixes
        for trial, prefix in enumerate(_draw(candidates, trials, f"{seed}/delete"), 1):
            anchor = placement.prefixes[prefix][0]
            steps.append(Step((Withdraw(anchor, prefix),), trial))
            steps.append(Step((Announce(anchor, prefix),), trial, REPLICA_ADD))
    if LINK_FAILURE in kinds or LINK_RECOVERY in kinds:
        links = sorted(sorted(ends) for ends in topology.graph.edges)
        if not links:
            raise InputError(f"{topology.name} has no link to fail")
        for trial, (a, b) in enumerate(_draw(links, trials, f"{seed}/links"), 1):
            steps += [Step((LinkChange(a, b, state),), trial) for state in ("down", "up")]
    return Scenario(topology, placement.prefixes, tuple(steps))


def _draw(population: list[T], count: int | None, seed: str) -> list[T]:
    """In random order, repeating none until all have had their turn."""
    random = Random(seed)
    drawn = random.sample(population, len(population))
    while count is not None and len(drawn) < count:
        drawn += random.sample(population, len(population))
    return drawn[:count]
