"""The event language of scenario files and the shell."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal

from dnrp_common.errors import InputError
from dnrp_common.wording import suggestion
from emulation.model.link_properties import Assignments, assignment_words, read_assignments
from router.limits import RouterError, check_cost
from router.names import canonical_prefix
from router.ndn.flow import Demand, check_demand, check_size
from router.ndn.strategy import STRATEGIES, check_strategy
from topologies.values import SECONDS_IN

LINK_STATES = ("down", "up", "silent", "oneway")
MAX_WAIT = 3600
SYNTAX = {
    "link": "link A B " + "|".join([*LINK_STATES, "NAME=VALUE..."]),
    "connect": "connect A B [COST] [NAME=VALUE...]",
    "cost": "cost A B N",
    "announce": "announce ROUTER /prefix [all]",
    "withdraw": "withdraw ROUTER /prefix",
    "crash": "crash ROUTER",
    "restart": "restart ROUTER",
    "freeze": "freeze ROUTER",
    "thaw": "thaw ROUTER",
    "wait": "wait TIME",
    "serve": "serve ROUTER /prefix [size=BYTES]",
    "unserve": "unserve ROUTER /prefix",
    "flow": "flow ROUTER /prefix rate=N [names=N] [zipf=S] [lifetime=S]",
    "stop": "stop ROUTER /prefix",
    "strategy": "strategy /prefix " + "|".join(STRATEGIES),
}

_DECIMAL = r"([0-9]+\.?[0-9]*|\.[0-9]+)(e-[0-9]+)?"
_TOKEN = re.compile(r"""\s*(?:(;)|"((?:[^"\\]|\\.)*)"|'([^']*)'|([^\s;"'][^\s;]*))""")


def quote(name: str) -> str:
    """A router's name as one word of an event."""
    if re.fullmatch(r"""[^\s;"'][^\s;]*""", name):
        return name
    return '"' + re.sub(r'(["\\])', r"\\\1", name) + '"'


@dataclass(frozen=True)
class LinkChange:
    a: str
    b: str
    state: str  # "oneway" loses what a sends to b

    def __str__(self) -> str:
        return f"link {quote(self.a)} {quote(self.b)} {self.state}"


@dataclass(frozen=True)
class LinkSetting:
    a: str
    b: str
    properties: Assignments

    def __str__(self) -> str:
        return " ".join(["link", quote(self.a), quote(self.b), *assignment_words(self.properties)])


@dataclass(frozen=True)
class Connect:
    a: str
    b: str
    cost: int = 1
    properties: Assignments = ()

    def __str__(self) -> str:
        cost = [str(self.cost)] if self.cost != 1 else []
        return " ".join(["connect", quote(self.a), quote(self.b), *cost, *assignment_words(self.properties)])


@dataclass(frozen=True)
class CostChange:
    a: str
    b: str
    cost: int

    def __str__(self) -> str:
        return f"cost {quote(self.a)} {quote(self.b)} {self.cost}"


@dataclass(frozen=True)
class Announce:
    router: str
    prefix: str
    to_all: bool = False

    def __str__(self) -> str:
        return f"announce {quote(self.router)} {self.prefix}" + (" all" if self.to_all else "")


@dataclass(frozen=True)
class Withdraw:
    router: str
    prefix: str

    def __str__(self) -> str:
        return f"withdraw {quote(self.router)} {self.prefix}"


@dataclass(frozen=True)
class RouterChange:
    action: str  # crash, restart, freeze or thaw
    router: str

    def __str__(self) -> str:
        return f"{self.action} {quote(self.router)}"


@dataclass(frozen=True)
class Wait:
    seconds: float

    def __str__(self) -> str:
        return f"wait {self.seconds!r}"


@dataclass(frozen=True)
class Serve:
    router: str
    prefix: str
    size: int | None = None  # of each Data's content; None makes that the router's name

    def __str__(self) -> str:
        return f"serve {quote(self.router)} {self.prefix}" + (
            "" if self.size is None else f" size={self.size}"
        )


@dataclass(frozen=True)
class Unserve:
    router: str
    prefix: str

    def __str__(self) -> str:
        return f"unserve {quote(self.router)} {self.prefix}"


@dataclass(frozen=True)
class StartFlow:
    router: str
    prefix: str
    demand: Demand

    def __str__(self) -> str:
        defaults = Demand._field_defaults
        given = [
            f"{name}={value}" for name, value in self.demand._asdict().items() if value != defaults.get(name)
        ]
        return " ".join(["flow", quote(self.router), self.prefix, *given])


@dataclass(frozen=True)
class StopFlow:
    router: str
    prefix: str

    def __str__(self) -> str:
        return f"stop {quote(self.router)} {self.prefix}"


@dataclass(frozen=True)
class ChooseStrategy:
    prefix: str
    strategy: str

    def __str__(self) -> str:
        return f"strategy {self.prefix} {self.strategy}"


TrafficEvent = Serve | Unserve | StartFlow | StopFlow | ChooseStrategy
Event = (
    LinkChange | LinkSetting | Connect | CostChange | Announce | Withdraw | RouterChange | Wait | TrafficEvent
)


def suggest(word: str, choices: Iterable[str]) -> str:
    """'; did you mean X?', with X as it would be typed, or nothing."""
    return suggestion(word, list(choices), quote)


def split_words(text: str) -> list[list[str]]:
    """The words of each `;`-separated part. Quotes keep a name with spaces together."""
    parts: list[list[str]] = [[]]
    position, text = 0, text.rstrip()
    while position < len(text):
        token = _TOKEN.match(text, position)
        if token is None:
            raise InputError(f"a quote is never closed in {text!r}")
        separator, double_quoted, single_quoted, bare = token.groups()
        if separator:
            parts.append([])
        elif double_quoted is not None:
            parts[-1].append(re.sub(r'\\(["\\])', r"\1", double_quoted))
        else:
            parts[-1].append(bare or single_quoted)
        position = token.end()
    return [words for words in parts if words]


def parse_step(text: str) -> tuple[Event, ...]:
    parts = split_words(text)
    if not parts:
        raise InputError("the step has no event")
    try:
        return tuple(_parse_event(words) for words in parts)
    except RouterError as error:
        raise InputError(str(error)) from None


def format_step(events: Iterable[Event]) -> str:
    return "; ".join(map(str, events))


def _numeric_options(event: str, words: list[str], names: Sequence[str]) -> dict[str, object]:
    """A value that is no number stays text, for the caller's check to refuse."""
    options: dict[str, object] = {}
    for word in words:
        name, has_value, text = word.partition("=")
        if name not in names or not has_value:
            hint = "" if name in names else suggest(name, names)
            raise InputError(f"expected '{SYNTAX[event]}', which has no {word!r}{hint}")
        if name in options:
            raise InputError(f"{name} is given twice in one '{event}'")
        if re.fullmatch(r"[0-9]{1,30}", text):
            options[name] = int(text)
        else:
            options[name] = float(text) if re.fullmatch(_DECIMAL, text) else text
    return options


def _cost(word: str) -> int:
    return check_cost(int(word) if re.fullmatch(r"-?[0-9]{1,30}", word) else word)


def _seconds(word: str) -> float:
    time = re.fullmatch(r"((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e-[0-9]{1,3})?)(\D*)", word)
    unit = SECONDS_IN.get(time[2].lower() or "s") if time else None
    if time is None or unit is None or (seconds := float(Decimal(time[1]) * unit)) > MAX_WAIT:
        raise InputError(f"wait takes 0 to {MAX_WAIT} seconds, such as 2, 0.5s or 5ms, not {word!r}")
    return seconds


def _parse_event(words: list[str]) -> Event:
    match words:
        case ["link", a, b, state] if state in LINK_STATES:
            return LinkChange(a, b, state)
        case ["link", a, b, *settings] if any("=" in word for word in settings):
            return LinkSetting(a, b, read_assignments(settings))
        case ["connect", a, b, cost, *settings] if "=" not in cost:
            return Connect(a, b, _cost(cost), read_assignments(settings))
        case ["connect", a, b, *settings]:
            return Connect(a, b, properties=read_assignments(settings))
        case ["cost", a, b, cost]:
            return CostChange(a, b, _cost(cost))
        case ["announce", router, prefix] | ["announce", router, prefix, "all"]:
            return Announce(router, canonical_prefix(prefix), len(words) == 4)
        case ["withdraw", router, prefix]:
            return Withdraw(router, canonical_prefix(prefix))
        case ["crash" | "restart" | "freeze" | "thaw" as action, router]:
            return RouterChange(action, router)
        case ["wait", time]:
            return Wait(_seconds(time))
        case ["serve", router, prefix, *options]:
            prefix, size = canonical_prefix(prefix), _numeric_options("serve", options, ["size"]).get("size")
            return Serve(router, prefix, None if size is None else check_size(prefix, size))
        case ["unserve", router, prefix]:
            return Unserve(router, canonical_prefix(prefix))
        case ["flow", router, prefix, *options]:
            prefix = canonical_prefix(prefix)
            return StartFlow(router, prefix, check_demand(_numeric_options("flow", options, Demand._fields)))
        case ["stop", router, prefix]:
            return StopFlow(router, canonical_prefix(prefix))
        case ["strategy", prefix, strategy]:
            return ChooseStrategy(canonical_prefix(prefix), check_strategy(strategy))
    if words[0] in SYNTAX:
        raise InputError(f"expected '{SYNTAX[words[0]]}', not {' '.join(map(quote, words))!r}")
    hint = suggest(words[0], SYNTAX) or f"; the events are {', '.join(SYNTAX)}"
    raise InputError(f"unknown event {words[0]!r}{hint}")
