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

from router.verify.cycles import Edges
from router.verify.model import Model
from router.verify.properties import Properties, Violation

_NO_PARENT = 2**32 - 1
_LOOK_AT_LIMITS_EVERY = 1024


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


class _Stop(Exception):
    pass


class Search:
    def __init__(self, model: Model, time_limit: float = inf, max_states: float = inf) -> None:
        self._model = model
        self._properties = Properties(model)
        self._deadline = monotonic() + time_limit
        self._max_states = min(max_states, _NO_PARENT // 2)
        self._states: list[int] = []
        self._numbers: dict[int, int] = {}
        self._parents = array("I")
        self._result = Result()

    def run(self, on_layer: Callable[[Result], None] = lambda result: None) -> Result:
        result = self._result
        try:
            for start in self._model.starts():
                self._reach([start], _NO_PARENT)
                result.starts += 1
                self._mind_limits()
            levels: list[range] = []
            for _ in range(self._model.scope.changes + 1):
                levels = self._layer(levels)
                result.complete.append(len(self._states))
                on_layer(result)
        except _Stop:
            pass
        result.states = len(self._states)
        return result

    def _layer(self, earlier: list[range]) -> list[range]:
        """`earlier` and the result hold the numbers of a layer's states, for each distance from a start."""
        first = earlier[-1].stop if earlier else 0
        edges, states = Edges(first), self._states
        levels = [range(first, len(states))]
        for depth in count():
            self._result.depth = depth
            if depth >= len(earlier) and not levels[-1]:
                break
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
            result.violation = Violation("termination", "these steps can repeat for ever")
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

    def _mind_limits(self) -> None:
        if len(self._states) >= self._max_states:
            self._result.stopped_by = "the limit on states"
        elif monotonic() >= self._deadline:
            self._result.stopped_by = "the time limit"
        if self._result.stopped_by:
            raise _Stop
