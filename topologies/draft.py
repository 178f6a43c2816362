"""What a file says, before any rule is applied. Every reader fills one in."""

import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple

from dnrp_common.errors import Fault, at
from dnrp_common.wording import counted, examples, listed, quoted
from topologies import values
from topologies.limits import MAX_LINKS, MAX_ROUTERS
from topologies.model import Point


class LinkValue(NamedTuple):
    parse: Callable[[str, str], object]
    unit: str = ""  # of a bare number, unless the file says otherwise
    assumption: str = ""


LINK_VALUES = {
    "cost": LinkValue(lambda text, _: values.cost(text)),
    "delay": LinkValue(values.delay, "ms", "delays without a unit were taken as milliseconds"),
    "loss": LinkValue(values.loss, "", "loss without a % sign was taken as a fraction (0.01 is 1%)"),
    "bw": LinkValue(values.bandwidth, "mbit", "bw without a unit was taken as Mbit/s, as in Mininet"),
    "queue": LinkValue(lambda text, _: values.packets(text)),
    "jitter": LinkValue(
        lambda text, unit: values.delay(text, unit, "jitter"),
        "ms",
        "jitter without a unit was taken as milliseconds",
    ),
}


def tidy(name: str) -> str:
    """Names that look the same are the same."""
    return unicodedata.normalize("NFC", " ".join(name.replace("\u200b", "").split()))


@dataclass(frozen=True)
class Router:
    line: int
    label: str
    pos: Point | None
    cache: int | None
    attributes: Mapping[str, object]  # whatever else the topology says of it


@dataclass(frozen=True)
class DraftLink:
    line: int
    a: str
    b: str
    cost: Decimal | None = None
    delay: float = 0.0
    loss: float = 0.0
    bw: int = 0
    queue: int = 0
    jitter: float = 0.0
    length: str = ""  # as written, since only --cost needs to understand it
    back_cost: Decimal | None = None  # from b to a, where that direction keeps a cost of its own
    ports: tuple[int, int] | None = None  # their numbers at a and at b

    def shown(self, kind: str) -> str:
        """One of its values, with the unit that a user would write."""
        value = getattr(self, kind)
        if kind == "cost":
            return f"cost {value or 1:,}"
        if not value:
            return "no rate limit" if kind == "bw" else f"no {kind}"
        if kind in ("delay", "jitter"):
            return f"{kind} {value * 1000:g} ms"
        if kind == "bw":
            return f"bw {values.bandwidth_text(value)}"
        return f"loss {value * 100:g}%" if kind == "loss" else f"{kind} {value}"


@dataclass
class Draft:
    """`routers` is keyed by the identifiers that links use; a label, where there is one, is the name."""

    routers: dict[str, Router] = field(default_factory=dict)
    links: list[DraftLink] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    ignored: set[str] = field(default_factory=set)  # link attributes that were given and not used
    unapplied_options: set[str] = field(default_factory=set)  # router options that Mininet would act on
    blanks: dict[str, list[int]] = field(default_factory=dict)  # the lines that leave each link value blank
    length_names: set[str] = field(default_factory=set)  # attributes that gave lengths, until one is used
    unreadable: dict[str, Fault] = field(default_factory=dict)  # the first such cell of each link value
    unequal: list[str] = field(default_factory=list)  # what was taken where two directions differ
    guessed: bool = False  # whether the meaning of a column or of a bare number is a guess
    bare_delays: bool = False  # whether some delay has no unit beside it
    cost_note: str = ""  # a note that --cost makes needless
    geographic: bool = False  # whether coordinates are longitude and latitude

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def add_router(
        self,
        line: int,
        key: str,
        label: str | None = None,
        pos: Point | None = None,
        cache: str | None = None,
        attributes: Mapping[str, object] | None = None,
    ) -> None:
        key = tidy(key)
        if key in self.routers:
            raise Fault(f"router {quoted(key)} is declared twice", line)
        if len(self.routers) == MAX_ROUTERS:
            raise Fault(f"more than the limit of {MAX_ROUTERS:,} routers", line)
        with at(line):
            size = values.packets(cache, "cache") if cache else None
        self.routers[key] = Router(line, tidy(label or ""), pos, size, attributes or {})

    def imply_routers(self, line: int, *keys: str) -> None:
        """For formats in which naming a router is declaring it."""
        for key in keys:
            if tidy(key) not in self.routers:
                self.add_router(line, key)

    def add_link(
        self,
        line: int,
        a: str,
        b: str,
        units: Mapping[str, str] | None = None,
        length: str = "",
        **given: str | None,
    ) -> None:
        """`given` has the text of any of `LINK_VALUES`; `units`, those of bare numbers that the file states."""
        if len(self.links) == MAX_LINKS:
            raise Fault(f"more than the limit of {MAX_LINKS:,} links", line)
        parsed: dict[str, Any] = {}
        for kind, text in given.items():
            if not text:
                continue
            parse, assumed, assumption = LINK_VALUES[kind]
            stated = (units or {}).get(kind)
            with at(line):
                parsed[kind] = parse(text, assumed if stated is None else stated)
            if parsed[kind] and not values.unit_of(text):
                self.bare_delays |= kind == "delay"
                if assumption and stated is None:
                    self.guessed = True
                    self.note(assumption)
        self.links.append(DraftLink(line, tidy(a), tidy(b), length=length, **parsed))

    def add_undeclared(self) -> None:
        """For formats whose lists of routers are often incomplete."""
        declared = len(self.routers)
        for link in self.links:
            self.imply_routers(link.line, link.a, link.b)
        added = list(self.routers)[declared:]
        if declared and added:
            self.note(f"added {counted(len(added), 'router')} that only links name: {examples(added)}")

    def first_link(self) -> str:
        """How the first link was read, so that a wrong guess shows at once."""
        link = self.links[0]
        a, b = (self.routers[end].label or end if end in self.routers else end for end in (link.a, link.b))
        given = [link.shown(kind) for kind in LINK_VALUES if kind in ("cost", "delay") or getattr(link, kind)]
        where = f" (line {link.line})" if link.line else ""
        return f"read the first link{where} as {quoted(a)} to {quoted(b)}, with {listed(given)}"
