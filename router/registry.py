"""Finds a class by its *spec*: a built-in name or a user's file, and then any parameters.

    ils    ils:refresh=1800:lsa_delay=5    mine.py:period=10

A Registry does this for one base class: for protocols here, and for strategies and cache policies in ndn/.
"""

import re
from abc import ABCMeta
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from inspect import isabstract
from math import isfinite
from pathlib import Path
from typing import Any, Generic, Protocol, TypeVar, cast

from dnrp_common.user_code import UserFile, describe_error, read_once
from dnrp_common.wording import suggestion
from router.dnrp import Dnrp, LeanDnrp
from router.ils import Ils, LeanIls
from router.limits import RouterError
from router.protocol import RoutingProtocol

_PATTERNS = {
    bool: ("(?i:true|false)", "true or false"),
    int: ("-?[0-9]{1,30}", "a whole number"),
    float: (r"-?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?", "a number"),
    str: (r"[\w./+-]+", "a word of letters, digits and . / + - _"),
}


@dataclass(frozen=True)
class Spec:
    source: str  # a name, or a path
    given: Mapping[str, str] = field(default_factory=dict)  # the parameters, as typed

    @classmethod
    def parse(cls, text: str) -> "Spec":
        if text.endswith(".py") and (".py:" not in text or Path(text).is_file()):  # a path may hold a colon
            return cls(text)
        end = text.rindex(".py:") + len(".py") if ".py:" in text else len(text.partition(":")[0])
        given: dict[str, str] = {}
        for part in text[end:].split(":")[1:]:
            name, equals, value = part.partition("=")
            if not (name and equals):
                raise RouterError(f"{text!r}: write a parameter as NAME=VALUE, not as {part!r}")
            if name in given:
                raise RouterError(f"{text!r} sets {name} twice")
            given[name] = value
        return cls(text[:end], given)

    def __str__(self) -> str:
        return self.source + "".join(f":{name}={value}" for name, value in self.given.items())

    @property
    def file(self) -> Path | None:
        return Path(self.source) if self.source.endswith(".py") else None


class Parameterised(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def defaults(self) -> Mapping[str, Any]: ...


T = TypeVar("T", bound=Parameterised)
_Reader = Callable[[Path], UserFile]


class Registry(Generic[T]):
    def __init__(
        self,
        noun: str,
        base: type,
        built_in: Iterable[type[T]],
        try_out: Callable[[type[T]], object],
        reserved: Collection[str] | None = None,
    ) -> None:
        """`try_out` makes an instance. A user's class may not have a `reserved` name; by default, any built-in one."""
        self.noun = noun
        self.built_in: dict[str, type[T]] = {str(kind.name): kind for kind in built_in}
        self._base = base
        self._try_out = try_out
        self._reserved = self.built_in if reserved is None else reserved

    def load(self, spec: str) -> type[T]:
        """The class that a run uses. If the spec gives parameters, it is a subclass that holds them."""
        kind: type[T] = _load_once(self, spec)
        return kind

    def load_afresh(self, spec: str, read: _Reader = UserFile.read) -> type[T]:
        """Load a class from its files as they are now. This does not affect a network that is running."""
        parsed = Spec.parse(spec)
        kind = self.built_in.get(parsed.source) or self._load_file(parsed.source, read)
        if not parsed.given:
            return kind
        about: Any = kind
        try:
            values = {name: read_parameter(about, name, text) for name, text in parsed.given.items()}
            members = {"parameters": {**about.defaults, **values}, "__module__": kind.__module__}
            configured: type[T] = type(kind.__name__, (kind,), members)
            self._try_out(configured)  # so that it refuses a value now, and not in every router
        except ValueError as error:
            raise RouterError(f"{self.noun} {spec!r}: {error}") from None
        except (Exception, SystemExit) as error:
            raise RouterError(describe_error(Path(parsed.source), error)) from None
        return configured

    def _load_file(self, file: str, read: _Reader) -> type[T]:
        if not file.endswith(".py") or not Path(file).is_file():
            names = ", ".join(self.built_in)
            raise RouterError(f"unknown {self.noun} {file!r}: give {names} or the path of a .py file")
        try:
            module = read(Path(file).absolute()).run()
        except (Exception, SystemExit) as error:
            raise RouterError(describe_error(Path(file), error)) from None
        found = [
            value
            for value in vars(module).values()
            if isinstance(value, ABCMeta)
            and issubclass(value, self._base)
            and value.__module__ == module.__name__
        ]
        if len(found) != 1:
            raise RouterError(
                f"{file} must define exactly one {self._base.__name__}, and defines {len(found)}"
            )
        kind: Any = found[0]
        if isabstract(kind):
            raise RouterError(f"{file}: {kind.__name__} lacks {', '.join(sorted(kind.__abstractmethods__))}")
        name = vars(kind).get("name")
        if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][\w-]*", name) or name in self._reserved:
            raise RouterError(
                f"{file}: {kind.__name__} needs a `name` of its own, in letters, digits and '-'"
            )
        return cast(type[T], kind)


@cache
def _load_once(registry: Registry[Any], spec: str) -> type:
    return registry.load_afresh(spec, read_once)


def forget_protocol_files() -> None:
    """Call before a new run: in a notebook, the user may have edited a file since the last."""
    read_once.cache_clear()
    _load_once.cache_clear()
    _load_snapshot.cache_clear()


def _try_protocol(kind: type[RoutingProtocol]) -> None:
    """Make an instance outside any topology. If it needs a router's attributes, only a real router can tell."""
    arguments: tuple[Any, ...] = "trial", 1
    protocol = kind.__new__(kind, *arguments)
    try:
        kind.__init__(protocol, *arguments)
    except Exception:
        if "attributes" not in vars(protocol):  # reading them puts them there
            raise


PROTOCOLS: Registry[RoutingProtocol] = Registry(
    "protocol",
    RoutingProtocol,
    (Dnrp, LeanDnrp, Ils, LeanIls),
    _try_protocol,
    # A user's protocol may have the name of a later built-in one, since it may be the older of the two.
    reserved=("dnrp", "dnrp-lean", "ils"),
)
BUILT_IN, load_protocol, load_afresh = PROTOCOLS.built_in, PROTOCOLS.load, PROTOCOLS.load_afresh


def load_version(spec: str, file: UserFile | None) -> type[RoutingProtocol]:
    """Load a protocol from this snapshot of its file, whatever the file holds by now. None is the run's own."""
    return _load_snapshot(spec, file) if file else load_protocol(spec)


@cache
def _load_snapshot(spec: str, file: UserFile) -> type[RoutingProtocol]:
    return load_afresh(str(replace(Spec.parse(spec), source=str(file.path))), lambda _: file)


def defaults_of(protocol: Parameterised) -> dict[str, Any]:
    """The parameters that a spec can set. An older protocol may use `defaults` for something else."""
    defaults = protocol.defaults if isinstance(protocol.defaults, Mapping) else {}
    return {
        name: value
        for name, value in defaults.items()
        if isinstance(name, str) and name.isidentifier() and type(value) in _PATTERNS
    }


def parameters_of(spec: str) -> dict[str, Any]:
    """Every parameter's value, given or not."""
    protocol, given = load_protocol(spec), Spec.parse(spec).given
    return defaults_of(protocol) | {name: read_parameter(protocol, name, given[name]) for name in given}


def read_parameter(protocol: Parameterised, name: str, text: str) -> Any:
    defaults = defaults_of(protocol)
    if name not in defaults:
        known = f"; its parameters are {', '.join(defaults)}" if defaults else "; it has none"
        raise RouterError(
            f"{protocol.name} has no parameter {name!r}{suggestion(name, list(defaults)) or known}"
        )
    kind = type(defaults[name])
    pattern, expected = _PATTERNS[kind]
    if not re.fullmatch(pattern, text) or (kind is float and not isfinite(float(text))):
        raise RouterError(f"{name} must be {expected}, not {text!r}")
    return text.lower() == "true" if kind is bool else kind(text)
