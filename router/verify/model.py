"""The state graph. A state is one integer, with a field for each router and each pair of routers.

A field holds the number of an interned router state or Link. What a router can do depends only on its own
field and its links', so its steps are remembered for that view, as differences to add to the state.
"""

from collections.abc import Callable, Hashable, Iterator
from functools import cache
from itertools import combinations
from typing import Generic, NamedTuple, TypeVar

import networkx as nx

from router.verify import world
from router.verify.world import Action, Behaviour, Input, LinkEnd, Message, Phase, Scope, State

_FIELD_BITS = 28
_FIELD = (1 << _FIELD_BITS) - 1
# The lowest bits name the router that is in the middle of a batch, counting from 1.
_BATCH_BITS = 4
IN_BATCH = (1 << _BATCH_BITS) - 1
_MEMO_SIZE = 500_000

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")


class Memo(dict[Key, Value]):
    """A cache that is read at the speed of a dict, and starts afresh when it is full."""

    def __init__(self, compute: Callable[[Key], Value]) -> None:
        self._compute = compute

    def __missing__(self, key: Key) -> Value:
        if len(self) >= _MEMO_SIZE:
            self.clear()
        value = self[key] = self._compute(key)
        return value


class Numbering(Generic[Key]):
    def __init__(self, first: Key) -> None:
        self.values = [first]
        self._numbers = {first: 0}

    def number(self, value: Key) -> int:
        number = self._numbers.setdefault(value, len(self.values))
        if number == len(self.values):
            self.values.append(value)
        return number


class Move(NamedTuple):
    router: str
    given: Input
    flushes: bool
    difference: int  # to the router's field and to that of the input's link
    posts: tuple[tuple[int, Memo[int, int]], ...]  # a link's shift, and the difference a message makes to it


def after(state: int, step: Move) -> int:
    state += step.difference - (state & IN_BATCH)
    for shift, differences in step.posts:
        state += differences[state >> shift & _FIELD]
    return state


class Model(Generic[State]):
    def __init__(self, scope: Scope, behaviour: Behaviour[State]) -> None:
        self.scope = scope
        self.behaviour = behaviour
        self.routers = [str(number) for number in range(scope.routers)]
        self.pairs = list(combinations(self.routers, 2))
        self._shifts: dict[tuple[str, str], int] = {}
        for at, (a, b) in enumerate([*zip(self.routers, self.routers, strict=True), *self.pairs]):
            self._shifts[a, b] = self._shifts[b, a] = _BATCH_BITS + at * _FIELD_BITS
        self._nodes, self._links = Numbering(behaviour.initial), Numbering(LinkEnd())
        self._react, self._posting = cache(self._react_afresh), cache(self._posting_afresh)
        self._pause_matters = cache(behaviour.pause_matters)
        self._sources = {
            (router, changing): [self._source(router, other, changing) for other in self.routers]
            for router in self.routers
            for changing in (False, True)
        }
        self._moves = [self._differences(router, changing=False) for router in self.routers]
        self._changes = [self._differences(router, changing=True) for router in self.routers]

    def mask(self, *fields: tuple[str, str]) -> int:
        """A router's own field is its pair with itself."""
        return sum(_FIELD << self._shifts[field] for field in fields)

    def node(self, state: int, router: str) -> State:
        return self._nodes.values[state >> self._shifts[router, router] & _FIELD]

    def link(self, state: int, near: str, far: str) -> LinkEnd:
        return self._seen_from(near, far, state >> self._shifts[near, far] & _FIELD)

    def start_ups(self) -> Iterator[Iterator[int]]:
        """Every labelled connected graph at cost 1, with every set of anchors, small ones first."""
        scope = self.scope
        most_anchors = scope.routers if scope.max_anchors is None else scope.max_anchors
        for size in range(scope.routers - 1, min(scope.max_links or len(self.pairs), len(self.pairs)) + 1):
            for links in combinations(self.pairs, size):
                graph = nx.Graph(links)
                if len(graph) == scope.routers and nx.is_connected(graph):
                    for count in range(most_anchors + 1):
                        for anchors in combinations(self.routers, count):
                            yield self._start_up(links, anchors)

    def _start_up(self, links: tuple[tuple[str, str], ...], anchors: tuple[str, ...]) -> Iterator[int]:
        """The states of one way from power-on to convergence. A faulty protocol may never get there."""
        handshake = self._links.number(LinkEnd(Phase.WAITING, Phase.WAITING, 1, 1))
        yield (state := sum(handshake << self._shifts[pair] for pair in links))
        for anchor in anchors:
            yield (state := after(state, self._step(state, anchor, Input(Action.ANNOUNCE), True, 0)))
        while moves := self.moves(state):
            yield (state := moves[0])

    def moves(self, state: int) -> list[int]:
        """The states that follow by themselves: a message arrives, a timer expires, or a link's end catches up."""
        return [state + difference for mask, memo in self._moves for difference in memo[state & mask]]

    def changes(self, state: int) -> list[int]:
        return [state + difference for mask, memo in self._changes for difference in memo[state & mask]]

    def steps(self, state: int, router: str, changing: bool) -> list[Move]:
        # Others cannot see a batch before its flush, so nothing is missed if they wait for it.
        if state & IN_BATCH and state & IN_BATCH != int(router) + 1:
            return []
        return [step for mask, memo in self._sources[router, changing] for step in memo[state & mask]]

    def _differences(self, router: str, changing: bool) -> tuple[int, Memo[int, list[int]]]:
        view = IN_BATCH | self.mask(*((router, other) for other in self.routers))
        return view, Memo(
            lambda state: [after(state, s) - state for s in self.steps(state, router, changing)]
        )

    def _source(self, router: str, peer: str, changing: bool) -> tuple[int, Memo[int, list[Move]]]:
        """The steps that begin at one link or, if the peer is the router itself, at its producer or its timer."""

        def steps(state: int) -> list[Move]:
            node, inputs = self.node(state, router), []
            if peer != router:
                link, number = self.link(state, router, peer), state >> self._shifts[router, peer] & _FIELD
                if changing:
                    options = world.link_changes(peer, link, self.scope)
                else:
                    options = world.link_moves(peer, link, dict(node.costs).get(peer))
                inputs = [(given, self._replacing(router, peer, number, new)) for given, new in options]
            elif changing:
                inputs = [(Input(Action.WITHDRAW if node.is_anchor else Action.ANNOUNCE), 0)]
            elif self.behaviour.has_timer(node):
                return [self._step(state, router, Input(Action.TIMER), True, 0)]
            return [
                self._step(state, router, timed, flushes, difference)
                for given, difference in inputs
                for timed, flushes in self._ways_to_take(router, node, given)
            ]

        return self.mask(*{(router, router), (router, peer)}), Memo(steps)

    def _ways_to_take(self, router: str, node: State, given: Input) -> Iterator[tuple[Input, bool]]:
        """Each way is the input with its timing, and whether the router flushes after it."""
        yield given, True
        if self.scope.batched:
            yield given, False
        if self._pause_matters(router, node, given):
            yield given._replace(after_pause=True), True

    def _step(self, state: int, router: str, given: Input, flushes: bool, link_difference: int) -> Move:
        shift = self._shifts[router, router]
        step = self._react(router, state >> shift & _FIELD, given, flushes)
        return Move(router, given, flushes, step.difference + link_difference, step.posts)

    def _react_afresh(self, router: str, number: int, given: Input, flushes: bool) -> Move:
        node, messages = self.behaviour.react(router, self._nodes.values[number], given, flushes)
        difference = (self._nodes.number(node) - number) << self._shifts[router, router]
        posts = tuple(self._posting(router, peer, message) for peer, message in messages.items())
        return Move(router, given, flushes, difference + (0 if flushes else int(router) + 1), posts)

    def _posting_afresh(self, router: str, peer: str, message: Message) -> tuple[int, Memo[int, int]]:
        def difference(number: int) -> int:
            link = self._seen_from(router, peer, number)
            if link.far is Phase.LEFT:
                return 0
            return self._replacing(router, peer, number, link._replace(outgoing=(*link.outgoing, message)))

        return self._shifts[router, peer], Memo(difference)

    def _seen_from(self, near: str, far: str, number: int) -> LinkEnd:
        link = self._links.values[number]
        return link if near < far else link.reversed()

    def _replacing(self, near: str, far: str, number: int, link: LinkEnd) -> int:
        return (self._links.number(link if near < far else link.reversed()) - number) << self._shifts[
            near, far
        ]
