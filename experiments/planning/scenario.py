"""A scenario: a topology, where prefixes start, and steps of events. Every run, of whatever origin, is one."""

import hashlib
from dataclasses import dataclass, field
from typing import NamedTuple

import networkx as nx

from dnrp_common.errors import InputError
from emulation.model.events import (
    Announce,
    Event,
    LinkChange,
    LinkEvent,
    TrafficEvent,
    Withdraw,
    without_pauses,
)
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
    # The last two are for the steps of an experiment's file.
    case: str = ""  # what the trial happens to, such as a link
    place: str = ""  # the file and the line that gave the step


@dataclass(frozen=True)
class Scenario:
    topology: Topology
    prefixes: dict[str, tuple[str, ...]]
    steps: tuple[Step, ...]
    # For each kind that trials have, the number of cases from which they were drawn. None is no limit.
    population: dict[str, int | None] = field(default_factory=dict)
    schedule: Schedule | None = None  # played after the steps

    @property
    def all_steps(self) -> list[tuple[Event, ...]]:
        """The events of each step, with the schedule as the last."""
        return [step.events for step in self.steps] + ([self.schedule.as_one_step()] if self.schedule else [])

    @property
    def has_traffic(self) -> bool:
        return any(isinstance(event, TrafficEvent) for events in self.all_steps for event in events)

    @property
    def digest(self) -> str:
        """A hash of the prefixes and the events, by which --resume notices a change."""
        steps = [step._replace(place="") for step in self.steps]
        return hashlib.sha256(repr((self.prefixes, steps, self.schedule)).encode()).hexdigest()

    @property
    def row_count(self) -> int:
        """The rows that follow the one for start-up."""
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


def kind_of(step: Step, world: World) -> str:
    """The step's own kind if it has one, and otherwise the kind that its events suggest."""
    if step.kind:
        return step.kind
    match without_pauses(step.events):
        case [LinkChange(state=state)]:
            return LINK_RECOVERY if state == "up" else LINK_FAILURE
        case [Withdraw()]:
            return PREFIX_DELETE
        case [Announce(prefix=prefix), *more] if all(
            isinstance(e, Announce) and e.prefix == prefix for e in more
        ):
            return REPLICA_ADD if prefix in world.anchors else PREFIX_ADD
    return OTHER


def link_facts(step: Step, world: World) -> tuple[str, bool | None]:
    """The columns `link_class` and `cuts_anchor`, which are empty unless all events concern one link.

    A link is `leaf` if one of its routers has no other link, and otherwise `core`. It cuts an anchor off if the
    network splits without it, with an anchor on the smaller side.
    """
    events = without_pauses(step.events)
    links = {frozenset((each.a, each.b)) if isinstance(each, LinkEvent) else frozenset() for each in events}
    link = links.pop() if len(links) == 1 else None
    if not link or link not in world.links:
        return "", None
    a, b = link
    rest = nx.Graph()
    rest.add_nodes_from(link)
    rest.add_edges_from(
        ends
        for ends in world.graph.edges
        if set(ends) != link and world.has_carrier(*ends) and not world.loses_everything(*ends)
    )
    sides = [nx.node_connected_component(rest, end) for end in (a, b)]
    smaller = [side for side in sides if len(side) == min(map(len, sides))]
    anchors = set().union(*world.anchors.values())
    cuts_anchor = b not in sides[0] and any(side & anchors for side in smaller)
    # Chaos and a script's mixed steps are of no one kind, so splitting them by link would mean nothing.
    is_split = kind_of(step, world) != OTHER and (step.case or not step.kind)
    link_class = "leaf" if min(world.graph.degree(a), world.graph.degree(b)) == 1 else "core"
    return link_class if is_split else "", cuts_anchor
