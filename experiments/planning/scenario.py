"""A scenario: a topology, where prefixes start, and steps of events. Every run, of whatever origin, is one."""

from dataclasses import dataclass
from typing import NamedTuple

from emulation.events import Announce, Event, LinkChange, Withdraw
from emulation.world import World
from topologies import Topology

# The `kind` column.
START, OTHER = "start", "other"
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

    @property
    def replicas(self) -> int:
        """Anchors for each prefix at the start, on average."""
        return round(sum(map(len, self.prefixes.values())) / len(self.prefixes)) if self.prefixes else 0


def classify(step: Step, world: World) -> tuple[str, str]:
    """The step's kind and, for one link's change, whether the link is `leaf` or `core`."""
    kind, link_class = OTHER, ""
    match step.events:
        case [LinkChange(a, b, state)]:
            kind = LINK_RECOVERY if state == "up" else LINK_FAILURE
            link_class = "leaf" if min(world.graph.degree(a), world.graph.degree(b)) == 1 else "core"
        case [Withdraw()]:
            kind = PREFIX_DELETE
        case [Announce(prefix=prefix), *more] if all(
            isinstance(e, Announce) and e.prefix == prefix for e in more
        ):
            kind = REPLICA_ADD if prefix in world.anchors else PREFIX_ADD
    return (step.kind, "") if step.kind else (kind, link_class)
