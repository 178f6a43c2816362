"""Drives a protocol's timer, and tells its routine work from the work that events cause.

*Routine* work is what a periodic protocol would have done anyway. It begins with a flush that only the
protocol's timer caused. That flush's messages are marked, and a flush that only marked messages caused is
routine in its turn. Every other flush is caused by an event, and so is one that does work which such a
flush had postponed.
"""

from collections.abc import Callable, Mapping
from functools import cache
from inspect import isfunction, signature
from math import inf, isfinite
from numbers import Real
from typing import Any

from router.limits import RouterError
from router.protocol import Output, RoutingProtocol

_LONGEST_SLEEP = 86400.0  # a daemon's selector cannot wait for ever so long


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
        # Looked up here, before routers are forked, so that they share the pages that the look-up touches.
        self._hooks = {
            name: _hook(type(protocol), name) for name in ("tick", "postponed", "state_size", "metrics")
        }

    def is_due(self, now: float) -> bool:
        return now >= self._due_at

    def next_timer(self, now: float) -> float:
        return inf if self._due_at == inf else min(self._due_at, now + _LONGEST_SLEEP)

    def flush(self, now: float, after_event: bool) -> tuple[Output, bool]:
        """The protocol's output, and whether it is routine."""
        protocol = self.protocol
        self._hooks["tick"](protocol, now)
        output = protocol.flush()
        self._state_size = None
        has_rung, self._due_at = self.is_due(now), follow_timer(protocol, self._due_at, now)
        self.postponed = list(self._hooks["postponed"](protocol))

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
        return float(declared) if isinstance(declared, Real) and declared else self._period_meter.period

    def state_size(self) -> int:
        """Every status gives this, so it is worked out at most once for each flush."""
        if self._state_size is None:
            self._state_size = int(self._ask("state_size"))
        return self._state_size

    def metrics(self) -> dict[str, float]:
        given = self._ask("metrics")
        if given == {}:  # as most protocols have it, in every status
            return {}
        if not isinstance(given, Mapping):
            raise RouterError(f"{self.protocol.name}: metrics() returned {given!r}, not a dictionary")
        numbers = {str(name): float(value) for name, value in given.items() if isinstance(value, Real)}
        for name, value in numbers.items():
            if not isfinite(value):
                raise RouterError(
                    f"{self.protocol.name}: the metric {name} is {value}, which cannot be summed"
                )
        return {name: int(value) if value.is_integer() else value for name, value in numbers.items()}

    def _ask(self, hook: str) -> Any:
        operations = self.protocol.operations
        try:
            return self._hooks[hook](self.protocol)
        except Exception as error:
            raise RouterError(
                f"{self.protocol.name}: {hook}() raised {type(error).__name__}: {error}"
            ) from None
        finally:
            self.protocol.operations = operations  # a user's protocol may count its look-ups


def follow_timer(protocol: RoutingProtocol, due_at: float, now: float) -> float:
    """When the timer is due after a flush, given when it was due before the flush."""
    if now >= due_at and protocol.next_timer == due_at:  # it has rung, and was not set again
        protocol.next_timer = inf
    if protocol.next_timer < inf and _hook(type(protocol), "tick") is not type(protocol).tick:
        raise RouterError(f"{protocol.name} sets next_timer, so its tick must be tick(self, now)")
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
