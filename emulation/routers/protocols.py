"""Every protocol that a network can run: those of the testbed's own router, and real daemons."""

from typing import Any

from emulation.routers.daemons.adapter import Daemon
from emulation.routers.daemons.bird import Babel, Ospf
from emulation.routers.daemons.nlsr.adapter import Nlsr
from emulation.routers.decoding import Classifier
from router import registry
from router.limits import RouterError
from router.protocol import RoutingProtocol
from router.registry import Spec, read_parameter

DAEMONS: dict[str, type[Daemon]] = {daemon.name: daemon for daemon in (Ospf, Babel, Nlsr)}
NAMES = (*registry.BUILT_IN, *DAEMONS)

AnyProtocol = type[RoutingProtocol] | Daemon


def load_protocol(spec: str) -> AnyProtocol:
    parsed = Spec.parse(spec)
    if not parsed.file and parsed.source not in NAMES:
        raise RouterError(
            f"unknown protocol {parsed.source!r}: give {', '.join(NAMES)} or the path of a .py file"
        )
    return load_daemon(spec) or registry.load_protocol(spec)


def load_daemon(spec: str) -> Daemon | None:
    """A new adapter, or None if the spec names no daemon."""
    parsed = Spec.parse(spec)
    if not (daemon := DAEMONS.get(parsed.source)):
        return None
    try:
        given = {name: read_parameter(daemon, name, text) for name, text in parsed.given.items()}
        return daemon({**daemon.defaults, **given})
    except ValueError as error:
        raise RouterError(f"protocol {spec!r}: {error}") from None


def parameters_of(spec: str) -> dict[str, Any]:
    """Every parameter's value, given or not."""
    daemon = load_daemon(spec)
    return dict(daemon.parameters) if daemon else registry.parameters_of(spec)


def classifiers() -> list[Classifier]:
    """For a capture, which does not say what ran."""
    return [daemon.classifier() for daemon in DAEMONS.values()]
