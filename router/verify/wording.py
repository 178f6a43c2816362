"""States and steps in words, for counterexamples."""

from math import inf

from router.dnrp.machine import PASSIVE, Distance
from router.dnrp.tree import split_root_metric
from router.records import Kind
from router.verify.model import Model, Step, after
from router.verify.world import Message, Phase, next_hops


def distance_text(distance: Distance) -> str:
    if distance == inf:
        return "inf"
    root, length = split_root_metric(int(distance))
    return f"({root}, {length})" if root else str(length)


def start_text(model: Model, state: int) -> str:
    links = " ".join(f"{a}-{b}" for a, b in model.pairs if model.link(state, a, b).near is Phase.UP)
    anchors = " ".join(router for router in model.routers if model.node(state, router).is_anchor)
    return f"links {links}; anchors {anchors or 'none'}; converged"


def step_text(model: Model, before: int, state: int) -> str:
    step, changing = next(
        (step, changing)
        for changing in (False, True)
        for router in model.routers
        for step in model.steps(before, router, changing)
        if after(before, step) == state
    )
    action, peer, cost, message = step.given
    event = action.value.format(peer=peer, cost=cost, message=_message_text(message))
    return f"{'change: ' * changing}{step.router} {event}  [{_outcome_text(model, step, state)}]"


def _message_text(message: Message) -> str:
    return " and ".join(
        f"{Kind(kind).name} {distance_text(distance)}" + f" (anchor {anchor})" * bool(anchor)
        for kind, distance, anchor in message
    )


def _outcome_text(model: Model, step: Step, state: int) -> str:
    if not step.flushes:
        return "its batch goes on"
    node = model.node(state, step.router)
    entry = node.entry
    return (
        f"{'PASSIVE' if entry.state == PASSIVE else f'ACTIVE {entry.state}'}, "
        f"d {distance_text(entry.distance)}, fd {distance_text(entry.feasible_distance)}, "
        f"next hops {' '.join(next_hops(model.scope, step.router, node)) or 'none'}"
    )
