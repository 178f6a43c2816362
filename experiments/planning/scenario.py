"""A scenario: a topology, where prefixes start, and steps of events. Every run, of whatever origin, is one."""

from dataclasses import dataclass, field
from typing import NamedTuple

import networkx as nx

from dnrp_common.errors import InputError
from emulation.model.events import Announce, Event, LinkChange, Withdraw, without_pauses
from emulation.model.world import World
from experiments.planning.schedule import Schedule
from router.names import canonical_prefix
from topologies import Topology

# The `kind` column.
START, OTHER = "start", "other"
TRAFFIC = "traffic"  # an experiment's step that only starts or stops its flows
WINDOW, CHECK = "window", "check"  # a part of a schedule, and the settling after its last part
PREFIX_ADD, PREFIX_DELETE, REPLICA_ADD = "prefix-add", "prefix-delete", "replica-add"
LINK_FAILURE, LINK_RECOVERY = "link-failure", "link-recovery"
PAPER_KINDS = (PREFIX_ADD, PREFIX_DELETE, LINK_FAILURE, LINK_RECOVERY)


class Step(NamedTuple):
    events: tuple[Event, ...]
    trial: int = 1
    kind: str | None = None  # worked out from the events unless given


@dataclass(frozen=True)
class Scenario:
    topology: Topology
    prefixes: dict[str, tuple[str, ...]]
    steps: tuple[Step, ...]
    # For each kind of step, how many different ones the trials were drawn from, if there is a limit.
    population: dict[str, int] = field(default_factory=dict)
    schedule: Schedule | None = None  # played after the steps

    @property
    def all_steps(self) -> list[tuple[Event, ...]]:
        """The events of each step, with the schedule as the last."""
        return [step.events for step in self.steps] + ([self.schedule.as_one_step()] if self.schedule else [])

    @property
    def row_count(self) -> int:
        """Without start-up."""
        return len(self.steps) + (self.schedule.window_count + 1 if self.schedule else 0)

    @property
    def replicas(self) -> int:
        """Anchors for each prefix at the start, on average."""
        return round(sum(map(len, self.prefixes.values())) / len(self.prefixes)) if self.prefixes else 0


def place_prefix(world: World, name: str, routers: object) -> None:
    """Announce a prefix at the routers that a user has listed for it."""
    prefix, routers = canonical_prefix(name), [routers] if isinstance(routers, str) else routers
    if (
        not routers
        or not isinstance(routers, list | tuple | set)
        or not all(isinstance(each, str) for each in routers)
    ):
        raise InputError(f'{name} needs a list of router names in quotes, such as ["A", "B"]')
    for router in sorted(routers) if isinstance(routers, set) else routers:
        world.apply(Announce(router, prefix))


def classify(step: Step, world: World) -> tuple[str, str]:
    """The step's kind and, for one link's change, whether the link is `leaf` or `core`."""
    kind, link_class = OTHER, ""
    match without_pauses(step.events):
        case [LinkChange(a, b, state)] if world.graph.has_edge(a, b):  # else the step will be refused
            kind = LINK_RECOVERY if state == "up" else LINK_FAILURE
            link_class = "leaf" if min(world.graph.degree(a), world.graph.degree(b)) == 1 else "core"
        case [Withdraw()]:
            kind = PREFIX_DELETE
        case [Announce(prefix=prefix), *more] if all(
            isinstance(e, Announce) and e.prefix == prefix for e in more
        ):
            kind = REPLICA_ADD if prefix in world.anchors else PREFIX_ADD
    return (step.kind, "") if step.kind else (kind, link_class)


def cuts_anchor(step: Step, world: World) -> bool | None:
    """For one link's change: whether the network splits without it, with an anchor on the smaller side."""
    match without_pauses(step.events):
        case [LinkChange(a, b)]:
            rest = nx.Graph()
            rest.add_nodes_from((a, b))
            rest.add_edges_from(
                ends
                for ends in world.graph.edges
                if set(ends) != {a, b} and world.has_carrier(*ends) and not world.loses_everything(*ends)
            )
            sides = [nx.node_connected_component(rest, end) for end in (a, b)]
            smaller = [side for side in sides if len(side) == min(map(len, sides))]
            anchors = set().union(*world.anchors.values())
            return b not in sides[0] and any(side & anchors for side in smaller)
    return None
