"""What each view finds out from the routers, in a form fit for JSON."""

import re
from collections import deque
from contextlib import suppress

from dnrp_common.errors import InputError
from emulation.model.events import quote
from emulation.model.wiring import log_file
from emulation.shell.source import Source
from router.control import Json
from router.limits import RouterError
from router.names import canonical_prefix, to_components, to_uri

_ROUTE_KEYS = ("distance", "feasible_distance", "state", "successor", "anchor")
# `why` puts these keys of a protocol's `explain` into words. It shows any other key as it is.
_WORDED_KEYS = (
    *_ROUTE_KEYS,
    "next_hops",
    "awaited",
    "anchors",
    "reports",
    "only_nearer_report",
    "farther_reports_unknown",
)
_WORDED_REPORT_KEYS = ("distance", "anchor", "feasible")


def routes(run: Source, subject: str, prefix: str | None = None) -> Json:
    """One router's routes or, given only a prefix, every router's route to it."""
    if prefix is None and subject not in run.graph and subject.startswith(("/", "ndn:/")):
        routers, wanted = run.wiring.routers, {"prefixes": [canonical_prefix(subject)]}
        given, absent = run.ask_each(sorted(routers), "routes", **wanted)
    else:
        wanted = {"prefixes": [prefix]} if prefix else {}
        given, absent = {subject: run.ask(run.require_router(subject), "routes", **wanted)}, {}
    found = [
        {"router": router, "prefix": name, **_route(route)}
        for router, answer in given.items()
        for name, route in answer["routes"].items()
    ]
    return {"routes": found, "absent": absent}


def _route(answer: Json) -> Json:
    route = {key: answer.get(key) for key in _ROUTE_KEYS}
    return {
        **route,
        "anchor": route["anchor"] or None,
        "next_hops": answer.get("next_hops", []),
        "awaited": answer.get("awaited", []),
    }


def neighbours(run: Source, router: str) -> Json:
    # The router knows no name for a neighbour that it has not met.
    peers = {port.interface: port.peer for port in run.wiring.ports[router].values()}
    links = run.ask(router, "neighbours")["neighbours"]
    return {"router": router, "neighbours": [{**at, "neighbour": peers[at["interface"]]} for at in links]}


def counters(run: Source, router: str) -> Json:
    status = run.ask(router, "status")
    found = {key: status[key] for key in ("router", "protocol", "operations", "refused_prefixes", "dropped")}
    found["sent"] = status["traffic"]
    with suppress(RouterError):  # it runs without a data plane
        found["forwarder"] = run.ask(router, "forwarder")
    return found


def log(run: Source, router: str, lines: str = "20") -> Json:
    if not re.fullmatch("[0-9]{1,9}", lines):
        raise InputError(f"the number of lines must be a whole number, not {lines!r}")
    file, last = log_file(run.folder, run.wiring.index[router]), []
    if file.is_file() and not file.is_symlink():
        with file.open(encoding="utf-8", errors="replace") as text:
            last = [line.rstrip("\n") for line in deque(text, maxlen=int(lines))]
    return {"router": router, "file": str(file), "lines": last}


def path(run: Source, router: str, name: str) -> Json:
    """The way of an Interest: at each router, the best next hop of the longest matching prefix."""
    components = to_components(name)
    prefixes = [to_uri(components[:length]) for length in range(len(components), -1, -1)]
    hops: list[Json] = []

    def ended(outcome: str) -> Json:
        return {"name": name, "hops": hops, "outcome": outcome}

    while True:
        seen = any(hop["router"] == router for hop in hops)
        hops.append({"router": router, "prefix": None, "distance": None})
        if seen:
            return ended("loop")
        given, absent = run.ask_each([router], "routes", prefixes=prefixes)
        if absent:
            return ended(absent[router])
        table = given[router]["routes"]
        match = next((prefix for prefix in prefixes if "next_hops" in table[prefix]), None)
        if match is None:
            return ended("no route")
        hops[-1].update(prefix=match, distance=table[match]["distance"])
        if not table[match]["next_hops"]:
            return ended("anchor")
        router = table[match]["next_hops"][0]


def why(run: Source, router: str, prefix: str, neighbour: str | None = None) -> Json:
    if neighbour is not None and not run.graph.has_edge(router, neighbour):
        raise InputError(f"{quote(neighbour)} is not a neighbour of {quote(router)}")
    answer = run.ask(router, "routes", prefixes=[prefix], reports=True)["routes"][prefix]
    route = _route(answer)
    verdicts = []
    for link in neighbours(run, router)["neighbours"]:
        name = link["neighbour"]
        if neighbour in (None, name):
            report = answer.get("reports", {}).get(name)
            verdicts.append(
                {
                    "neighbour": name,
                    "next_hop": name in route["next_hops"],
                    "cost": link["cost"],
                    "reported": report["distance"] if report else None,
                    "reason": _reason(router, link, answer),
                    "details": _without(report or {}, _WORDED_REPORT_KEYS),
                }
            )
    details = _without(answer, _WORDED_KEYS)
    return {"router": router, "prefix": prefix, **route, "neighbours": verdicts, "details": details}


def _without(answer: Json, keys: tuple[str, ...]) -> Json:
    return {key: value for key, value in answer.items() if key not in keys}


def _reason(router: str, link: Json, route: Json) -> str:
    name, next_hops = link["neighbour"], route.get("next_hops", [])
    report = route.get("reports", {}).get(name)
    if not link["up"]:
        return "the adjacency is down" if link["carrier"] else "the link has no carrier"
    if route["distance"] == 0:
        return f"{quote(router)} is an anchor, and an anchor has no next hops"
    if "reports" not in route:
        return "the protocol gives no reason"
    if route.get("only_nearer_report") and route["distance"] is not None and not route.get("state"):
        farther = f"it is farther away than {quote(router)} (or as far, and sorts after it)"
        if report is None:
            verb = "need not report" if route.get("farther_reports_unknown") else "has not reported"
            return f"it {verb}, because {farther}"
        if (report["distance"], name) > (route["distance"], router):
            return f"it last reported {report['distance']}, and need not say more while {farther}"
    if report is None:
        return "it reports no route" if "state" in route else f"it has no path that avoids {quote(router)}"
    if "feasible" in report:
        return _feasibility(router, name, report, route)
    way = f"it is {report['distance']} from {quote(report['anchor'])} without passing {quote(router)}"
    return (
        f"{way}, which ranks it {next_hops.index(name) + 1} of {len(next_hops)}" if name in next_hops else way
    )


def _feasibility(router: str, name: str, report: Json, route: Json) -> str:
    reported, bound = report["distance"], route.get("feasible_distance")
    if bound is None:
        text = f"it reports {reported}, and the feasible distance is infinite"
    elif reported == bound:
        order = "before" if report["feasible"] else "after"
        text = f"it reports {reported}, equal to the feasible distance, and sorts {order} {quote(router)}"
    else:
        text = (
            f"it reports {reported}, {'below' if reported < bound else 'above'} the feasible distance {bound}"
        )
    if name != route.get("successor"):
        return text
    return f"{text}; it is the successor" if report["feasible"] else f"{text}, but it is still the successor"


def tree(run: Source, prefix: str) -> Json:
    given, absent = run.ask_each(sorted(run.graph), "trees")
    branches = {router: at["trees"][prefix] for router, at in given.items() if prefix in at["trees"]}
    tables = run.ask_each(branches, "routes", prefixes=[prefix]).given
    anchors = [router for router, at in tables.items() if at["routes"][prefix]["distance"] == 0]
    return {"prefix": prefix, "branches": branches, "anchors": anchors, "absent": absent}
