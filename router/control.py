"""The control language: one JSON object in, one out. The daemon's socket and the simulator both speak it."""

import re
from collections.abc import Callable
from typing import Any

from router import fast_json
from router.engine import Engine
from router.limits import RouterError, check_cost
from router.link import LinkProperties
from router.names import canonical_prefix
from router.settings import PortSettings

Json = dict[str, Any]
Handler = Callable[[Engine, Json, float], Json]

_EXAMPLES = 5  # unsettled prefixes named in a status
_MAX_TIMER_FACTOR = 1000
_LEAST_RETRANSMIT, _MOST_SECONDS = 0.001, 10**6
# What a request may say of a link, and the largest value of each.
_LINK_LIMITS = {
    "delay": _MOST_SECONDS,
    "jitter": _MOST_SECONDS,
    "loss": 1,
    "duplicate": 1,
    "reorder": 1,
    "bw": 10**12,
    "queue": 10**8,
}


def parse_request(line: bytes) -> Json:
    try:
        request = fast_json.loads(line)
    except (ValueError, RecursionError):
        raise RouterError("a request is one line of JSON") from None
    if not isinstance(request, dict):
        raise RouterError('a request is an object, such as {"command": "status"}')
    return request


def execute(engine: Engine, request: Json, now: float, extra: dict[str, Handler] | None = None) -> Json:
    """Carry out a request, or raise RouterError. The caller flushes the engine before and after."""
    handlers = {**COMMANDS, **extra} if extra else COMMANDS
    command = request.get("command")
    if not isinstance(command, str) or command not in handlers:
        raise RouterError(f"unknown command; the commands are {', '.join(handlers)}")
    return handlers[command](engine, request, now)


def _prefixes(request: Json) -> list[str]:
    prefixes = request.get("prefixes")
    if not isinstance(prefixes, list) or not all(isinstance(prefix, str) for prefix in prefixes):
        raise RouterError('"prefixes" must be a list of names')
    return [canonical_prefix(prefix) for prefix in prefixes]


def _port(engine: Engine, request: Json) -> int:
    ports = engine.settings.ports
    for number, port in enumerate(ports):
        if request.get("interface") in (port.interface, port.alias or port.interface):
            return number
    raise RouterError(f'"interface" must be one of {", ".join(port.interface for port in ports)}')


def _number(request: Json, key: str, default: float, least: float, most: float) -> Any:
    value = request.get(key, default)
    if type(value) not in (int, float) or not least <= value <= most:
        raise RouterError(f'"{key}" must be a number from {least} to {most}')
    return value


def _with_properties(link: LinkProperties, request: Json) -> LinkProperties:
    given = {key: _number(request, key, getattr(link, key), 0, most) for key, most in _LINK_LIMITS.items()}
    return LinkProperties(**given)


def _flag(request: Json, key: str) -> bool:
    value = request.get(key, False)
    if not isinstance(value, bool):
        raise RouterError(f'"{key}" must be true or false')
    return value


def _status(engine: Engine, request: Json, now: float) -> Json:
    return {
        "router": engine.settings.name,
        "protocol": engine.protocol.name,
        "inputs": engine.inputs,
        "last_input_at": engine.last_input_at,
        "unsettled": engine.driver.ask("unsettled")[:_EXAMPLES],
        "waiting_for": [port.neighbour for port in engine.ports if port.sender.backlog or port.probing],
        "epochs": {name: adjacency.epochs for name, adjacency in engine.neighbours.items()},
        "traffic": engine.sent_counts.as_dict(),
        "operations": engine.protocol.operations,
        "registered": sorted(engine.registered),
        "timeouts": engine.timeouts,
        "dropped": dict(engine.dropped),
        "refused_prefixes": engine.protocol.refused_prefixes,
        "postponed": engine.driver.postponed,
        "period": engine.driver.period,
        "routine": _routine(engine) if engine.protocol.periodic else None,
        "state": engine.driver.state_size(),
        "metrics": engine.driver.ask("metrics"),
    }


def _routine(engine: Engine) -> Json:
    """The part of a periodic protocol's work that no event caused."""
    return {
        "operations": engine.driver.routine_operations,
        "last_event_at": engine.last_event_at,
    }


def _neighbours(engine: Engine, request: Json, now: float) -> Json:
    return {
        "neighbours": [
            {
                "interface": link.interface,
                "neighbour": port.neighbour or None,
                "carrier": port.carrier,
                "up": port.up,
                "cost": port.cost,
                "backlog": port.sender.backlog,
                "mtu": port.mtu,
            }
            for link, port in zip(engine.settings.ports, engine.ports, strict=True)
        ]
    }


def _table(engine: Engine, request: Json, now: float) -> Json:
    return {"table": [[route, " ".join(prefixes)] for route, prefixes in engine.driver.ask("routes")]}


def _routes(engine: Engine, request: Json, now: float) -> Json:
    ask = engine.driver.ask
    if "prefixes" in request:
        wanted = _prefixes(request)
    else:
        wanted = sorted({*ask("unsettled"), *(p for _, prefixes in ask("routes") for p in prefixes)})
    routes = {}
    for prefix in wanted:
        route = ask("route", prefix)
        routes[prefix] = {**(route._asdict() if route else {"distance": None}), **ask("explain", prefix)}
    return {"routes": routes}


def _trees(engine: Engine, request: Json, now: float) -> Json:
    return {"trees": {prefix: branch._asdict() for prefix, branch in engine.driver.ask("trees").items()}}


def _announce(engine: Engine, request: Json, now: float) -> Json:
    engine.announce(_prefixes(request), _flag(request, "all"))
    return {}


def _withdraw(engine: Engine, request: Json, now: float) -> Json:
    engine.withdraw(_prefixes(request))
    return {}


def _cost(engine: Engine, request: Json, now: float) -> Json:
    engine.set_cost(_port(engine, request), check_cost(request.get("cost")))
    return {}


def _link(engine: Engine, request: Json, now: float) -> Json:
    port, settings = _port(engine, request), engine.settings
    retransmit = settings.retransmit
    if "retransmit" in request:
        retransmit = _number(request, "retransmit", retransmit, _LEAST_RETRANSMIT, _MOST_SECONDS)
    engine.set_link(port, _with_properties(settings.ports[port].link, request), retransmit)
    return {}


def _connect(engine: Engine, request: Json, now: float) -> Json:
    """The driver sees the new port, and gives it carrier once an interface of that name has it."""
    interface, alias, mac = request.get("interface"), request.get("alias", ""), request.get("mac")
    if (
        not isinstance(interface, str)
        or not isinstance(alias, str)
        or not re.fullmatch("[!-~]{1,15}", interface)
    ):
        raise RouterError('"interface" and "alias" must be names of an interface')
    if any(interface in (port.interface, port.alias) for port in engine.settings.ports):
        raise RouterError(f"{engine.settings.name} already uses {interface}")
    if not isinstance(mac, str) or not re.fullmatch("([0-9a-f]{2}:){5}[0-9a-f]{2}", mac):
        raise RouterError('"mac" must be an address such as 02:00:00:00:00:01')
    link = _with_properties(LinkProperties(), request)
    engine.add_port(PortSettings(interface, mac, check_cost(request.get("cost", 1)), link=link, alias=alias))
    return {}


def _sent(engine: Engine, request: Json, now: float) -> Json:
    ports = [
        {
            "frames": port.frames_sent,
            "since_carrier": port.frames_sent - port.sent_before_carrier,
            "carrier_epoch": port.carrier_epoch,
        }
        for port in engine.ports
    ]
    return {"traffic": engine.sent_counts.as_dict(), "ports": ports}


def _deaf(engine: Engine, request: Json, now: float) -> Json:
    engine.impairments[_port(engine, request)].deaf = _flag(request, "deaf")
    return {}


def _probe(engine: Engine, request: Json, now: float) -> Json:
    engine.probe(_port(engine, request), now)
    return {}


def _stretch_timers(engine: Engine, request: Json, now: float) -> Json:
    timer_factor = request.get("factor")
    if type(timer_factor) is not int or not 1 <= timer_factor <= _MAX_TIMER_FACTOR:
        raise RouterError(f'"factor" must be a whole number from 1 to {_MAX_TIMER_FACTOR}')
    engine.set_timer_factor(timer_factor)
    return {}


COMMANDS: dict[str, Handler] = {
    "status": _status,
    "neighbours": _neighbours,
    "table": _table,
    "routes": _routes,
    "trees": _trees,
    "announce": _announce,
    "withdraw": _withdraw,
    "cost": _cost,
    "link": _link,
    "connect": _connect,
    "sent": _sent,
    "deaf": _deaf,
    "probe": _probe,
    "stretch": _stretch_timers,
    "slack": _stretch_timers,  # its name in release 0.1
}
