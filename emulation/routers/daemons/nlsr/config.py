"""The configuration files of NFD and NLSR.

A router appears in them by its number, and a prefix as its canonical URI, in which every character
that means something to their parser is escaped. So nothing that a user typed reaches them as it is.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from dnrp_common.errors import InputError
from router.names import canonical_prefix, to_components

NETWORK, SITE, ROUTERS = "/ndn", "/site", "/%C1.Router"
_OWN_NAMES = (NETWORK + SITE, "/localhost", "/localhop")
_MOST_COMPONENTS = 32  # in an entry of NFD's FIB
_DIGESTS = (1, 2)  # the types of name component that stand for a packet's hash

_Section = Sequence[tuple[str, "str | int | _Section"]]
_TRUST_ANYONE: _Section = [("trust-anchor", [("type", "any")])]


class Timer(NamedTuple):
    default: int  # these are NLSR's own, in seconds
    least: int
    most: int


TIMERS = {
    "hello": Timer(60, 30, 90),
    "lsa_delay": Timer(10, 5, 30),
    "route_delay": Timer(15, 0, 15),
    "refresh": Timer(1800, 240, 7200),
}


class Neighbour(NamedTuple):
    number: int
    mac: str
    cost: int


def check_timers(timers: Mapping[str, float]) -> None:
    for name, (_, least, most) in TIMERS.items():
        if not least <= timers[name] <= most or timers[name] % 1:
            raise ValueError(
                f"nlsr takes whole seconds from {least} to {most} for {name}, not {timers[name]:g}"
            )


def is_own_name(name: str) -> bool:
    """Whether NLSR or NFD uses it for their own packets."""
    return any(f"{name}/".startswith(f"{own}/") for own in _OWN_NAMES)


def check_prefix(prefix: str) -> str:
    """Its canonical URI, if NLSR can route it."""
    uri = canonical_prefix(prefix)
    components = to_components(uri)
    if is_own_name(uri):
        raise InputError(f"nlsr cannot route {uri}: it keeps {', '.join(_OWN_NAMES)} for itself")
    if not 1 <= len(components) <= _MOST_COMPONENTS or any(kind in _DIGESTS for kind, _ in components):
        raise InputError(
            f"nlsr cannot route {uri}: it takes 1 to {_MOST_COMPONENTS} components, and no digest"
        )
    return uri


def check_prefixes(prefixes: Collection[str]) -> None:
    for prefix in prefixes:
        shorter = check_prefix(prefix)
        while shorter := shorter.rpartition("/")[0]:
            if shorter in prefixes:
                raise InputError(
                    f"nlsr cannot route both {shorter} and {prefix}: NFD would add the next hops of the first "
                    "to the second, and those need not lead to its anchor"
                )


def router_name(number: int) -> str:
    return f"{NETWORK}{SITE}{ROUTERS}/r{number}"


def face_uri(mac: str) -> str:
    return f"ether://[{mac}]"


def nfd_config(socket: Path) -> str:
    """NFD logs every change of its FIB, and has no faces but its socket and those that it is told to make."""
    privileges = [(name, "") for name in ("faces", "fib", "cs", "strategy-choice")]
    return _text(
        [
            ("log", [("default_level", "WARN"), ("FibManager", "TRACE"), ("FaceTable", "INFO")]),
            (
                "face_system",
                [("unix", [("path", _quoted(socket))]), ("ether", [("listen", "no"), ("mcast", "no")])],
            ),
            ("authorizations", [("authorize", [("certfile", "any"), ("privileges", privileges)])]),
            ("rib", [("localhost_security", _TRUST_ANYONE)]),
        ]
    )


def nlsr_config(
    number: int,
    neighbours: Iterable[Neighbour],
    prefixes: Iterable[str],
    timers: Mapping[str, float],
    state: Path,
    has_prefix_costs: bool = True,
) -> str:
    """NLSR signs its packets, and checks no signature. Up to release 24.08 its prefixes have no costs."""
    general: _Section = [
        ("network", NETWORK),
        ("site", SITE),
        ("router", f"{ROUTERS}/r{number}"),
        ("lsa-refresh-time", int(timers["refresh"])),
        ("state-dir", _quoted(state)),
    ]
    adjacencies: _Section = [
        ("hello-interval", int(timers["hello"])),
        ("adj-lsa-build-interval", int(timers["lsa_delay"])),
        *(("neighbor", _adjacency(neighbour)) for neighbour in neighbours),
    ]
    uris = map(check_prefix, prefixes)
    return _text(
        [
            ("general", general),
            ("neighbors", adjacencies),
            ("fib", [("routing-calc-interval", int(timers["route_delay"]))]),
            ("advertising", [(uri, 0) if has_prefix_costs else ("prefix", uri) for uri in uris]),
            ("security", [("validator", _TRUST_ANYONE), ("prefix-update-validator", _TRUST_ANYONE)]),
        ]
    )


def _adjacency(peer: Neighbour) -> _Section:
    return [("name", router_name(peer.number)), ("face-uri", face_uri(peer.mac)), ("link-cost", peer.cost)]


def _quoted(path: Path) -> str:
    return '"' + str(path).replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'


def _text(section: _Section) -> str:
    return "".join(f"{line}\n" for line in _lines(section))


def _lines(section: _Section) -> Iterator[str]:
    """Boost's INFO format."""
    for key, value in section:
        if isinstance(value, str | int):
            yield f"{key} {value}".rstrip()
        else:
            yield from (key, "{", *(f"  {line}" for line in _lines(value)), "}")
