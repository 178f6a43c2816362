"""Loops as they are reported: in the shell, in a failed check, and in a run's files."""

from collections.abc import Mapping
from dataclasses import dataclass

from emulation.checks.loops import Loop
from emulation.model.events import quote


@dataclass(frozen=True)
class SeenLoop:
    step: int
    prefix: str  # the first of those that shared it
    prefix_count: int
    cycle: str  # such as "a -> b -> a"
    start_ms: float  # since the step began
    length_ms: float

    @property
    def whose(self) -> str:
        return self.prefix + (f" and {self.prefix_count - 1:,} more" if self.prefix_count > 1 else "")

    def __str__(self) -> str:
        return f"{self.whose} looped through {self.cycle} after {self.start_ms:,.1f} ms, for {self.length_ms:,.1f} ms"


def seen_loops(step: int, loops: Mapping[str, Loop], started_at: float) -> list[SeenLoop]:
    """The earliest first. Of a loop that began before the step, only the part within it counts."""
    sharing: dict[tuple[float, float, tuple[str, ...]], list[str]] = {}
    for prefix, loop in loops.items():
        start, end = (max(time - started_at, 0.0) for time in (loop.time, loop.end))
        first = loop.routers.index(min(loop.routers))
        cycle = (*loop.routers[first:], *loop.routers[: first + 1])
        sharing.setdefault((round(1000 * start, 3), round(1000 * (end - start), 3), cycle), []).append(prefix)
    return [
        SeenLoop(step, min(prefixes), len(prefixes), " -> ".join(map(quote, cycle)), start_ms, length_ms)
        for (start_ms, length_ms, cycle), prefixes in sorted(sharing.items())
    ]
