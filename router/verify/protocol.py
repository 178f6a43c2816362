"""Routers that run any RoutingProtocol, through its public interface alone, as the engine drives it.

Each router has a clock of its own. It stands still, except that it jumps to the time of the router's timer when
that expires, and by an hour if the router takes an input after a pause.
"""

import traceback
from functools import lru_cache
from math import inf
from random import Random
from typing import NamedTuple, NoReturn

from dnrp_common.errors import InputError
from dnrp_common.user_code import with_siblings
from dnrp_common.wording import distance_text, printable
from router import codec, contract
from router.contract import Mistake, checked
from router.driver import call_hook, follow_timer
from router.layers import DATA
from router.limits import MAX_MTU
from router.protocol import Route, RoutingProtocol, start_protocol
from router.records import FIRST_OPAQUE_KIND, UNREACHABLE, Kind, Record, kind_name
from router.verify.shared_state import SharedState
from router.verify.snapshot import Snapshot, Snapshots, Uncopyable
from router.verify.world import Action, Behaviour, Input, Message, Violation

PREFIX = "/p"
# Replaying a router's whole history is slow, so only these steps are compared with it, and those that fail.
_REPLAY_FIRST, _REPLAY_EVERY = 200, 100
_PAUSE_SECONDS = 3600.0
# A real timer is always a little late. At the exact time, `now - began >= length` could fail through rounding.
_TIMER_LATENESS = 1e-6


class ProtocolState(NamedTuple):
    variables: int | None = None  # the number of the protocol's snapshot; None before its first input
    costs: tuple[tuple[str, int], ...] = ()
    is_anchor: bool = False
    route: Route | None = None  # as the flushes have reported it
    unsettled: bool = False
    unflushed: bool = False
    fault: Violation | None = None
    clock: float = 0.0
    timer: float = inf  # when it is due, on the clock


_Outcome = tuple[ProtocolState, dict[str, Message]]


class _IsPeriodic(Exception):
    pass


class ProtocolBehaviour(Behaviour[ProtocolState]):
    """An entry of a message is a Record."""

    initial = ProtocolState()

    def __init__(self, protocol: type[RoutingProtocol]) -> None:
        self.protocol = protocol
        self._shared = SharedState(protocol)
        self._snapshots = Snapshots(self._shared.values())
        self._numbers: dict[Snapshot, int] = {}
        self._variables: list[Snapshot] = []
        self._origins: dict[
            tuple[str, ProtocolState], tuple[ProtocolState, Input, bool]
        ] = {}  # the first step to each state
        self._steps = 0
        self._as_received = lru_cache(maxsize=None, typed=True)(_as_received)  # 1.0 cannot be sent; 1 can

    def react(self, router: str, node: ProtocolState, given: Input, flushes: bool) -> _Outcome:
        if node.fault or (given.action is Action.ABANDON and not node.unflushed):
            return node, {}
        # Each step is taken twice. A difference shows that it depends on more than the snapshot holds.
        # `operations` only ever grows, so it is left out of snapshots, and must not matter either.
        first, second = (self._on_copy(router, node, given, flushes, start) for start in (0, 1_000_003))
        if name := self._shared.changed():
            self._refuse(f"it changes {name}, which all routers share. Keep a router's state on `self`")
        if _comparable(first) != _comparable(second):
            self._refuse(
                "the same input in the same state gave two different results. It must not depend on "
                "a clock, unseeded random numbers, `operations` or global variables"
            )
        after, messages = first
        self._origins.setdefault((router, after), (node, given, flushes))
        self._steps += 1
        is_sample = self._steps <= _REPLAY_FIRST or not self._steps % _REPLAY_EVERY
        if (after.fault or is_sample) and (
            _comparable(self._on_original(router, node, given, flushes))
            != _comparable((after._replace(variables=None), messages))
        ):
            self._refuse(
                "a copy of a router acted differently from the original. It must not depend on the order "
                "of a set, compare values with `is`, or hold an object that `copy.deepcopy` would change"
            )
        return first

    def has_timer(self, node: ProtocolState) -> bool:
        return node.timer < inf

    def pause_matters(self, router: str, node: ProtocolState, given: Input) -> bool:
        """A rate limit acts at once after a pause, and waits otherwise. Both cases must be searched.

        A pause that shows only in the router's variables is left out: it would multiply the states of every
        protocol that notes the time.
        """
        if self.protocol.tick is RoutingProtocol.tick or node.variables is None or self.has_timer(node):
            return False
        prompt, paused = (
            _visible(self._try_on_copy(router, node, timed, True)[1])
            for timed in (given, given._replace(after_pause=True))
        )
        return prompt != paused

    def _on_copy(
        self, router: str, node: ProtocolState, given: Input, flushes: bool, operations: int
    ) -> _Outcome:
        protocol, (node, messages) = self._try_on_copy(router, node, given, flushes, operations)
        return node if protocol is None else node._replace(variables=self._number(protocol)), messages

    def _try_on_copy(
        self, router: str, node: ProtocolState, given: Input, flushes: bool, operations: int = 0
    ) -> tuple[RoutingProtocol | None, _Outcome]:
        """The copy after the step, or None if the step failed, and the outcome."""
        try:
            if node.variables is None:
                protocol, node = self._start(router)
            else:
                protocol = self._snapshots.rebuild(self._variables[node.variables])
            protocol.operations = operations
            return protocol, self._step(router, protocol, node, given, flushes)
        except (Exception, SystemExit) as error:
            return None, (node._replace(fault=self._fault(error)), {})

    def _on_original(self, router: str, node: ProtocolState, given: Input, flushes: bool) -> _Outcome:
        """The same step by a router that was never copied, and got to its state by the same inputs."""
        history = [(given, flushes)]
        while node != self.initial:
            node, given, flushes = self._origins[router, node]
            history.append((given, flushes))
        try:
            protocol, node = self._start(router)
            for given, flushes in reversed(history):
                node, messages = self._step(router, protocol, node, given, flushes)
        except (Exception, SystemExit) as error:
            return node._replace(fault=self._fault(error)), {}
        return node, messages

    def _start(self, router: str) -> tuple[RoutingProtocol, ProtocolState]:
        protocol = start_protocol(self.protocol, router, boot=1, seed=1)
        return protocol, self._flush(protocol, self.initial)[0]

    def _step(
        self, router: str, protocol: RoutingProtocol, node: ProtocolState, given: Input, flushes: bool
    ) -> _Outcome:
        node = _handle(protocol, node, given)
        outcome = self._flush(protocol, node) if flushes else (node, {})
        if isinstance(random := vars(protocol).get("random"), Random):
            random.seed(router)  # every step draws the same numbers, or no state would ever recur
        return outcome

    def _flush(self, protocol: RoutingProtocol, node: ProtocolState) -> _Outcome:
        call_hook(protocol, "tick", node.clock)
        output = checked(protocol, "flush", protocol.flush())
        contract.check_receivers(protocol, output, dict(node.costs))
        contract.check_variables(protocol)
        if protocol.periodic:
            raise _IsPeriodic
        node = node._replace(timer=follow_timer(protocol, node.timer, node.clock))
        route = [node.route, *(route for route, prefixes in output.changes if PREFIX in prefixes)][-1]
        table = checked(protocol, "routes", protocol.routes())
        listed = next((route for route, prefixes in table if PREFIX in prefixes), None)
        for method, answer in (
            ("routes", listed),
            ("route", checked(protocol, "route", protocol.route(PREFIX))),
        ):
            if answer != route:
                raise Mistake(f"{method}() gives {answer}, but the last change from flush() was {route}")
        messages = {
            peer: tuple(self._as_received(*record) for record in records)
            for peer, records in output.messages.items()
            if records
        }
        return node._replace(route=route, unsettled=bool(protocol.unsettled()), unflushed=False), messages

    def _number(self, protocol: RoutingProtocol) -> int:
        protocol.operations = 0
        try:
            snapshot = self._snapshots.take(protocol)
        except Uncopyable as error:
            self._refuse(f"{self._uncopyable_variable(protocol)} holds {error}, and so cannot be copied")
        except RecursionError:
            self._refuse("its variables are nested too deeply to be copied")
        number = self._numbers.setdefault(snapshot, len(self._variables))
        if number == len(self._variables):
            self._variables.append(snapshot)
        return number

    def _uncopyable_variable(self, protocol: RoutingProtocol) -> str:
        snapshots = Snapshots([protocol, *self._shared.values()])
        for name, value in vars(protocol).items():
            try:
                snapshots.take(value)
            except Uncopyable:
                return f"self.{name}"
        return "it"

    def _refuse(self, reason: str) -> NoReturn:
        raise InputError(f"{self.protocol.__name__} cannot be verified: {reason}")

    def _fault(self, error: BaseException) -> Violation:
        """An exception is shown with the innermost place in the protocol's own files that led to it."""
        if isinstance(error, _IsPeriodic):
            self._refuse("it is periodic, so no run of it ever ends. Try it with `dnrp experiment chaos`")
        if isinstance(error, Mistake):
            return Violation("interface", printable(str(error)))
        frames = [at for at in traceback.walk_tb(error.__traceback__) if at[0].f_globals is not globals()]
        own = [
            at for at in frames if at[0].f_globals.get("__name__") in with_siblings(self.protocol.__module__)
        ]
        place = ""
        if frames:
            frame, line = (own or frames)[-1]
            place = f"{frame.f_code.co_filename}, line {line}, in {frame.f_code.co_name}: "
        return Violation("exception", printable(f"{place}{type(error).__name__}: {error}"))

    def node_text(self, router: str, node: ProtocolState) -> str:
        if node.fault:
            return "fails"
        parts = ["no route"]
        if route := node.route:
            parts = [f"distance {distance_text(route.distance)}"]
            if route.feasible_distance is not None:
                parts.append(f"feasible distance {route.feasible_distance}")
            parts.append(f"next hops {' '.join(route.next_hops) or 'none'}")
        return printable(
            ", ".join(parts + ["unsettled"] * node.unsettled + ["timer set"] * self.has_timer(node))
        )

    def message_text(self, message: Message) -> str:
        return " and ".join(map(_record_text, message))


def _comparable(outcome: _Outcome) -> object:
    """The text of a fault may hold an object's address, which differs from one try to the next."""
    fault = outcome[0].fault
    return fault.check if fault else outcome


def _visible(outcome: _Outcome) -> object:
    """What an observer sees of a step: its messages, its route, any fault, and how long the timer runs."""
    node, messages = outcome
    return messages, node.route, node.unsettled, bool(node.fault), round(node.timer - node.clock, 6)


def _handle(protocol: RoutingProtocol, node: ProtocolState, given: Input) -> ProtocolState:
    action, peer, cost, message, after_pause = given
    clock = node.clock + after_pause * _PAUSE_SECONDS
    if action is Action.TIMER:
        clock = max(clock, node.timer + _TIMER_LATENESS)
    costs, is_anchor = dict(node.costs), node.is_anchor
    if action is Action.RECEIVE:
        protocol.receive(peer, list(message))
    elif action in (Action.UP, Action.COST):
        costs[peer] = cost
        (protocol.neighbour_up if action is Action.UP else protocol.cost_changed)(peer, cost)
    elif action is Action.DOWN:
        del costs[peer]
        protocol.neighbour_down(peer)
    elif action is Action.ANNOUNCE:
        is_anchor = True
        protocol.announce([PREFIX])
        protocol.set_tree_anchor([PREFIX], False)
    elif action is Action.WITHDRAW:
        is_anchor = False
        protocol.set_tree_anchor([PREFIX], False)
        protocol.withdraw([PREFIX])
    return node._replace(costs=tuple(sorted(costs.items())), is_anchor=is_anchor, unflushed=True, clock=clock)


def _as_received(kind: int, value: int, router: str, items: tuple[str, ...]) -> Record:
    """The record after its trip through a real frame."""
    parts: list[Record] = []
    for piece in codec.split_message([Record(kind, value, router, items)], MAX_MTU - codec.HEADER_BYTES):
        frame = codec.ethernet_header(bytes(6)) + codec.encode(DATA, 0, (0, 0), 0, (0, 0), piece.body)
        parts += codec.decode(frame).records
    return parts[0]._replace(items=tuple(item for part in parts for item in part.items))


def _record_text(record: Record) -> str:
    kind, value, router, items = record
    words = [kind_name(record), "inf" if value == UNREACHABLE else str(value)]
    if router:
        words.append(f"({'anchor' if kind <= Kind.REPLY else 'router'} {router})")
    if items and (kind >= FIRST_OPAQUE_KIND or items != (PREFIX,)):
        words.append(" ".join(items))
    return " ".join(words)
