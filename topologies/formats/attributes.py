"""Which named attributes and columns mean a link's ends and values, or a router's name and place."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from typing import NamedTuple

from dnrp_common.errors import Fault, at
from dnrp_common.wording import quoted
from topologies import values
from topologies.draft import Draft

ROUTER_WORD = "(?:node|router|city|site|host|switch|end|endpoint|vertex|device|as|pop)"
_SOURCE = re.compile(rf"{ROUTER_WORD}?(?:source|src|from|origin|start){ROUTER_WORD}?(?:id|name)?")
_TARGET = re.compile(rf"{ROUTER_WORD}?(?:target|tgt|destination|dest|dst|to|end){ROUTER_WORD}?(?:id|name)?")
_NUMBERED_PAIR = re.compile(rf"({ROUTER_WORD})[1a] \1[2bz]")
_ROUTER = re.compile(
    rf"(?:[abz]|local|remote|left|right|peer)?{ROUTER_WORD}(?:id|name)?[012abzuvij]?(?:id|name)?"
)
_OTHER_PAIRS = re.findall(
    r"(\w+)/(\w+)",
    "u/v i/j head/tail left/right parent/child local/remote node/neighbor node/neighbour von/nach quelle/ziel "
    "de/vers de/\u00e0 origine/destination origen/destino origem/destino desde/hasta",
)
_COSTS = ("cost", "metric", "igpmetric", "ospfcost", "weight")  # the first that a link has is used
_TIME_UNIT = f"(?:in)?({'|'.join(values.SECONDS_IN)})?"
_DELAY = re.compile(rf"(?:link|propagation)?(?:delay|latency){_TIME_UNIT}")
_JITTER = re.compile(rf"(?:link)?jitter{_TIME_UNIT}")
_BANDWIDTH = re.compile(
    r"(?:link)?(?:bw|bandwidth|capacity|(?:data|bit)?rate|speed)(?:in)?(?:([kmgt]?)(bps|bits?))?"
)
_QUEUE = re.compile(r"(?:max)?queue(?:size|length|len)?(?:packets|pkts|frames)?|maxpackets")
_MAX_BARE_MBIT = 100_000
_LOSS = re.compile(r"(?:link|packet)?loss(?:rate)?(%|pct|percent|fraction)?")
_IRRELEVANT = re.compile(
    r"(?:ecmp|link(?:label|note|speed|type)).*"
    r"|id|key|label|name|type|graphics|comments?|notes?|"
)
_AXES = [("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"), ("long", "lat"), ("x", "y")]
_ABSENT = ("", "nan", "none", "null", "na", "n/a")


class Role(NamedTuple):
    kind: str  # one of draft.LINK_VALUES, or irrelevant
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
    if match := _JITTER.fullmatch(name):
        return Role("jitter", match[1])
    if name == "linkspeedraw":  # the Topology Zoo's; its LinkSpeed is the same rate without the unit
        return Role("bw", "bit")
    if name != "linkspeed" and (match := _BANDWIDTH.fullmatch(name)):
        in_bytes = re.search("B(?:ps|/s)", key)
        return Role("bw", match[1] + ("Bps" if in_bytes else "bit") if match[2] else None)
    if _QUEUE.fullmatch(name):
        return Role("queue")
    return Role("irrelevant") if _IRRELEVANT.fullmatch(name) else None


def end_columns(columns: list[str]) -> tuple[int, int] | None:
    """Which columns of a header hold a link's two routers, if its words say so."""
    names = [folded(column) for column in columns]
    sources = [index for index, name in enumerate(names) if _SOURCE.fullmatch(name)]
    targets = [index for index, name in enumerate(names) if _TARGET.fullmatch(name)]
    return (sources[0], targets[0]) if sources and targets else None


def router_columns(columns: list[str]) -> tuple[int, int] | None:
    """As `end_columns`, but also by words that could be routers' own names, such as `node1` or `u`."""
    names = [folded(column) for column in columns]
    routers = [index for index, name in enumerate(names) if _ROUTER.fullmatch(name)]
    pairs = [(names.index(a), names.index(b)) for a, b in _OTHER_PAIRS if a in names and b in names]
    if len(routers) == 2:
        pairs.insert(0, (routers[0], routers[1]))
    elif numbers_its_ends(columns):
        pairs.insert(0, (0, 1))
    return end_columns(columns) or next(iter(pairs), None)


def other_router_columns(columns: list[str], ends: tuple[int, int]) -> tuple[int, int] | None:
    """A second pair that names routers, as `src_router,dst_router` does beside `src_site,dst_site`."""
    rest = [
        "" if index in ends or folded(name) in ("start", "end") else name
        for index, name in enumerate(columns)
    ]
    named = [name if re.search("node|router|host|switch|device", folded(name)) else "" for name in rest]
    return router_columns(named)


def numbers_its_ends(columns: list[str]) -> bool:
    return _NUMBERED_PAIR.fullmatch(" ".join(map(folded, columns[:2]))) is not None


def is_link_value(key: str) -> bool:
    role = role_of(key)
    return role is not None and role.kind != "irrelevant"


@contextmanager
def on_link(a: str, b: str) -> Iterator[None]:
    """Name the link in a fault, where there is no line to name."""
    try:
        yield
    except Fault as fault:
        raise Fault(f"link {quoted(f'{a} - {b}')}: {fault.cause}") from None


def add_link(
    draft: Draft,
    line: int,
    a: str,
    b: str,
    attributes: Mapping[str, str],
    units: Mapping[str, str] | None = None,
) -> None:
    """`units` are those of bare numbers, where an attribute's name gives none."""
    chosen: dict[str, str] = {}
    stated = dict(units or {})
    given = [(key, role_of(key)) for key, value in attributes.items() if value.strip()]
    for key, role in sorted(given, key=lambda pair: pair[1].rank if pair[1] else 0):
        text = attributes[key]
        if role is None or role.kind in chosen or _is_descriptive(role, text):
            draft.ignored.add(key)
        elif role.kind == "bw" and _lacks_rate_unit(key, role.unit or stated.get("bw"), text):
            draft.note(f"ignored {quoted(key)} where it has no unit; write 10mbit, or call it bw_mbit")
        elif role.kind != "irrelevant":
            chosen[role.kind] = text
            if role.unit is not None:
                stated[role.kind] = role.unit
    blank = [role_of(key) for key, value in attributes.items() if not value.strip()]
    for kind in {role.kind for role in blank if role} - {"irrelevant", "cost", *chosen}:
        draft.blanks.setdefault(kind, []).append(line)
    draft.add_link(line, a, b, stated, **chosen)


def _is_descriptive(role: Role, text: str) -> bool:
    """A bandwidth of `OC-192` or a queue of `RED` says what a link is, but gives no number to apply."""
    if role.kind == "bw":
        return not (values.is_number(text.strip()) or values.has_rate_unit(text))
    return role.kind in ("queue", "jitter") and values.unit_of(text) is None


def _lacks_rate_unit(key: str, unit: str | None, text: str) -> bool:
    """Files give bare bandwidths in bits, kilobits or megabits. Only Mininet's `bw` has a known unit."""
    if unit or values.unit_of(text):
        return False
    return folded(key) != "bw" or values.number(text, "bandwidth") > _MAX_BARE_MBIT


def add_router(draft: Draft, line: int, key: str, attributes: Mapping[str, str]) -> None:
    known = {folded(name): value.strip() for name, value in attributes.items()}
    pos = None
    for axes in _AXES:
        x, y = (known.get(axis, "") for axis in axes)
        if pos is None and x.lower() not in _ABSENT and y.lower() not in _ABSENT:
            with at(line):
                pos = values.point(x, y)
            draft.geographic |= axes != ("x", "y")
    cache = known.get("cache", "")
    if cache and values.unit_of(cache) != "":
        draft.ignored_options.add("cache")
        cache = ""
    draft.add_router(line, key, known.get("label") or known.get("name"), pos, cache)
