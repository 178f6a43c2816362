"""The views and the steps' results, as lines of plain text."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from rich.cells import cell_len

from dnrp_common.wording import counted, distance_text, printable
from emulation.checks.loops import seen_loops
from emulation.model.events import quote
from emulation.model.link_properties import SET_BY_EVENTS, value_text
from emulation.model.wiring import Port, Wiring
from emulation.model.world import World
from emulation.network import StepResult
from emulation.step.failures import summarise
from router.control import Json
from router.counts import messages_text


def columns(rows: Iterable[Sequence[object]]) -> Iterator[str]:
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = (cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True))
        yield "  ".join(padded).rstrip()


def _names(*routers: str | None) -> str:
    return " ".join(quote(router) for router in routers if router) or "-"


def absentees(view: Json) -> Iterator[str]:
    return (f"{quote(router)}: {reason}" for router, reason in view["absent"].items())


def step(result: StepResult, timed: bool) -> Iterator[str]:
    traffic = result.counts
    cost = messages_text(traffic)
    if traffic.messages:
        cost += f", {counted(traffic.frames, 'frame')}, {counted(traffic.bytes, 'byte')}"
    yield f"{result.event}: {cost}" + (f"; converged in {result.convergence_ms:,.1f} ms" if timed else "")
    if result.queue_drops:
        ports = [f"{drops:,} at {port.interface}" for port, drops in result.drops_by_port.most_common()]
        yield f"note: full queues dropped {counted(result.queue_drops, 'frame')}: {summarise(ports)}"
    if result.uncaptured_frames:
        yield (
            f"note: the capture lacks {counted(result.uncaptured_frames, 'frame')} that routers sent "
            "on a link as it lost carrier or overflowed"
        )
    loops = [str(loop) for loop in seen_loops(result.step, result.loops, result.started_at)]
    if allowed := [loop for loop in loops if loop not in result.problems]:
        yield f"note: {summarise(allowed)}"
    for a, b in result.unnoticed:
        yield f"note: {quote(a)} and {quote(b)} have not noticed that their link is silent"
    for warning in result.warnings:
        yield f"warning: {warning}"
    if result.problems:
        yield f"CHECK FAILED: {summarise(result.problems)}"


def links(world: World, wiring: Wiring, drops: Counter[Port]) -> Iterator[str]:
    """A property has a column only if some link has it. Two costs stand in the order of the two routers."""
    rows = []
    for near, far in wiring.links:
        a, b = near.router, far.router
        deaf_ends = len(world.deaf & {(a, b), (b, a)})
        there, back, link = world.cost(a, b), world.cost(b, a), world.link(a, b)
        link = link._replace(queue=link.queue_length, duplicate=0, reorder=0)
        rows.append(
            {
                "between": quote(a),
                "and": quote(b),
                "interfaces": f"{near.interface}<->{far.interface}",
                "cost": there if there == back else f"{there}/{back}",
                "state": ("up", "oneway", "silent")[deaf_ends] if world.has_carrier(a, b) else "down",
                **{
                    name: value_text(name, round(value, 9)) for name, value in link._asdict().items() if value
                },
                "dropped": drops[near] + drops[far],
            }
        )
    optional = [name for name in (*SET_BY_EVENTS, "dropped") if any(row.get(name) for row in rows)]
    headings = ["between", "and", "interfaces", "cost", "state", *optional]
    return columns([headings, *([row.get(name, "-") for name in headings] for row in rows)])


def routes(view: Json) -> Iterator[str]:
    found = view["routes"]
    diffusing = any(route["state"] is not None for route in found)
    rows = [["router", "prefix", "distance", "feasible", "state", "successor", "next hops", "anchor"]]
    for route in found:
        state = f"ACTIVE {route['state']}" if route["state"] else "PASSIVE"
        rows.append(
            [
                quote(route["router"]),
                route["prefix"],
                *(distance_text(route[key]) for key in ("distance", "feasible_distance")),
                state + (f", awaits {_names(*route['awaited'])}" if route["awaited"] else ""),
                _names(route["successor"]),
                _names(*route["next_hops"]),
                _names(route["anchor"]),
            ]
        )
    yield from columns(row if diffusing else row[:3] + row[6:] for row in rows) if found else ["no routes"]
    yield from absentees(view)


def neighbours(view: Json) -> Iterator[str]:
    rows = [["neighbour", "interface", "state", "cost", "backlog"]]
    for link in view["neighbours"]:
        state = "up" if link["up"] else "down" if link["carrier"] else "no carrier"
        rows.append([quote(link["neighbour"]), link["interface"], state, link["cost"], link["backlog"]])
    return columns(rows)


def counters(view: Json) -> Iterator[str]:
    return columns(_flattened(view, ""))


def _flattened(group: Json, heading: str) -> Iterator[tuple[str, object]]:
    for key, value in group.items():
        label = heading + key.replace("_", " ")
        if isinstance(value, dict):
            yield from _flattened(value, heading if key == "counters" else f"{label} ")
        else:
            yield label, " ".join(map(str, value)) or "-" if isinstance(value, list) else value


def log(view: Json) -> Iterable[str]:
    return [printable(line) for line in view["lines"]] or [f"{quote(view['router'])} has logged nothing"]


def path(view: Json) -> Iterator[str]:
    first, last = view["hops"][0], view["hops"][-1]
    way = " -> ".join(quote(hop["router"]) for hop in view["hops"])
    if view["outcome"] == "anchor":
        matched = "" if last["prefix"] == view["name"] else f", matching {last['prefix']}"
        yield f"{way} (distance {distance_text(first['distance'])}{matched})"
    else:
        yield f"{way} ({view['outcome']})"


def why(view: Json) -> Iterator[str]:
    for verdict in view["neighbours"]:
        answer = "is a next hop" if verdict["next_hop"] else "is not a next hop"
        reason = "; ".join([verdict["reason"], *_details(verdict["details"])])
        yield f"{quote(verdict['neighbour'])} {answer}: {reason}"
    if not view["neighbours"]:
        yield f"{quote(view['router'])} has no neighbours"
    yield from _details(view["details"])


def _details(details: Json) -> list[str]:
    """The further keys of a protocol's `explain`, each with its value."""
    return [
        printable(f"{key}: {value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)}")
        for key, value in details.items()
    ]


def tree(view: Json) -> Iterator[str]:
    branches = view["branches"]
    if not branches:
        yield f"{view['prefix']} has no tree; DNRP builds one after `announce ROUTER {view['prefix']} all`"
    children: dict[str | None, list[str]] = {}
    for router, branch in branches.items():
        children.setdefault(branch["parent"] if branch["parent"] in branches else None, []).append(router)
    stack = [(router, 0) for router in reversed(children.get(None, []))]
    while stack:
        router, depth = stack.pop()
        roles = ["root"] * (branches[router]["root"] == router) + ["anchor"] * (router in view["anchors"])
        yield "  " * depth + quote(router) + (f" ({', '.join(roles)})" if roles else "")
        stack += [(child, depth + 1) for child in reversed(children.get(router, []))]
    yield from absentees(view)


def drawn(view: Json) -> Iterator[str]:
    yield f"wrote {view['file']}"
