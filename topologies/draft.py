"""What a file says, before any rule is applied. Every reader fills one in."""

import unicodedata
from dataclasses import dataclass, field
from decimal import Decimal

from dnrp_common.errors import Fault, at
from dnrp_common.wording import quoted
from topologies import values
from topologies.limits import MAX_LINKS, MAX_ROUTERS
from topologies.model import Point


def tidy(name: str) -> str:
    """Names that look the same are the same."""
    return unicodedata.normalize("NFC", " ".join(name.replace("\u200b", "").split()))


@dataclass(frozen=True)
class Router:
    line: int
    label: str
    pos: Point | None


@dataclass(frozen=True)
class Link:
    line: int
    a: str
    b: str
    cost: Decimal | None
    delay: float
    loss: float


@dataclass
class Draft:
    """`routers` is keyed by the identifiers that links use; a label, where there is one, is the name."""

    routers: dict[str, Router] = field(default_factory=dict)
    links: list[Link] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    ignored: set[str] = field(default_factory=set)  # link attributes that were given and not used

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def add_router(self, line: int, key: str, label: str | None = None, pos: Point | None = None) -> None:
        key = tidy(key)
        if key in self.routers:
            raise Fault(f"router {quoted(key)} is declared twice", line)
        if len(self.routers) == MAX_ROUTERS:
            raise Fault(f"more than the limit of {MAX_ROUTERS:,} routers", line)
        self.routers[key] = Router(line, tidy(label or ""), pos)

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
        cost: str | None = None,
        delay: str | None = None,
        loss: str | None = None,
        *,
        delay_unit: str | None = None,
        loss_unit: str | None = None,
    ) -> None:
        """The units are those of bare numbers; None means that the file does not say."""
        if len(self.links) == MAX_LINKS:
            raise Fault(f"more than the limit of {MAX_LINKS:,} links", line)
        with at(line):
            link = Link(
                line,
                tidy(a),
                tidy(b),
                values.cost(cost) if cost else None,
                values.delay(delay, delay_unit or "ms") if delay else 0.0,
                values.loss(loss, loss_unit or "") if loss else 0.0,
            )
        if link.delay and delay_unit is None and not values.unit_of(delay or ""):
            self.note("delays without a unit were taken as milliseconds")
        if link.loss and loss_unit is None and not values.unit_of(loss or ""):
            self.note("loss without a % sign was taken as a fraction (0.01 is 1%)")
        self.links.append(link)
