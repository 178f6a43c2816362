"""Breadth-first search, in layers: all that no change leads to, then one change, then two.

A state is kept once, in the first layer that reaches it. So the first violation found has the
fewest changes and, among those, the fewest steps.
"""

from array import array
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import count
from math import inf
from time import monotonic
from typing import Any

from router.verify.cycles import Edges
from router.verify.properties import Properties
from router.verify.world import Violation

_NO_PARENT = 2**32 - 1
_LOOK_AT_LIMITS_EVERY = 1024
# A protocol that counts without bound reaches few new states at each step, and never the same one.
MAX_STEPS = 2000
_ENDLESS = Violation("termination", "these steps can repeat for ever")


@dataclass
class Result:
    starts: int = 0
    states: int = 0
    transitions: int = 0
    complete: list[int] = field(default_factory=list)  # states within 0, 1, ... changes, all checked
    stopped_by: str | None = None
    depth: int = 0  # in the last layer, every state within this many steps of a start was reached
    violation: Violation | None = None
    path: list[int] = field(default_factory=list)  # the counterexample's states
    repeats_from: int | None = None  # the place in `path` to which its last step returns
    allowed_loop: Violation | None = None  # under a protocol that does not promise to have none
    path_to_loop: list[int] = field(default_factory=list)


class _Stop(Exception):
    pass


class StateSearch:
    def __init__(self, properties: Properties[Any], time_limit: float = inf, max_states: float = inf) -> None:
        self._model = properties.model
        self._properties = properties
        self._deadline = monotonic() + time_limit
        self._max_states = min(max_states, _NO_PARENT // 2)
        self._states: list[int] = []
        self._numbers: dict[int, int] = {}
        self._parents = array("I")
        self._result = Result()

    def run(self, on_layer: Callable[[Result], None] = lambda result: None) -> Result:
        result = self._result
        try:
            for start_up in self._model.start_ups():
                self._reach([self._converge(start_up)], _NO_PARENT)
                result.starts += 1
            levels: list[range] = []
            for _ in range(self._model.scope.changes + 1):
                levels = self._layer(levels)
                result.complete.append(len(self._states))
                on_layer(result)
        except _Stop:
            pass
        result.states = len(self._states)
        if self._properties.allowed_loop and not result.allowed_loop:
            state, result.allowed_loop = self._properties.allowed_loop
            result.path_to_loop = self._path_to(self._numbers[state])
        return result

    def _converge(self, start_up: Iterable[int]) -> int:
        """The last state of a start-up. Those before it are checked, but not searched from."""
        result, properties = self._result, self._properties
        places: dict[int, int] = {}
        for state in start_up:
            if state in places:
                result.violation, result.repeats_from = _ENDLESS, places[state]
            else:
                result.violation = properties.in_any_state(state)
            if properties.allowed_loop and not result.allowed_loop:
                result.allowed_loop, result.path_to_loop = properties.allowed_loop[1], [*places, state]
            if result.violation:
                result.path = [*places, state]
                raise _Stop
            places[state] = len(places)
            self._mind_limits(len(places))
        return state

    def _layer(self, earlier: list[range]) -> list[range]:
        """`earlier` and the result hold the numbers of a layer's states, for each distance from a start."""
        first = earlier[-1].stop if earlier else 0
        edges, states = Edges(first), self._states
        levels = [range(first, len(states))]
        for depth in count():
            self._result.depth = depth
            if depth >= len(earlier) and not levels[-1]:
                break
            if depth > MAX_STEPS:
                self._mind_limits(depth)
            for number in levels[-1]:
                moves = self._model.moves(states[number])
                if not moves:
                    self._report(self._properties.at_rest(states[number]), number)
                edges.add(self._reach(moves, number))
                if not number % _LOOK_AT_LIMITS_EVERY:
                    self._mind_limits()
            for number in earlier[depth] if depth < len(earlier) else ():
                self._reach(self._model.changes(states[number]), number)
                if not number % _LOOK_AT_LIMITS_EVERY:
                    self._mind_limits()
            levels.append(range(levels[-1].stop, len(states)))
        self._check_termination(edges)
        return levels

    def _reach(self, successors: Iterable[int], parent: int) -> list[int]:
        numbers, found = self._numbers, []
        for state in successors:
            fresh = len(numbers)
            number = numbers.setdefault(state, fresh)
            found.append(number)
            if number == fresh:
                self._states.append(state)
                self._parents.append(parent)
                if violation := self._properties.in_any_state(state):
                    self._report(violation, number)
        self._result.transitions += len(found) * (parent != _NO_PARENT)
        return found

    def _check_termination(self, edges: Edges) -> None:
        """Changes are finite and no move leads to a later layer, so an endless run circles within one."""
        if cycle := edges.first_cycle():
            result = self._result
            result.violation = _ENDLESS
            result.path = self._path_to(cycle[0])
            result.repeats_from = len(result.path) - 1
            result.path += [self._states[number] for number in [*cycle[1:], cycle[0]]]
            raise _Stop

    def _report(self, violation: Violation | None, number: int) -> None:
        if violation:
            self._result.violation, self._result.path = violation, self._path_to(number)
            raise _Stop

    def _path_to(self, number: int) -> list[int]:
        path: deque[int] = deque()
        while number != _NO_PARENT:
            path.appendleft(self._states[number])
            number = self._parents[number]
        return list(path)

    def _mind_limits(self, steps: int = 0) -> None:
        if len(self._states) >= self._max_states:
            self._result.stopped_by = "the limit on states"
        elif monotonic() >= self._deadline:
            self._result.stopped_by = "the time limit"
        elif steps > MAX_STEPS:
            self._result.stopped_by = f"a run that had not ended after {MAX_STEPS:,} steps"
        if self._result.stopped_by:
            raise _Stop
