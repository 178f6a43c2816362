"""What a plan's contacts and outages make of each link: whether the network starts with it, and its events.

A link that has contacts is up only during those. A link that has only outages is up at all other times.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import groupby
from math import inf
from typing import Any, NamedTuple

from dnrp_common.errors import Fault
from dnrp_common.wording import counted, quoted
from emulation.model.events import Connect, CostChange, Event, LinkChange, LinkSetting, suggest
from emulation.model.link_properties import SET_BY_EVENTS, Assignments
from emulation.model.world import Cost, Ends, World
from experiments.planning.schedule import Timed
from experiments.planning.schedule_files.periods import Period
from topologies import Topology, costs, rules
from topologies.draft import Draft, DraftLink
from topologies.model import cost_attributes, cost_out, digest_of

# The properties of a link that events can set. Under "cost" are its costs there and back.
Settings = dict[str, Any]
_PLAIN: Settings = {"cost": (1, 1), **dict.fromkeys(SET_BY_EVENTS, 0)}


class _Phase(NamedTuple):
    start: float
    settings: Settings | None  # None while the link is down
    line: int


class LinkPlan:
    """`flags` are the run's parameters. `is_own` is whether the topology was made from this plan's links."""

    def __init__(
        self, periods: Sequence[Period], topology: Topology, flags: Mapping[str, Any], is_own: bool
    ) -> None:
        self._topology = topology
        self._flags = flags
        self._draft = Draft()  # for the rules of topologies, which leave their notes in it
        self.notes = self._draft.notes
        by_link: defaultdict[Ends, list[Period]] = defaultdict(list)
        for period in self._with_whole_costs(periods, is_own):
            by_link[frozenset((period.link.a, period.link.b))].append(period)
        self._phases = {
            (own[0].link.a, own[0].link.b): list(self._phases_of(own)) for own in by_link.values()
        }
        rules.note_unequal(self._draft)
        for kind in SET_BY_EVENTS:
            if (
                kind != "loss"
                and flags.get(kind) is not None
                and any(getattr(each.link, kind) for each in periods)
            ):
                self.notes.append(f"--{kind} replaces the {kind} of every contact")

    def _with_whole_costs(self, periods: Sequence[Period], is_own: bool) -> list[Period]:
        """In a topology of its own, the plan's costs follow the rules for topologies. In another, those of events."""
        draft, metric = self._draft, self._flags.get("cost")
        draft.links = [period.link for period in periods]
        if is_own:
            costs.apply(draft, metric)
            whole = rules.whole_costs(draft, {link.cost or Decimal(1) for link in draft.links})
            draft.links = [
                replace(link, cost=Decimal(whole[link.cost or Decimal(1)])) for link in draft.links
            ]
        elif metric and any(link.cost for link in draft.links):
            draft.note("ignored the costs of the contacts, since --cost gives the topology's")
            draft.links = [replace(link, cost=None) for link in draft.links]
        elif fractional := next((link for link in draft.links if link.cost and link.cost % 1), None):
            raise Fault(
                f"{fractional.shown('cost')} must be a whole number, on the topology's scale", fractional.line
            )
        return [period._replace(link=link) for period, link in zip(periods, draft.links, strict=True)]

    def _phases_of(self, periods: list[Period]) -> Iterator[_Phase]:
        """The state of one link at time 0, and at each time at which one of its periods starts or ends."""
        first = periods[0].link
        a, b = first.a, first.b
        for router in (a, b):
            if router not in self._topology.graph:
                raise Fault(f"unknown router {router!r}{suggest(router, self._topology.graph)}", first.line)
        if all(period.is_outage for period in periods):
            if not self._topology.graph.has_edge(a, b):
                raise Fault(f"the topology has no link between {quoted(a)} and {quoted(b)}", first.line)
            periods = [Period(0.0, inf, False, DraftLink(first.line, a, b)), *periods]
        elif any(period.is_outage for period in periods):
            self._draft.note(
                "a link with both contacts and outages is up only in a contact that no outage covers"
            )
        bounds = sorted(
            (time, at) for at, each in enumerate(periods) for time in (each.start, each.end) if time < inf
        )
        if bounds[0][0] > 0:
            yield _Phase(0.0, None, first.line)
        under_way: set[int] = set()
        for time, group in groupby(bounds, key=lambda bound: bound[0]):
            turning = [at for _, at in group]
            under_way ^= set(turning)
            now = [periods[at] for at in sorted(under_way)]
            is_up = bool(now) and not any(period.is_outage for period in now)
            settings = self._settings(a, b, [period.link for period in now]) if is_up else None
            yield _Phase(time, settings, periods[turning[-1]].link.line)

    def _settings(self, a: str, b: str, contacts: list[DraftLink]) -> Settings:
        """Contacts that overlap are merged as parallel links are. What they leave out is the topology's."""
        best = rules.merged(self._draft, (a, b), contacts, bool(self._flags.get("asymmetric")))
        given: Settings = {kind: value for kind in SET_BY_EVENTS if (value := getattr(best, kind))}
        if best.cost:
            both = int(best.cost), int(best.back_cost or best.cost)
            given["cost"] = both if best.a == a else both[::-1]
        return self._own_settings(a, b) | given

    def _own_settings(self, a: str, b: str) -> Settings:
        if (link := self._topology.graph.get_edge_data(a, b)) is None:
            return _PLAIN
        return {kind: link.get(kind, 0) for kind in _PLAIN} | {
            "cost": (cost_out(a, b, link), cost_out(b, a, link))
        }

    def first_topology(self, untouched: Collection[Ends]) -> Topology:
        """The topology as it is at time 0. The `untouched` links stay as they are, until the plan's events."""
        graph = self._topology.graph.copy()
        for (a, b), (first, *_) in self._phases.items():
            if frozenset((a, b)) in untouched:
                continue
            if first.settings is None:
                graph.remove_edges_from([(a, b)])
                continue
            graph.add_edge(a, b, delay=0.0, loss=0.0)
            graph[a][b].pop("cost_from", None)
            graph[a][b].update({kind: value for kind, value in first.settings.items() if value})
            graph[a][b].update(cost_attributes(a, b, *first.settings["cost"]))
        if late := sum(not graph.has_edge(*ends) for ends in self._phases):
            links = counted(graph.number_of_edges() + late, "link")
            self.notes.append(f"the network starts with {graph.number_of_edges():,} of its {links}")
        return replace(self._topology, graph=graph, digest=digest_of(graph))

    def events(self, world: World, untouched: Collection[Ends]) -> Iterator[tuple[Timed, int]]:
        """Each with its line. `world` is the network at the start of the schedule."""
        for (a, b), phases in self._phases.items():
            exists = world.graph.has_edge(a, b)
            is_up = exists and frozenset((a, b)) not in world.down
            held = (frozenset((a, b)) not in untouched and phases[0].settings) or self._own_settings(a, b)
            for time, settings, line in phases:
                events: list[Event] = []
                if settings and not exists:
                    cost = None if settings["cost"] == _PLAIN["cost"] else _cost(settings)
                    events.append(Connect(a, b, cost, self._assignments(_PLAIN, settings)))
                    exists = is_up = True
                elif settings:
                    if settings["cost"] != held["cost"]:
                        events.append(CostChange(a, b, _cost(settings)))
                    if assignments := self._assignments(held, settings):
                        events.append(LinkSetting(a, b, assignments))
                if is_up != bool(settings):
                    is_up = not is_up
                    events.append(LinkChange(a, b, "up" if is_up else "down"))
                held = settings or held
                yield from ((Timed(time, event), line) for event in events)

    def _assignments(self, before: Settings, after: Settings) -> Assignments:
        """The properties that change. As for a topology, a flag replaces a property, and --loss adds to it."""
        changed = {kind: after[kind] for kind in SET_BY_EVENTS if after[kind] != before[kind]}
        if "loss" in changed and (added := self._flags.get("loss")):
            changed["loss"] = 1 - (1 - changed["loss"]) * (1 - added)
        kept = {
            kind: value for kind, value in changed.items() if kind == "loss" or self._flags.get(kind) is None
        }
        if "delay" in kept and self._flags.get("skew"):
            self._draft.note("--skew applies only to the delays that links have at time 0")
        return tuple(kept.items())


def _cost(settings: Settings) -> Cost:
    there, back = settings["cost"]
    return int(there) if there == back else (there, back)
