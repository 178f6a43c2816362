"""Control clients that have asked to hear of every change to some routes."""

import json
from dataclasses import dataclass
from time import time_ns

from router import control
from router.daemon.streams import ClientStream
from router.engine import Engine
from router.limits import RouterError


@dataclass
class _Monitor:
    client: ClientStream
    request: control.Json
    told: control.Json


class Monitors:
    def __init__(self) -> None:
        self._monitors: list[_Monitor] = []
        self._inputs = 0

    def add(self, client: ClientStream, request: control.Json, answer: control.Json) -> None:
        self._monitors.append(_Monitor(client, request, answer["routes"]))

    def tell_changes(self, engine: Engine) -> None:
        """Call it after a flush and before sending, so that a change is stamped before its frames."""
        if not self._monitors or engine.inputs == self._inputs:
            return
        self._inputs = engine.inputs
        self._monitors = [monitor for monitor in self._monitors if not monitor.client.closed]
        for monitor in self._monitors:
            report = report_routes(engine, monitor.request, 0.0)
            if report["routes"] != monitor.told:
                monitor.told = report["routes"]
                monitor.client.write(json.dumps(report).encode() + b"\n")


def report_routes(engine: Engine, request: control.Json, now: float) -> control.Json:
    """The answer to `routes`, with the time on the clock that stamps captured frames."""
    if "prefixes" not in request:
        raise RouterError('monitor needs "prefixes"')
    return {"time_ns": time_ns(), **control.COMMANDS["routes"](engine, request, now)}
