"""What became of one prefix during a step: each router's state, whom it awaited, and the loops."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from emulation.record.states import State, StateChange
from experiments.step.saved_step import SavedStep
from router.records import Kind

Hop = tuple[str, str]  # a router and a next hop of it


class Exchange(NamedTuple):
    """A message, with the kinds of its records about the prefix."""

    sent: float  # in ms, as are all times here
    arrives: float
    sender: str
    receiver: str
    kinds: frozenset[int]


def milliseconds(seconds: float) -> float:
    return round(1000 * seconds, 3)


def with_replies(
    step: SavedStep, changes: Sequence[StateChange], exchanges: Sequence[Exchange]
) -> Iterator[tuple[float, str, State]]:
    """The changes, and a further one whenever an ACTIVE router has one neighbour fewer to wait for.

    A journal says whom a search awaits only as its state changes. The QUERYs and REPLYs tell the rest.
    """
    answered, changed, asked = range(3)  # the order within one instant
    happenings: list[tuple[float, int, str, State | str]] = [
        (milliseconds(time), changed, router, state) for time, router, state in changes
    ]
    if any(change.state.search for change in changes):
        for sent, arrives, sender, receiver, kinds in exchanges:
            if Kind.REPLY in kinds:
                happenings.append((arrives, answered, receiver, sender))
            if Kind.QUERY in kinds:
                happenings.append((sent, asked, sender, receiver))
        for entry in step.journal:
            lost = (neighbour for neighbour, is_up in entry.neighbours.items() if not is_up)
            happenings += [(milliseconds(entry.time), answered, entry.router, each) for each in lost]

    logged: dict[str, State] = {}
    shown: dict[str, State] = {}
    done: defaultdict[str, set[str]] = defaultdict(set)
    for ms, what, router, news in sorted(happenings, key=itemgetter(0, 1)):
        if isinstance(news, State):
            if not logged.get(router, State()).search:
                done[router].clear()
            logged[router] = news
        elif what == answered:
            done[router].add(news)
        else:
            done[router].discard(news)
        if (state := logged.get(router)) is None:
            continue
        if state.search:
            awaited = tuple(each for each in state.search.awaited if each not in done[router])
            state = state._replace(search=state.search._replace(awaited=awaited))
        if state != shown.get(router):
            shown[router] = state
            yield ms, router, state


def forwards_on_best_hop_only(step: SavedStep, *settled: Mapping[str, State]) -> bool:
    """Whether the other next hops are only spares, as those of ILS are."""
    if rule := step.run.traits[step.protocol].next_hop_rule:
        return rule == "ranked"
    # An old run did not record the rule. But settled routes have no loop, so hops that form one are spares.
    return any(_hops_in_loops(_Forwarding(states, False, set()).hops, set(states)) for states in settled)


def loops(
    step: SavedStep, before: Mapping[str, State], changes: Sequence[StateChange], best_only: bool
) -> Iterator[tuple[float, list[Hop]]]:
    """The hops that lie on a loop, each time that they change."""
    world = step.world()
    unheard = {
        ends
        for a, b in world.graph.edges
        if not world.has_carrier(a, b) or world.loses_everything(a, b) or world.frozen & {a, b}
        for ends in ((a, b), (b, a))
    }
    forwarding = _Forwarding(before, best_only, unheard)
    happenings: list[tuple[float, str, State | dict[str, bool]]] = [
        *changes,
        *((entry.time, entry.router, entry.neighbours) for entry in step.journal if entry.neighbours),
    ]
    present: set[Hop] = set()
    for time, together in groupby(sorted(happenings, key=itemgetter(0)), itemgetter(0)):
        suspects = {router for router, _ in present}
        for _, router, news in together:
            suspects.add(router)
            if isinstance(news, State):
                forwarding.states[router] = news
            else:
                unheard -= {(neighbour, router) for neighbour in news}
                unheard |= {(neighbour, router) for neighbour, is_up in news.items() if not is_up}
        if (found := _hops_in_loops(forwarding.hops, suspects)) != present:
            present = found
            yield milliseconds(time), sorted(found)


class _Forwarding:
    def __init__(self, states: Mapping[str, State], best_only: bool, unheard: set[Hop]) -> None:
        """As in the loop check, a hop carries no packets while its far end has given up on the router."""
        self.states = dict(states)
        self._width = 1 if best_only else None
        self._unheard = unheard

    def hops(self, router: str) -> list[str]:
        route = self.states.get(router, State()).route
        hops = route.next_hops[: self._width] if route else ()
        return [hop for hop in hops if (router, hop) not in self._unheard]


def _hops_in_loops(hops: Callable[[str], list[str]], suspects: set[str]) -> set[Hop]:
    """Of the loops through any of the suspects."""

    def beyond(start: str) -> set[str]:
        seen, stack = set(), [start]
        while stack:
            fresh = [hop for hop in hops(stack.pop()) if hop not in seen]
            seen.update(fresh)
            stack += fresh
        return seen

    found: set[Hop] = set()
    while suspects:
        start = suspects.pop()
        if start in (reached := beyond(start)):
            members = {router for router in reached if start in beyond(router)}
            found.update((router, hop) for router in members for hop in hops(router) if hop in members)
            suspects -= members
    return found
