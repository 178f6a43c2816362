"""`dnrp.verify`: check a protocol under every order of a small network's messages and changes."""

import gc
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields
from inspect import isabstract
from math import inf
from typing import Any, Literal

from dnrp_common.errors import InputError
from dnrp_common.wording import counted, quoted
from emulation.routers.protocols import DAEMONS
from experiments.planning import values
from experiments.planning.parameters import BadValue, Parameter, read_values
from router.dnrp.machine import Machine
from router.limits import RouterError
from router.protocol import RoutingProtocol
from router.registry import BUILT_IN, Spec, load_afresh
from router.verify.broken import BROKEN_RULES
from router.verify.machine import MachineBehaviour
from router.verify.machine_properties import MachineProperties
from router.verify.properties import Properties
from router.verify.protocol_properties import ProtocolProperties
from router.verify.search import Result, StateSearch
from router.verify.wording import Counterexample, counterexample
from router.verify.world import Scope

_MAX_MACHINE_STATES = 20_000_000
_MAX_PROTOCOL_STATES = 2_000_000  # these take more time and memory, and there may be no end to them

SEARCH = {
    "routers": Parameter(values.whole(2, 6), "N", "how many routers a network has, from 2 to 6", 3),
    "changes": Parameter(values.whole(1, inf), "N", "the most changes in one run; they may overlap", 2),
    "costs": Parameter(values.costs, "LIST", "the costs that a change may give a link", (1, 2, 4)),
    "asymmetric": Parameter(
        values.switch, None, "let a change give each direction of a link its own cost", False
    ),
    "max_links": Parameter(values.whole(1, inf), "N", "start only from graphs with at most N links"),
    "max_anchors": Parameter(values.whole(0, inf), "N", "start only from networks with at most N anchors"),
    "batched": Parameter(
        values.switch, None, "also let a router take several inputs before it flushes", False
    ),
    "tree": Parameter(
        values.switch,
        None,
        "check the election of the root of the tree to all anchors, in place of the routes to the nearest anchor",
        False,
    ),
    "time_limit": Parameter(
        values.number(1e-9, inf), "SECONDS", "stop after this long, and say what was covered"
    ),
    "max_states": Parameter(
        values.whole(1, inf),
        "N",
        "stop after this many states (default: 20 million for dnrp and dnrp-lean, and 2 million for any other)",
    ),
}


@dataclass(frozen=True)
class SearchProgress:
    """Every run with up to this many changes has been checked."""

    changes: int
    starts: int
    states: int
    transitions: int


@dataclass(frozen=True)
class Verification:
    """What a search found. It is true only if it held, so `assert dnrp.verify(...)` fails an incomplete one."""

    outcome: Literal["held", "violated", "incomplete"]
    starts: int
    states: int
    transitions: int
    changes_covered: int | None  # all runs with up to this many changes passed; None if not even the starts
    counterexample: Counterexample | None  # if violated
    loop: Counterexample | None  # a loop that is no violation, because the protocol's `loop_free` is false
    stopped_by: str | None  # if incomplete
    summary: str  # what the command prints

    @property
    def held(self) -> bool:
        return self.outcome == "held"

    def __bool__(self) -> bool:
        return self.held

    def __str__(self) -> str:
        return self.summary


def verify(
    protocol: str | os.PathLike[str] | type[RoutingProtocol] = "dnrp",
    *,
    routers: int = 3,
    changes: int = 2,
    costs: Iterable[int] = (1, 2, 4),
    max_links: int | None = None,
    max_anchors: int | None = None,
    asymmetric: bool = False,
    batched: bool = False,
    tree: bool = False,
    broken: str | None = None,
    time_limit: float | None = None,
    max_states: int | None = None,
    progress: Callable[[SearchProgress], None] | None = None,
) -> Verification:
    """Check a built-in protocol, a protocol's file or a RoutingProtocol class.

    The keywords are the flags of `dnrp verify`, with `broken` for `--break`. `progress` is called each
    time that all runs with one more change are done. Bad input raises InputError.
    """
    given = read_values(locals(), SEARCH)
    scope = Scope(**{field.name: given[field.name] for field in fields(Scope)})
    if scope.max_links is not None and scope.max_links < scope.routers - 1:
        raise BadValue(f"max_links must be at least {scope.routers - 1}, to join {scope.routers} routers")
    try:
        properties = _properties(_protocol_class(protocol), scope, given["tree"], broken)
    except RouterError as error:
        raise InputError(str(error)) from None

    def report_layer(result: Result) -> None:
        if progress:
            progress(
                SearchProgress(
                    len(result.complete) - 1, result.starts, result.complete[-1], result.transitions
                )
            )

    is_machine = isinstance(properties, MachineProperties)
    max_states = given["max_states"] or (_MAX_MACHINE_STATES if is_machine else _MAX_PROTOCOL_STATES)
    was_collecting = gc.isenabled()
    if is_machine:
        gc.disable()  # this search frees nothing, and each collection would walk all of its states
    try:
        result = StateSearch(properties, given["time_limit"] or inf, max_states).run(report_layer)
    finally:
        if was_collecting:
            gc.enable()
    return _conclude(properties, result)


def _protocol_class(protocol: object) -> type[RoutingProtocol]:
    if isinstance(protocol, str | os.PathLike):
        if Spec.parse(os.fspath(protocol)).source in DAEMONS:
            raise InputError(f"{protocol} is a real daemon, which the model checker cannot look into")
        return load_afresh(os.fspath(protocol))  # in a notebook, the file may have been edited
    if not (isinstance(protocol, type) and issubclass(protocol, RoutingProtocol)):
        raise InputError(
            f"a protocol is a name, a file or a subclass of RoutingProtocol, not {quoted(protocol)}"
        )
    if isabstract(protocol):
        raise InputError(f"{protocol.__name__} lacks {', '.join(sorted(protocol.__abstractmethods__))}")
    return protocol


def _properties(
    protocol: type[RoutingProtocol], scope: Scope, tree: bool, broken: str | None
) -> Properties[Any]:
    # A user's subclass of Dnrp may change more than its machine, so all of it is run.
    machine = getattr(protocol, "machine", None) if protocol in BUILT_IN.values() else None
    if machine is None:
        if tree or broken is not None:
            raise InputError(f"--{'tree' if tree else 'break'} is only for the built-in DNRP protocols")
        return ProtocolProperties(scope, protocol)
    if broken is not None:
        machine = _broken_machine(protocol.name, broken)
    return MachineProperties(scope, MachineBehaviour(machine, tree))


def _broken_machine(protocol: str, rule: str) -> type[Machine]:
    if rule in BROKEN_RULES[protocol]:
        return BROKEN_RULES[protocol][rule]
    for owner, rules in BROKEN_RULES.items():
        if rule in rules:
            raise InputError(
                f"{rule} is a faulty rule of {owner}, not of {protocol}; give --protocol {owner}"
            )
    raise InputError(f"no rule is called {rule!r}; choose from {', '.join(BROKEN_RULES[protocol])}")


def _conclude(properties: Properties[Any], result: Result) -> Verification:
    model, lines = properties.model, []
    loop = failure = None
    if result.allowed_loop:
        loop = counterexample(model, result.allowed_loop, result.path_to_loop)
    if loop and not result.violation:
        lines += [
            "The protocol can loop. Its `loop_free` is false, so that is no violation. "
            + ("A loop during start-up:" if loop.in_start_up else "The shortest way to a loop:"),
            str(loop),
            f"  Now {loop.detail}.",
        ]
    lines += properties.remarks()
    if result.violation:
        failure = counterexample(model, result.violation, result.path, result.repeats_from)
        shortest = f"Shortest counterexample, found after {result.states:,} states:"
        lines += [
            "Counterexample, found during start-up:" if failure.in_start_up else shortest,
            str(failure),
            f"Violated ({failure.check}): {failure.detail}.",
        ]
    elif result.stopped_by:
        lines.append(_incomplete_text(result))
    elif isinstance(properties, MachineProperties):
        lines.append("Held: no loop, broken invariant, deadlock, endless run or wrong final route.")
    elif loop:
        lines.append("Held, apart from loops: no exception, deadlock, endless run or wrong final route.")
    else:
        lines.append("Held: no loop, exception, deadlock, endless run or wrong final route.")
    return Verification(
        outcome="violated" if failure else "incomplete" if result.stopped_by else "held",
        starts=result.starts,
        states=result.states,
        transitions=result.transitions,
        changes_covered=len(result.complete) - 1 if result.complete else None,
        counterexample=failure,
        loop=loop,
        stopped_by=result.stopped_by,
        summary="\n".join(lines),
    )


def _incomplete_text(result: Result) -> str:
    covered = "Not every starting network was checked, and no change was tried."
    if result.complete:
        covered = (
            f"Runs with {counted(len(result.complete), 'change')} were covered only to step {result.depth}, "
            "and not checked for termination."
        )
    stop = f"stopped by {result.stopped_by} at {result.states:,} states"
    return f"Incomplete: {stop}, with no violation so far. {covered}"
