"""What is measured, and what things are called in figures and tables."""

from dataclasses import dataclass
from math import floor, inf, log10

from dnrp_common.wording import listed
from experiments.planning.scenario import (
    CHECK,
    LINK_FAILURE,
    LINK_RECOVERY,
    OTHER,
    PREFIX_ADD,
    PREFIX_DELETE,
    REPLICA_ADD,
    START,
    TRAFFIC,
    WINDOW,
)
from experiments.storage.tables import TableRow

# The order of messages alone seldom moves the ratio of two means by more than this. benchmarks/order.py measures it.
ORDER_MARGIN = 1.4


@dataclass(frozen=True, eq=False)
class Measure:
    """One figure of a row. Two measures of the same column are equal, whatever their margins."""

    column: str
    title: str
    noun: str  # within a sentence
    margin: float = ORDER_MARGIN  # two means within this ratio are a draw
    judged: bool = False  # whether it gets a verdict
    most: float = inf  # that a mean can be
    rare: bool = False  # it is shown and judged only where it is not zero throughout
    higher_is_better: bool | None = False  # None if neither is known to be better
    # Two shares within this difference are a draw. A ratio would call 75% and 100% one.
    slack: float = 0.0
    decimals: int | None = None  # in tables and figures; by the size of the value, unless given

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Measure) and self.column == other.column

    def __hash__(self) -> int:
        return hash(self.column)

    def of(self, row: TableRow) -> float | None:
        """The row's value, or None if it was not measured."""
        value: float | None = getattr(row, self.column, None)
        return value


class _Percentage(Measure):
    """Its mean is the percentage of events in which the column is not zero."""

    def of(self, row: TableRow) -> float:
        return 100.0 if getattr(row, self.column) else 0.0


MESSAGES = Measure("messages", "Messages", "messages", judged=True)
FRAMES = Measure("frames", "Frames", "frames")
BYTES = Measure("bytes", "Message bytes", "message bytes", judged=True)
WIRE_BYTES = Measure("wire_bytes", "Wire bytes", "wire bytes", judged=True)
OPERATIONS = Measure("operations", "Operations", "operations", margin=1.3, judged=True)
ROUTES_TIME = Measure(
    "routes_ms", "Time until routes are right (ms)", "time until routes are right", judged=True
)
CONVERGENCE_TIME = Measure("convergence_ms", "Convergence time (ms)", "convergence time")
LOOP_TIME = Measure("loop_ms", "Time with a loop (ms)", "time with a loop", judged=True, rare=True)
UNREACHABLE_TIME = Measure(
    "unreachable_ms", "Time without a route (ms)", "time without a route", judged=True, rare=True
)
STATE = Measure("state", "State", "state")
TIMEOUTS = Measure("timeouts", "Timeouts", "timeouts")
HELLOS = Measure("hellos", "HELLOs", "HELLOs")
LOOPED = _Percentage("loops", "Events with a loop (%)", "events with a loop", most=100)
TIMES = (ROUTES_TIME, CONVERGENCE_TIME, LOOP_TIME, UNREACHABLE_TIME)
# To show a new column of results.csv in every table and figure, add its Measure here.
MEASURES = (MESSAGES, FRAMES, BYTES, WIRE_BYTES, OPERATIONS, *TIMES, STATE, TIMEOUTS)
# Its margin is narrow, because the order of messages hardly moves settled routes.
STRETCH = Measure("stretch", "Stretch", "stretch", margin=1.01, judged=True, decimals=3)


def plain_measure(column: str) -> Measure:
    """The measure for a column that has none of its own, such as a protocol's metric."""
    return Measure(column, column, column, higher_is_better=None)


EVENT_NAMES = {
    PREFIX_ADD: "New prefix",
    PREFIX_DELETE: "Replica deleted",
    REPLICA_ADD: "Replica added",
    LINK_FAILURE: "Link failure",
    LINK_RECOVERY: "Link recovery",
    "silent-failure": "Silent failure",
    "router-crash": "Router crash",
    "router-restart": "Router restart",
    OTHER: "Other steps",
    START: "Start-up",
    WINDOW: "Window of a schedule",
    TRAFFIC: "Flows",
    CHECK: "Settling after a schedule",
}

# Each protocol's name in tables, and what it is.
PROTOCOLS = {
    "dnrp": ("DNRP", "the Diffusive Name-based Routing Protocol"),
    "dnrp-lean": ("DNRP-lean", "the Diffusive Name-based Routing Protocol, with fewer and shorter messages"),
    "ils": ("ILS", "idealised link state, the baseline of the paper that introduced DNRP"),
    "ils-lean": ("ILS-lean", "idealised link state, with shorter messages and incremental shortest paths"),
    "ospf": ("OSPF", "the link-state protocol OSPFv3, run by the real daemon BIRD"),
    "babel": ("Babel", "a distance-vector protocol that avoids loops, run by the real daemon BIRD"),
    "nlsr": ("NLSR", "Named-data Link State Routing, the real daemon that NDN deploys"),
}


def event_name(kind: str) -> str:
    return EVENT_NAMES.get(kind, kind)


def is_built_in(protocol: str) -> bool:
    return protocol.partition(":")[0] in PROTOCOLS


def protocol_name(protocol: str) -> str:
    """Parameters, as in ils:refresh=1800, stay as they were typed."""
    name, colon, parameters = protocol.partition(":")
    return (PROTOCOLS[name][0] if name in PROTOCOLS else name) + colon + parameters


def number(value: float, decimals: int | None = None) -> str:
    if decimals is None:
        decimals = 0 if abs(value) >= 100 or value == round(value) else 1 if abs(value) >= 1 else 2
    if 0 < abs(round(value, 6)) < 0.01:  # it must not look like zero
        decimals = -floor(log10(abs(value)))
    return f"{value:,.{decimals}f}".replace("-", "\N{MINUS SIGN}")


def short_number(value: float) -> str:
    """Three digits and a suffix, where room is short."""
    rounded = float(f"{value:.3g}")
    for unit, suffix in ((1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")):
        if rounded >= max(unit, 10_000):
            return f"{rounded / unit:g}{suffix}"
    return number(value)


def value_text(value: object) -> str:
    """A parameter's value, as captions show it."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.10g}"
    if isinstance(value, list):
        return listed(map(value_text, value)) if value else "none"
    if isinstance(value, dict):
        return "; ".join(f"{name} {value_text(each)}" for name, each in value.items()) or "none"
    return "not set" if value is None else str(value)


def replicas_phrase(counts: list[int]) -> str:
    is_range = len(counts) > 2 and counts == list(range(counts[0], counts[-1] + 1))
    return f"{f'{counts[0]} to {counts[-1]}' if is_range else listed(counts)} replica{'s' * (counts != [1])}"
