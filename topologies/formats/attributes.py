"""Which named attributes and columns mean a link's ends, cost, delay and loss, or a router's name and place."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from dnrp_common.errors import at
from topologies import values
from topologies.draft import Draft

ROUTER_WORD = "(?:node|router|city|site|host|switch|end|endpoint|vertex|device|as|pop)"
_SOURCE = re.compile(rf"{ROUTER_WORD}?(?:source|src|from|origin|start){ROUTER_WORD}?(?:id|name)?")
_TARGET = re.compile(rf"{ROUTER_WORD}?(?:target|tgt|destination|dest|dst|to|end){ROUTER_WORD}?(?:id|name)?")
_COSTS = ("cost", "metric", "igpmetric", "ospfcost", "weight")  # the first that a link has is used
_DELAY = re.compile(rf"(?:link|propagation)?(?:delay|latency)(?:in)?({'|'.join(values.SECONDS_IN)})?")
_LOSS = re.compile(r"(?:link|packet)?loss(?:rate)?(%|pct|percent|fraction)?")
_IRRELEVANT = re.compile(
    r"(?:bandwidth|bw|capacity|queue|maxqueuesize|ecmp|link(?:label|note|speed|type)).*"
    r"|id|key|label|name|type|graphics|comments?|notes?|"
)
_AXES = [("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"), ("long", "lat"), ("x", "y")]
_ABSENT = ("", "nan", "none", "null", "na", "n/a")


class Role(NamedTuple):
    kind: str  # cost, delay, loss or irrelevant
    unit: str | None = None
    rank: int = 0


def folded(key: str) -> str:
    """`Delay (ms)` and `delay_ms` are the same key."""
    return re.sub(r"[\W_]", "", key.lower().replace("%", "pct"))


@lru_cache(maxsize=256)
def role_of(key: str) -> Role | None:
    name = folded(key)
    if (bare := re.sub("^(?:link|edge)|s$", "", name)) in _COSTS:
        return Role("cost", rank=_COSTS.index(bare))
    if match := _DELAY.fullmatch(name):
        return Role("delay", match[1])
    if match := _LOSS.fullmatch(name):
        return Role("loss", {None: None, "fraction": ""}.get(match[1], "%"))
    return Role("irrelevant") if _IRRELEVANT.fullmatch(name) else None


def end_columns(columns: list[str]) -> tuple[int, int] | None:
    """Which columns of a header hold a link's two routers, if its words say so."""
    names = [folded(column) for column in columns]
    sources = [index for index, name in enumerate(names) if _SOURCE.fullmatch(name)]
    targets = [index for index, name in enumerate(names) if _TARGET.fullmatch(name)]
    return (sources[0], targets[0]) if sources and targets else None


def add_link(draft: Draft, line: int, a: str, b: str, attributes: Mapping[str, str]) -> None:
    chosen: dict[str, str] = {}
    units: dict[str, str | None] = {}
    given = [(key, role_of(key)) for key, value in attributes.items() if value.strip()]
    for key, role in sorted(given, key=lambda pair: pair[1].rank if pair[1] else 0):
        if role is None or role.kind in chosen:
            draft.ignored.add(key)
        elif role.kind != "irrelevant":
            chosen[role.kind], units[role.kind] = attributes[key], role.unit
    draft.add_link(line, a, b, **chosen, delay_unit=units.get("delay"), loss_unit=units.get("loss"))


def add_router(draft: Draft, line: int, key: str, attributes: Mapping[str, str]) -> None:
    known = {folded(name): value.strip() for name, value in attributes.items()}
    pos = None
    for axes in _AXES:
        x, y = (known.get(axis, "") for axis in axes)
        if pos is None and x.lower() not in _ABSENT and y.lower() not in _ABSENT:
            with at(line):
                pos = values.point(x, y)
    draft.add_router(line, key, known.get("label") or known.get("name"), pos)
