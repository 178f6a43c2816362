"""Seeded overlapping faults of every kind, and varied small graphs to throw them at."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from random import Random

import networkx as nx

from dnrp_common.errors import InputError
from emulation.model.events import Announce, CostChange, Event, LinkChange, RouterChange, Wait, Withdraw
from emulation.model.options import Options
from emulation.model.world import World
from emulation.routers.protocols import load_protocol
from experiments.planning.jobs import Job, LazyScenario, Workload, load_topology, network_options
from experiments.planning.parameters import (
    ANCHORS,
    NETWORK,
    PAPER_PREFIXES,
    TOPOLOGY,
    Adaptable,
    Parameter,
    Values,
)
from experiments.planning.scenario import OTHER, Scenario, Step
from experiments.planning.values import whole
from experiments.workloads.placement import AnchorDraw, anchors_and_prefixes, place, replica_counts
from router.dnrp.protocol import Dnrp
from topologies import Topology
from topologies.model import cost_attributes, digest_of

_MOST_IN_A_STEP = 5
_MOST_FAULTS = 6  # outstanding at once; beyond that, most of a small graph would be gone
_PREFIXES_ON_SMALL_GRAPHS = 4
_TREE_PREFIXES = ("/everywhere/1", "/everywhere/2")


class _Dice:
    def __init__(self, world: World, seed: str, trees: bool, asymmetric: bool) -> None:
        self.world = world
        self.random = Random(seed)
        self._routers = sorted(world.graph)
        self._links = sorted(sorted(ends) for ends in world.graph.edges)
        # A fault at a leaf affects few routers, so half of all choices go to the rest.
        self._core = [ends for ends in self._links if min(map(world.graph.degree, ends)) > 1] or self._links
        self._prefixes = list(world.anchors)
        self._trees = trees
        # The costs of the way back have dice of their own, so that all else is drawn alike with and without them.
        self._back = Random(f"{seed}/back") if asymmetric else None

    def repairs(self) -> list[Event]:
        world = self.world
        links = sorted(sorted(ends) for ends in world.down | set(map(frozenset, world.deaf)))
        return [
            *(LinkChange(a, b, "up") for a, b in links),
            *(RouterChange("restart", router) for router in sorted(world.crashed)),
            *(RouterChange("thaw", router) for router in sorted(world.frozen)),
        ]

    def roll(self) -> Event | None:
        random, world, repairs = self.random, self.world, self.repairs()
        if random.random() < len(repairs) / _MOST_FAULTS:
            return random.choice(repairs)
        a, b = random.sample(random.choice(random.choice([self._links, self._core])), 2)
        match random.choice(
            ["down", "down", "silent", "oneway", "cost", "cost", "prefix", "prefix", "router"]
        ):
            case "cost":
                there = random.randint(1, 10)
                back = self._back.randint(1, 10) if self._back else there
                return CostChange(a, b, there if there == back else (there, back))
            case "prefix":
                return self._prefix_event()
            case "router":
                action = random.choice(["crash", "restart", "freeze"])
                idle = a in world.crashed or (action == "freeze" and a in world.frozen)
                return None if idle else RouterChange(action, a)
            case state:
                return LinkChange(a, b, state)

    def _prefix_event(self) -> Event | None:
        random = self.random
        to_all = self._trees and random.random() < 0.4
        prefix = random.choice(_TREE_PREFIXES if to_all else self._prefixes)
        anchors = list(self.world.anchors.get(prefix, ()))
        withdrawing = random.random() < len(anchors) / (len(anchors) + 2)
        router = random.choice(anchors if withdrawing else self._routers)
        if router in self.world.crashed:
            return None
        return Withdraw(router, prefix) if withdrawing else Announce(router, prefix, to_all)


def chaos_scenario(
    topology: Topology,
    prefixes: dict[str, tuple[str, ...]],
    events: int,
    seed: str,
    trees: bool,
    asymmetric: bool = False,
) -> Scenario:
    """`events` events, a few to a step and some a moment apart, then one step that repairs everything."""
    dice = _Dice(World(topology.graph, prefixes, Dnrp), seed, trees, asymmetric)
    steps: list[Step] = []
    while events:
        size = min(events, dice.random.randint(1, _MOST_IN_A_STEP))
        events -= size
        step: list[Event] = []
        while size:
            if event := dice.roll():
                if step and dice.random.random() < 0.5:
                    step.append(Wait(dice.random.choice([0.001, 0.003, 0.01, 0.03, 0.1])))
                dice.world.apply(event)
                step.append(event)
                size -= 1
        steps.append(Step(tuple(step), len(steps) + 1, OTHER))
    if repairs := dice.repairs():
        steps.append(Step(tuple(repairs), len(steps) + 1, OTHER))
    return Scenario(topology, prefixes, tuple(steps))


def varied_topology(seed: str, asymmetric: bool = False) -> Topology:
    """A connected graph of 3 to 12 routers, from a tree to a dense mesh, with random costs and delays."""
    random = Random(seed)
    size = random.randint(3, 12)
    names = [f"n{number}" for number in random.sample(range(size), size)]
    graph = nx.empty_graph(f"n{number}" for number in range(size))
    graph.add_edges_from((name, random.choice(names[:at])) for at, name in enumerate(names) if at)
    graph.add_edges_from(random.sample(names, 2) for _ in range(random.randint(0, 3 * size // 2)))
    highest_cost = random.choice([1, 3, 10])
    for _, _, link in graph.edges(data=True):
        link.update(
            cost=random.randint(1, highest_cost), delay=random.choice([0, 1, 2, 5, 20]) / 1000, loss=0.0
        )
    for a, b, link in graph.edges(data=True) if asymmetric else ():
        link.update(cost_attributes(a, b, link["cost"], random.randint(1, max(highest_cost, 3))))
    return Topology(f"varied-{size}", graph, digest_of(graph))


def varied_options(options: Options, seed: str, vary_hello: bool) -> Options:
    """Each impairment is none, a quarter, a half or all of what `options` allows."""
    random = Random(seed)
    links = dict(options.links)
    for name in ("loss", "duplicate", "reorder"):
        links[name] *= random.choice([0, 0.25, 0.5, 1])
    hello = 0.0 if vary_hello and random.random() < 0.3 else options.hello
    return replace(options, links=tuple(links.items()), hello=hello)


def _placed_chaos(
    events: int, seed: str, trees: bool, asymmetric: bool, topology: Topology, draw: AnchorDraw
) -> Scenario:
    return chaos_scenario(topology, draw.prefixes, events, seed, trees, asymmetric)


def _jobs(values: Values) -> Iterator[Job]:
    seed, events, graphs = values["seed"], values["events"], values["graphs"] or 1
    asymmetric = bool(values["asymmetric"])
    named = [name for name in TOPOLOGY if name != "asymmetric" and values[name] is not None]
    if values["graphs"] and named:
        raise InputError(f"give either --graphs or --{named[0]}")
    if graphs > events:
        raise InputError(f"{graphs} graphs need at least as many --events")
    given = None if values["graphs"] else load_topology(values)
    values["hello_varies"] = not given and values["hello"] is None
    values["prefixes"] = values["prefixes"] or (PAPER_PREFIXES if given else _PREFIXES_ON_SMALL_GRAPHS)
    options = network_options(values, given)
    trees = all(load_protocol(each.protocol).builds_trees for each in options)
    for number in range(graphs):
        topology = given or varied_topology(f"{seed}/{number}", asymmetric)
        if not topology.graph.number_of_edges():
            raise InputError(f"{topology.name} has no link to fail")
        share = events // graphs + (number < events % graphs)
        write = partial(_placed_chaos, share, f"{seed}/{number}/chaos", trees, asymmetric)
        draw = partial(place, write, topology, *anchors_and_prefixes(values, topology))
        for replicas in replica_counts(values, topology):
            script = LazyScenario.drawn_by(partial(draw, replicas, seed))
            for each in options:
                if not given:
                    each = varied_options(each, f"{seed}/{number}/options", values["hello_varies"])
                yield Job(script, each, replicas, f"-r{replicas}" + ("" if given else f"-g{number}"))


WORKLOAD = Workload(
    "chaos",
    "check the routes through random faults that overlap, with 20% loss, duplication and reordering",
    {
        "events": Parameter(whole(), "N", "how many faults and repairs happen in all", 100),
        "graphs": Parameter(whole(), "N", "spread the events over N small random graphs", varies=False),
        **ANCHORS,
        **NETWORK,
    },
    _jobs,
    {"replicas": Adaptable([2]), "loss": 0.2, "duplicate": 0.2, "reorder": 0.2},
    repeats="graphs",
)
