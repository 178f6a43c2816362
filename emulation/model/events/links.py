"""Events on one link."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import ClassVar

from dnrp_common.errors import InputError
from emulation.model.events.base import Event, Stage, Usage
from emulation.model.link_properties import Assignments, assignment_words, read_assignments
from emulation.model.words import quote
from emulation.model.world import Cost, World
from router.limits import check_cost

_STATES = ("down", "up", "silent", "oneway")


@dataclass(frozen=True)
class LinkEvent(Event):
    a: str
    b: str

    def reaches(self, world: World) -> Iterable[str]:
        return self.a, self.b

    def _text(self, first: str, *rest: object) -> str:
        return " ".join([first, quote(self.a), quote(self.b), *map(str, rest)])


@dataclass(frozen=True)
class LinkChange(LinkEvent):
    state: str  # "oneway" loses what a sends to b

    usage: ClassVar = {
        "link": Usage(
            f"A B {'|'.join(_STATES)}|NAME=VALUE...",
            "fail or mend a link, or set delay, jitter, loss, bw or queue",
        )
    }

    @classmethod
    def parse(cls, words: list[str]) -> Event | None:
        match words:
            case ["link", a, b, state] if state in _STATES:
                return cls(a, b, state)
        return None

    def __str__(self) -> str:
        return self._text("link", self.state)

    def apply(self, world: World) -> None:
        a, b = self.a, self.b
        ends = world.require_link(a, b)
        (world.down.add if self.state == "down" else world.down.discard)(ends)
        world.deaf -= {(a, b), (b, a)}
        world.deaf |= {"silent": {(a, b), (b, a)}, "oneway": {(b, a)}}.get(self.state, set())

    def inject(self, stage: Stage) -> None:
        stage.switch_link(self.a, self.b)

    @property
    def may_lose_frames(self) -> bool:
        return self.state in ("silent", "oneway")


@dataclass(frozen=True)
class LinkSetting(LinkEvent):
    properties: Assignments

    @classmethod
    def parse(cls, words: list[str]) -> Event | None:
        match words:
            case ["link", a, b, *settings] if any("=" in word for word in settings):
                return cls(a, b, read_assignments(settings))
        return None

    def __str__(self) -> str:
        return self._text("link", *assignment_words(self.properties))

    def apply(self, world: World) -> None:
        world.set_properties(self.a, self.b, self.properties)

    def inject(self, stage: Stage) -> None:
        stage.configure_link(self.a, self.b)
        if any(name in ("bw", "queue") for name, _ in self.properties):
            stage.limit_link(self.a, self.b)

    @property
    def may_lose_frames(self) -> bool:
        return True  # frames that are under way can outlive the new timers


@dataclass(frozen=True)
class Connect(LinkEvent):
    cost: Cost | None = None  # None is 1 for a new link, and leaves the cost of a link that is restored
    properties: Assignments = ()

    usage: ClassVar = {
        "connect": Usage("A B [COST [BACK]] [NAME=VALUE...]", "add a link, or restore one that has failed")
    }

    @classmethod
    def parse(cls, words: list[str]) -> Event | None:
        match words:
            case ["connect", a, b, *rest]:
                costs = list(takewhile(lambda word: "=" not in word, rest[:2]))
                return cls(a, b, _read_cost(costs) if costs else None, read_assignments(rest[len(costs) :]))
        return None

    def __str__(self) -> str:
        cost = _cost_words(self.cost) if self.cost else ()
        return self._text("connect", *cost, *assignment_words(self.properties))

    def apply(self, world: World) -> None:
        a, b = self.a, self.b
        world.require_router(a)
        world.require_router(b)
        if a == b:
            raise InputError(f"{quote(a)} cannot be connected to itself")
        if not world.graph.has_edge(a, b):
            world.add_link(a, b, self.cost or 1)
        elif frozenset((a, b)) in world.down or world.deaf & {(a, b), (b, a)}:
            LinkChange(a, b, "up").apply(world)
            if self.cost:
                world.set_cost(a, b, self.cost)
        else:
            raise InputError(f"there is already a link between {quote(a)} and {quote(b)}")
        world.set_properties(a, b, self.properties)

    def inject(self, stage: Stage) -> None:
        stage.add_link(self.a, self.b)
        stage.switch_link(self.a, self.b)

    @property
    def may_lose_frames(self) -> bool:
        return bool(dict(self.properties).get("loss"))


@dataclass(frozen=True)
class CostChange(LinkEvent):
    cost: Cost

    usage: ClassVar = {
        "cost": Usage("A B N [M]", "change a link's cost; with M, that is the cost from B to A")
    }

    @classmethod
    def parse(cls, words: list[str]) -> Event | None:
        match words:
            case ["cost", a, b, *costs] if 1 <= len(costs) <= 2:
                return cls(a, b, _read_cost(costs))
        return None

    def __str__(self) -> str:
        return self._text("cost", *_cost_words(self.cost))

    def apply(self, world: World) -> None:
        world.require_link(self.a, self.b)
        world.set_cost(self.a, self.b, self.cost)

    def inject(self, stage: Stage) -> None:
        stage.configure_link(self.a, self.b)


def _read_cost(words: Sequence[str]) -> Cost:
    costs = [check_cost(int(word) if re.fullmatch(r"-?[0-9]{1,30}", word) else word) for word in words]
    there, back = costs[0], costs[-1]
    return there if there == back else (there, back)


def _cost_words(cost: Cost) -> tuple[int, ...]:
    return cost if isinstance(cost, tuple) else (cost,)
