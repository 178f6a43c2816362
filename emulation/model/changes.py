"""Says in words how one state of a network differs from an earlier one."""

from collections.abc import Iterable, Iterator
from math import isclose

from emulation.model.words import quote
from emulation.model.world import World
from router.ndn.strategy import STRATEGIES


def changes_between(before: World, now: World) -> Iterator[str]:
    """`before` must be a network in which nothing has failed yet. A link that was added counts while it is up."""
    for ends in sorted(now.down & before.links.keys(), key=sorted):
        yield f"{_link(ends)} is still down"
    for pair in sorted(now.deaf):
        yield f"{_link(pair)} still loses every frame"
    for state, routers in (("crashed", now.crashed), ("frozen", now.frozen)):
        for router in sorted(routers):
            yield f"{quote(router)} is still {state}"
    if now.graph is not before.graph or now.links != before.links:
        yield from _changed_links(before, now)
    if now.anchors != before.anchors:
        for prefix in {**before.anchors, **now.anchors}:
            if now.anchors.get(prefix) != before.anchors.get(prefix):
                yield f"{prefix} is announced by {_anchors(now, prefix)}, and was by {_anchors(before, prefix)}"
    for router, prefix in sorted(now.flows):
        yield f"the flow from {quote(router)} to {prefix} is still running"
    for router, prefix in now.producers:
        yield f"{quote(router)} still serves {prefix}"
    for prefix, strategy in now.strategies.items():
        if strategy != STRATEGIES.load(now.options.strategy).name:
            yield f"{prefix} still has the strategy {strategy}"


def _changed_links(before: World, now: World) -> Iterator[str]:
    for ends, properties in now.links.items():
        if ends not in before.links:
            if ends not in now.down:
                yield f"{_link(ends)}, which was added, is still up"
            continue
        for name, value, earlier in zip(properties._fields, properties, before.links[ends], strict=True):
            if not isclose(value, earlier):
                yield f"{_link(ends)} has another {name} than it had"
        a, b = sorted(ends)
        for pair in ((a, b), (b, a)):
            if now.cost(*pair) != before.cost(*pair):
                yield f"{_link(ends)} costs {now.cost(*pair)}, and did cost {before.cost(*pair)}"


def _link(ends: Iterable[str]) -> str:
    return "the link " + " ".join(map(quote, sorted(ends)))


def _anchors(world: World, prefix: str) -> str:
    anchors = world.anchors.get(prefix, {})
    return (
        ", ".join(quote(router) + " (to all)" * to_all for router, to_all in anchors.items()) or "no router"
    )
