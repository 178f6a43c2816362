"""Finds a cycle among tens of millions of edges, which are kept in two flat arrays."""

from array import array
from collections import deque


class Edges:
    """The edges among the states numbered from `first` on, added state by state."""

    def __init__(self, first: int) -> None:
        self._first = first
        self._targets = array("I")
        self._ends = array("Q", [0])

    def add(self, targets: list[int]) -> None:
        first = self._first
        self._targets.extend([target - first for target in targets if target >= first])
        self._ends.append(len(self._targets))

    def first_cycle(self) -> list[int]:
        """The shortest cycle through the lowest-numbered state that lies on any, from that state on."""
        for start in self._after_cycles():
            if cycle := self._cycle_through(start):
                return [state + self._first for state in cycle]
        return []

    def _successors(self, state: int) -> "array[int]":
        return self._targets[self._ends[state] : self._ends[state + 1]]

    def _after_cycles(self) -> list[int]:
        """Peel off states that nothing leads to. What is left lies on a cycle or follows one."""
        entering = array("I", [0]) * (len(self._ends) - 1)
        for target in self._targets:
            entering[target] += 1
        free = array("I", (state for state, edges in enumerate(entering) if not edges))
        while free:
            for target in self._successors(free.pop()):
                entering[target] -= 1
                if not entering[target]:
                    free.append(target)
        return [state for state, edges in enumerate(entering) if edges]

    def _cycle_through(self, start: int) -> list[int]:
        parents, queue = {start: start}, deque([start])
        while queue:
            state = queue.popleft()
            for target in self._successors(state):
                if target == start:
                    cycle = [state]
                    while cycle[-1] != start:
                        cycle.append(parents[cycle[-1]])
                    return cycle[::-1]
                if target not in parents:
                    parents[target] = state
                    queue.append(target)
        return []
