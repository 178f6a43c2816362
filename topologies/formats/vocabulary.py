"""The names of columns and attributes, and the units in those names. Every format shares them."""

import re
from functools import lru_cache
from typing import NamedTuple

from dnrp_common.table import is_value
from topologies.draft import LINK_VALUES
from topologies.values import KILOMETRES_IN, SECONDS_IN

Ends = tuple[int, int]  # the columns of a link's two routers

_COSTS = ("cost", "metric", "igpmetric", "ospfcost", "ospf", "weight")  # the first that a link has is used
_TIME = "|".join(SECONDS_IN)
_LONG_TIME = f"{_TIME}|mins?|minutes|h|hours|days"
_RATE = "[kmgt]?(?:bps|bits?)"
_LENGTH = "|".join(KILOMETRES_IN)
_ROUTER = "(?:node|router|city|site|host|switch|end|endpoint|vertex|device|as|pop)"

# For each kind of column: its names, and the units that may follow a name. The first that fits counts.
_KINDS = {
    "cost": (f"(?:link|edge)?(?:{'|'.join(_COSTS)})s?", ""),
    "delay": ("(?:link|propagation|oneway)?(?:delay|latency)", _TIME),
    "jitter": ("(?:link)?jitter", _TIME),
    "loss": ("(?:link|packet)?loss(?:rate)?", "pct|percent|fraction"),
    "bw": ("(?!linkspeed$)(?:link)?(?:bw|bandwidth|capacity|(?:data|bit)?rate|speed)|linkspeedraw", _RATE),
    "queue": ("(?:max)?queue(?:size|length|len)?|maxpackets", "packets|pkts|frames"),
    "length": ("(?:link|fib(?:er|re))?(?:length|distance|dist)|(?=km$|miles$)", _LENGTH),
    "start": ("(?:start|begin)(?:time)?", _LONG_TIME),
    "end": ("(?:end|stop)(?:time)?", _LONG_TIME),
    "time": ("time|at", _LONG_TIME),
    "event": ("events?|action", ""),
    "prefix": ("(?:name|ndn)?prefix(?:es)?|(?:url|uri|domain)(?:name)?s?", ""),
    "source": (f"{_ROUTER}?(?:source|src|from|origin|start){_ROUTER}?(?:id|name)?", ""),
    "target": (f"{_ROUTER}?(?:target|tgt|destination|dest|dst|to|end){_ROUTER}?(?:id|name)?", ""),
    "router": (f"(?:[abz]|local|remote|left|right|peer)?{_ROUTER}(?:id|name)?[012abzuvij]?(?:id|name)?", ""),
    "port": (".*(?:port|interface|iface|intf)(?:id|name|no)?[12abz]?", ""),
    "label": (
        "(?:ecmp|link(?:label|note|speed|type)).*|(?:link|edge)(?:id|name|no)?"
        "|id|key|label|name|type|graphics|comments?|notes?|index|nr|no|row|",
        "",
    ),
}
_WHEN = "(?:timestamp|datetime|time|date|ts|at|t)?(?:utcg?|unix|epoch)?"
_PERIOD = "(?:contact|link|window|pass|access|visibility)?"
_FAILING = "(?:link)?(?:fail(?:ed|ure)?|fault|outage|down)"
# Further kinds, which only a schedule has. A table of links may use these names for anything.
_TIMED_KINDS = {
    "start": (f"{_PERIOD}{_WHEN}(?:start|begin|aos){_WHEN}", _LONG_TIME),
    "end": (f"{_PERIOD}{_WHEN}(?:end|stop|finish|until|los){_WHEN}", _LONG_TIME),
    "down": (f"{_WHEN}{_FAILING}(?:start|begin|from)?{_WHEN}", _LONG_TIME),
    "up": (
        f"{_WHEN}(?:(?:link)?up|repair(?:ed)?|recover(?:y|ed)?|restored?|{_FAILING}(?:end|stop|until)){_WHEN}",
        _LONG_TIME,
    ),
    "duration": (f"(?:{_PERIOD}|{_FAILING})dur(?:ation)?", _LONG_TIME),
    "time": ("timestamp|datetime|time|date|ts|t|at", _LONG_TIME),
    "state": ("(?:link)?(?:state|status)", ""),
    "type": ("(?:event)?(?:type|kind)", ""),
}
_STATES = {
    "up": "up|contact|on(?:line)?|active|available|connected|ok",
    "down": f"{_FAILING}|off(?:line)?|inactive|unavailable|disconnected|cut|maintenance",
}
OUTAGE = re.compile(r"fail|outage|(?<!de)fault|down(?!link|load)", re.IGNORECASE)  # finds a word for one
# Words that name a link's routers only as a pair.
_PAIRS = re.findall(
    r"(\w+)/(\w+)",
    "u/v i/j head/tail left/right parent/child local/remote node/neighbor node/neighbour sender/receiver "
    "von/nach quelle/ziel de/vers de/\u00e0 origine/destination origen/destino origem/destino desde/hasta "
    "start/end start/target start/destination source/end from/end start/to",
)
_UNIT_APART = re.compile(
    rf"\s+(?=(?:in\s+|[(\[])(?:{_TIME}|{_RATE}|{_LENGTH}|[kmgt]?b|%)(?![^\W\d]))(?:in\s+)?", re.I
)


class Meaning(NamedTuple):
    kind: str = ""  # empty if the name is unknown
    unit: str | None = None
    rank: int = 0  # of several columns of one kind, the lowest is used


def folded(name: str) -> str:
    """`Delay (ms)` and `delay_ms` are the same name."""
    return re.sub(r"[\W_]", "", name.lower().replace("%", "pct"))


@lru_cache(maxsize=1024)
def meaning(name: str) -> Meaning:
    return _meaning_among(_KINDS, name)


def timed_meaning(name: str) -> Meaning:
    """The meaning of a column in a schedule."""
    timed = _meaning_among(_TIMED_KINDS, name)
    return timed if timed.kind and meaning(name).kind not in LINK_VALUES else meaning(name)


def link_state(word: str) -> str:
    """`up` or `down`, for a word that says one of the two. It is empty for any other."""
    return next(
        (state for state, words in _STATES.items() if re.fullmatch(f"(?:link)?(?:{words})", folded(word))), ""
    )


def _meaning_among(kinds: dict[str, tuple[str, str]], name: str) -> Meaning:
    word = folded(re.sub(r"(?<=[bB])/s\b", "ps", name))
    for kind, (names, units) in kinds.items():
        if match := re.fullmatch(f"(?:{names})(?:(?:in)?({units}))?" if units else f"(?:{names})()", word):
            unit = match[1] or None
            if kind == "cost":
                return Meaning(kind, rank=_COSTS.index(re.sub("^(?:link|edge)|s$", "", word)))
            if word == "linkspeedraw":  # the Topology Zoo's; its LinkSpeed is the same rate without the unit
                unit = "bit"
            elif unit and kind == "bw" and re.search("B(?:ps|/s)", name):
                unit = unit.replace("bps", "Bps")
            elif unit and kind == "loss":
                unit = "" if unit == "fraction" else "%"
            return Meaning(kind, unit)
    return Meaning()


def is_link_value(name: str) -> bool:
    return meaning(name).kind in LINK_VALUES


def header_words(text: str) -> list[str]:
    """Split a header at spaces, but keep a unit with its name, as in `delay (ms)` and `delay in ms`."""
    return _UNIT_APART.sub("_", text).split()


def router_pairs(names: list[str]) -> list[Ends]:
    """The pairs of columns whose names say that they hold a link's routers, the surest first."""
    words = list(map(folded, names))
    sources, targets, routers = (
        [column for column, name in enumerate(names) if meaning(name).kind == kind]
        for kind in ("source", "target", "router")
    )
    pairs = list(zip(sources, targets, strict=False))
    if len(routers) == 2 or (routers[:2] == [0, 1] and words[0][:-1] == words[1][:-1]):
        pairs.append((routers[0], routers[1]))
    pairs += [(words.index(a), words.index(b)) for a, b in _PAIRS if a in words and b in words]
    return [pair for at, pair in enumerate(pairs) if all(set(pair).isdisjoint(surer) for surer in pairs[:at])]


def names_routers(cells: list[str]) -> bool:
    return not any(map(is_value, cells)) and bool(router_pairs(cells))


def names_links(cells: list[str]) -> bool:
    """As `names_routers`, but not for `router,city`, which may head a list of routers."""
    if not names_routers(cells):
        return False
    a, b = (folded(cells[end]) for end in router_pairs(cells)[0])
    return meaning(a).kind != "router" or a[:-1] == b[:-1]
