"""Draws the events of churn. They depend on the seed alone, so every protocol gets the same.

Each kind of event is a Poisson process with a random stream of its own. So a sweep over one rate leaves the
times of the other kinds as they were.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from heapq import heappop, heappush, merge
from itertools import accumulate, count
from random import Random
from typing import TypeVar

from emulation.model.events import Announce, Event, LinkChange, RouterChange, Withdraw
from emulation.model.world import World
from experiments.planning.scenario import Scenario
from experiments.planning.schedule import Schedule, Timed
from experiments.workloads.placement import AnchorDraw
from router.dnrp.protocol import Dnrp
from topologies import Topology

T = TypeVar("T")
Change = tuple[Sequence[Event], Sequence[Event]]  # what happens now, and what mends it later

HOUR = 3600
_DIGITS = 3  # of a time in seconds
_TRIES = 20  # of random candidates, before all are looked at


@dataclass(frozen=True)
class Churn:
    """The experiment's parameters. Rates are for an hour, and times in seconds."""

    duration: float
    window: float
    failures: float
    crashes: float
    changes: float
    moves: float
    repair: float
    together: int
    prefix_skew: float
    replica_skew: float | None


def churn_scenario(topology: Topology, placement: AnchorDraw, churn: Churn) -> Scenario:
    prefixes = skewed_prefixes(placement, churn.prefix_skew, churn.replica_skew)
    world = World(topology.graph, prefixes, Dnrp)
    entries = tuple(_Dice(world, placement, churn).entries())
    return Scenario(topology, prefixes, (), schedule=Schedule(entries, churn.duration, churn.window))


def skewed_prefixes(
    placement: AnchorDraw, prefix_skew: float, replica_skew: float | None
) -> dict[str, tuple[str, ...]]:
    """Both skews follow Zipf's law: rank k has the weight k to the power of minus the skew."""

    def ranks(what: str, most: int, skew: float) -> list[int]:
        weights = list(accumulate(rank**-skew for rank in range(1, most + 1)))
        return Random(f"{placement.seed}/{what}").choices(range(most), cum_weights=weights, k=len(prefixes))

    prefixes = placement.prefixes
    if prefix_skew:
        firsts = zip(prefixes, ranks("prefix-skew", len(placement.anchors), prefix_skew), strict=True)
        prefixes = {name: placement.replicas_of(name, placement.anchors[rank]) for name, rank in firsts}
    if replica_skew is not None:
        counts = zip(prefixes, ranks("replica-skew", placement.replicas, replica_skew), strict=True)
        prefixes = {name: prefixes[name][: rank + 1] for name, rank in counts}
    return prefixes


class _Dice:
    """Keeps a World up to date, so that it draws only what can happen."""

    def __init__(self, world: World, placement: AnchorDraw, churn: Churn) -> None:
        self._world = world
        self._churn = churn
        self._seed = placement.seed
        self._anchors = placement.anchors
        self._routers = sorted(world.graph)
        self._links = sorted((min(ends), max(ends)) for ends in world.graph.edges)
        self._prefixes = list(world.anchors)
        self._away: dict[str, list[str]] = {}  # the prefixes that have gone, with the anchors that they had

    def entries(self) -> Iterator[Timed]:
        churn = self._churn
        kinds: dict[str, Callable[[Random], Change | None]] = {
            "failures": self._fail,
            "crashes": self._crash,
            "changes": self._come_or_go,
            "moves": self._move,
        }
        dice = {kind: Random(f"{self._seed}/churn/{kind}") for kind in kinds}
        repairs: list[tuple[float, int, Sequence[Event]]] = []
        order = count()

        def mend(until: float) -> Iterator[Timed]:
            while repairs and repairs[0][0] < until:
                time, _, events = heappop(repairs)
                yield from self._happen(time, events)

        for time, kind in merge(*map(self._arrivals, kinds)):
            yield from mend(time)
            events, mending = kinds[kind](dice[kind]) or ((), ())
            yield from self._happen(time, events)
            if mending:
                mended_at = round(time + dice[kind].expovariate(1 / churn.repair), _DIGITS)
                heappush(repairs, (mended_at, next(order), mending))
        yield from mend(churn.duration)

    def _arrivals(self, kind: str) -> Iterator[tuple[float, str]]:
        random, rate, time = Random(f"{self._seed}/churn/{kind}/times"), getattr(self._churn, kind), 0.0
        while rate:
            time += HOUR * random.expovariate(1) / rate
            if round(time, _DIGITS) >= self._churn.duration:
                return
            yield round(time, _DIGITS), kind

    def _happen(self, time: float, events: Sequence[Event]) -> Iterator[Timed]:
        for event in events:
            self._world.apply(event)
            yield Timed(time, event)

    def _fail(self, random: Random) -> Change | None:
        """Links that fail together meet at a router, as those of one line card do."""
        world = self._world
        if not (first := _pick(random, self._links, lambda ends: world.has_carrier(*ends))):
            return None
        router = max(first, key=world.graph.degree)
        others = [
            (router, peer)
            for peer in sorted(world.graph[router])
            if peer not in first and world.has_carrier(router, peer)
        ]
        links = [first, *random.sample(others, min(self._churn.together - 1, len(others)))]
        return [LinkChange(*ends, "down") for ends in links], [LinkChange(*ends, "up") for ends in links]

    def _crash(self, random: Random) -> Change | None:
        if (router := _pick(random, self._routers, self._is_running)) is None:
            return None
        return [RouterChange("crash", router)], [RouterChange("restart", router)]

    def _come_or_go(self, random: Random) -> Change | None:
        """The more prefixes are away, the likelier one returns. So their number stays near that at the start."""
        if random.randrange(len(self._away) + 1):
            return self._come(random) or self._go(random)
        return self._go(random) or self._come(random)

    def _come(self, random: Random) -> Change | None:
        prefix = _pick(random, list(self._away), lambda name: all(map(self._is_running, self._away[name])))
        return ([Announce(router, prefix) for router in self._away.pop(prefix)], ()) if prefix else None

    def _go(self, random: Random) -> Change | None:
        if not (prefix := _pick(random, self._prefixes, self._can_change)):
            return None
        self._away[prefix] = list(self._world.anchors[prefix])
        return [Withdraw(router, prefix) for router in self._away[prefix]], ()

    def _move(self, random: Random) -> Change | None:
        """To another of the placement's anchors, if one lacks the prefix, and otherwise to any router."""
        if not (prefix := _pick(random, self._prefixes, self._can_change)):
            return None
        holders = list(self._world.anchors[prefix])

        def is_free(router: str) -> bool:
            return router not in holders and self._is_running(router)

        new = _pick(random, self._anchors, is_free) or _pick(random, self._routers, is_free)
        return ([Withdraw(random.choice(holders), prefix), Announce(new, prefix)], ()) if new else None

    def _is_running(self, router: str) -> bool:
        return router not in self._world.crashed

    def _can_change(self, prefix: str) -> bool:
        return prefix not in self._away and all(map(self._is_running, self._world.anchors[prefix]))


def _pick(random: Random, candidates: Sequence[T], fits: Callable[[T], bool]) -> T | None:
    """Any one that fits, all being equally likely."""
    for _ in range(_TRIES if candidates else 0):
        if fits(candidate := random.choice(candidates)):
            return candidate
    fitting = list(filter(fits, candidates))
    return random.choice(fitting) if fitting else None
