"""A run of the model in words, for counterexamples."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from router.verify.model import Model, Move, after
from router.verify.world import Phase, Violation


@dataclass(frozen=True)
class Counterexample:
    """A run that breaks a check. Printing it gives its start and its numbered steps."""

    check: str
    detail: str
    start: str
    steps: tuple[str, ...]
    repeats_from: int | None = None  # for an endless run, the index of the first step that repeats
    in_start_up: bool = False  # only one order of the start-up is tried, so a shorter run may exist

    def __str__(self) -> str:
        lines = [f"  start: {self.start}"]
        for done, step in enumerate(self.steps):
            if done == self.repeats_from:
                lines.append("  and then, over and over:")
            lines.append(f"  {done + 1:>2}. {step}")
        return "\n".join(lines)


def counterexample(
    model: Model[Any], violation: Violation, path: list[int], repeats_from: int | None = None
) -> Counterexample:
    check, detail = violation
    if repeats_from is not None and (waiting := _kept_waiting(model, path[repeats_from:])):
        detail += f", but only while this step is put off: {waiting}"
    phases = {f"{a}-{b}": model.link(path[0], a, b).near for a, b in model.pairs}
    links = " ".join(link for link, phase in phases.items() if phase is not Phase.LEFT)
    anchors = " ".join(router for router in model.routers if model.node(path[0], router).is_anchor)
    in_start_up = Phase.WAITING in phases.values()
    condition = "just switched on" if in_start_up else f"anchors {anchors or 'none'}; converged"
    steps = tuple(_step_text(model, before, state) for before, state in pairwise(path))
    return Counterexample(check, detail, f"links {links}; {condition}", steps, repeats_from, in_start_up)


def _step_between(model: Model[Any], before: int, state: int) -> tuple[Move, bool]:
    """The step, and whether it is a change."""
    return next(
        (step, changing)
        for changing in (False, True)
        for router in model.routers
        for step in model.steps(before, router, changing)
        if after(before, step) == state
    )


def _step_text(model: Model[Any], before: int, state: int) -> str:
    step, changing = _step_between(model, before, state)
    outcome = "its batch goes on"
    if step.flushes:
        outcome = model.behaviour.node_text(step.router, model.node(state, step.router))
    return f"{'change: ' * changing}{_event_text(model, step)}  [{outcome}]"


def _event_text(model: Model[Any], step: Move) -> str:
    action, peer, cost, message, after_pause = step.given
    event = action.value.format(peer=peer, cost=cost, message=model.behaviour.message_text(message))
    return f"{'an hour later, ' * after_pause}{step.router} {event}"


def _kept_waiting(model: Model[Any], cycle: list[int]) -> str | None:
    """A step that is due as the cycle begins and that it never takes. A real network would take it."""
    taken = [_step_between(model, before, state)[0] for before, state in pairwise(cycle)]
    served = {(step.router, step.given.action, step.given.peer) for step in taken}
    for router in model.routers:
        for step in model.steps(cycle[0], router, changing=False):
            if (router, step.given.action, step.given.peer) not in served:
                return _event_text(model, step)
    return None
