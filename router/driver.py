"""Calls a protocol, drives its timer, and tells its routine work from the work that events cause.

*Routine* work is what a periodic protocol would have done anyway. It begins with a flush that only the
protocol's timer caused. That flush's messages are marked, and a flush that only marked messages caused is
routine in its turn. Every other flush is caused by an event, and so is one that does work which such a
flush had postponed.
"""

from collections.abc import Callable, Collection
from functools import cache
from inspect import isfunction, signature
from math import inf, isfinite
from numbers import Real
from typing import Any

from dnrp_common.user_code import is_users_class
from router import contract
from router.protocol import Output, RoutingProtocol

_LONGEST_SLEEP = 86400.0  # a daemon's selector cannot wait for ever so long
# A timer is refused once it has rung this often in a row, and was each time set for less than a moment later.
_MOST_HASTY_RINGS, _MOMENT = 1000, 0.0001
_HOOKS = ("tick", "postponed", "state_size", "metrics")


class _PeriodMeter:
    """Finds the period of a protocol that does not declare one.

    Most protocols sleep for a whole period when their timer has rung. Others wake more often, only to look
    at the time. Their period is the gap between two routine messages. The shortest gap counts, since a
    router may have nothing to say for several periods.
    """

    def __init__(self) -> None:
        self.has_started = False
        self._longest_sleep = 0.0
        self._shortest_gap = inf
        self._spoke_at = -inf

    @property
    def period(self) -> float:
        return max(self._longest_sleep, self._shortest_gap if self._shortest_gap < inf else 0.0)

    def note_waking(self, now: float, next_timer: float, spoke: bool) -> None:
        """The router has started, or its timer has rung."""
        self.has_started = True
        if next_timer < inf:
            self._longest_sleep = max(self._longest_sleep, next_timer - now)
        if spoke:
            self._shortest_gap, self._spoke_at = min(self._shortest_gap, now - self._spoke_at), now


class Driver:
    def __init__(self, protocol: RoutingProtocol) -> None:
        self.protocol = protocol
        self.postponed: list[str] = []  # as of the last flush
        self.routine_operations = 0
        self._due_at = inf
        self._period_meter = _PeriodMeter()
        self._postponed_by_events: set[str] = set()
        self._operations = 0  # at the end of the last flush
        self._state_size: int | None = None
        self._hasty_rings = 0
        self._checks_answers = is_users_class(type(protocol))  # the built-in protocols' tests do it for them
        # Looked up here, before routers are forked, so that they share the pages that the look-up touches.
        self._hooks = {name: _hook(type(protocol), name) for name in _HOOKS}

    def is_due(self, now: float) -> bool:
        return now >= self._due_at

    def next_timer(self, now: float) -> float:
        return inf if self._due_at == inf else min(self._due_at, now + _LONGEST_SLEEP)

    def flush(self, now: float, after_event: bool, neighbours: Collection[str]) -> tuple[Output, bool]:
        """The protocol's output, and whether it is routine. `neighbours` are those that are up."""
        protocol = self.protocol
        self._hooks["tick"](protocol, now)
        output = protocol.flush()
        self._state_size = None
        if self._checks_answers:
            output = contract.checked(protocol, "flush", output)
            contract.check_receivers(protocol, output, neighbours)
            contract.check_variables(protocol)
        has_rung, self._due_at = self.is_due(now), follow_timer(protocol, self._due_at, now)
        if has_rung:
            self._require_rest(self._due_at - now)
        self.postponed = list(self.ask("postponed"))

        waiting = set(self.postponed)
        routine = protocol.periodic and not after_event and self._postponed_by_events <= waiting
        if routine:
            self.routine_operations += protocol.operations - self._operations
        else:
            self._postponed_by_events = waiting
        self._operations = protocol.operations
        if protocol.periodic and (has_rung or not self._period_meter.has_started):
            self._period_meter.note_waking(now, self._due_at, spoke=bool(routine and output.messages))
        return output, bool(routine)

    @property
    def period(self) -> float:
        """The seconds after which the protocol's timers repeat, as far as that is known by now."""
        declared = self.protocol.timer_period
        if declared and isinstance(declared, Real) and isfinite(declared):
            return float(declared)
        return self._period_meter.period

    def _require_rest(self, seconds: float) -> None:
        """A timer that is always due would keep the router busy, and a simulated clock almost still."""
        self._hasty_rings = self._hasty_rings + 1 if seconds < _MOMENT else 0
        if self._hasty_rings >= _MOST_HASTY_RINGS:
            when = f"{-seconds:.3g} s in the past" if seconds < 0 else f"only {seconds:.3g} s ahead"
            raise contract.variable_mistake(
                self.protocol,
                "next_timer",
                f"is {when} again and again, so the router never rests. "
                "Set it to the `now` of tick() plus a delay, or to math.inf for no timer",
            )

    def state_size(self) -> int:
        """Every status gives this, so it is worked out at most once for each flush."""
        if self._state_size is None:
            self._state_size = int(self.ask("state_size"))
        return self._state_size

    def ask(self, method: str, *arguments: object) -> Any:
        """Call one of the protocol's methods that only give information."""
        protocol, operations = self.protocol, self.protocol.operations
        hook = self._hooks.get(method)
        answer = hook(protocol) if hook else getattr(protocol, method)(*arguments)
        protocol.operations = operations  # a user's protocol may count its look-ups
        return contract.checked(protocol, method, answer) if self._checks_answers else answer


def follow_timer(protocol: RoutingProtocol, due_at: float, now: float) -> float:
    """When the timer is due after a flush, given when it was due before the flush."""
    if now >= due_at and protocol.next_timer == due_at:  # it has rung, and was not set again
        protocol.next_timer = inf
    if protocol.next_timer < inf and _hook(type(protocol), "tick") is not type(protocol).tick:
        raise contract.variable_mistake(protocol, "next_timer", "is set, so its tick must be tick(self, now)")
    return protocol.next_timer


def call_hook(protocol: RoutingProtocol, name: str, *arguments: object) -> Any:
    return _hook(type(protocol), name)(protocol, *arguments)


@cache
def _hook(protocol: type[RoutingProtocol], name: str) -> Callable[..., Any]:
    """A protocol that is older than an optional method may use its name for something else.

    So only a method of the class counts, not a variable, and only if it takes the right arguments.
    """
    own: Callable[..., Any] = getattr(protocol, name)
    default: Callable[..., Any] = getattr(RoutingProtocol, name)
    try:
        signature(own).bind(*signature(default).parameters)
    except (TypeError, ValueError):
        return default
    return own if isfunction(own) else default
