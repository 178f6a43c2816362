"""Hears from every router, over its control socket, each time its state for one prefix changes."""

import json
import selectors
import socket
import time

from emulation.shell.live import ANSWER_SECONDS, LiveRun
from router.control import Json

_POLL_SECONDS = 0.05


class StateChanges:
    def __init__(self, run: LiveRun, prefix: str) -> None:
        """Returns once the routers have reported their present state, so no later change can be missed."""
        self._run = run
        self._prefix = prefix
        self._selector = selectors.DefaultSelector()
        self._unfinished_lines: dict[str, bytes] = {}  # for each router that is connected
        self._last: dict[str, Json] = {}
        self._connect()
        give_up_at = time.monotonic() + ANSWER_SECONDS
        while time.monotonic() < give_up_at and any(
            router not in self._last and router not in run.frozen for router in self._unfinished_lines
        ):
            self._read(_POLL_SECONDS)

    def take(self) -> list[Json]:
        """The changes since the last call, as entries of a trace."""
        changes = self._read(0)
        self._connect()  # to routers that have restarted
        return changes

    def close(self) -> None:
        for key in list(self._selector.get_map().values()):
            self._disconnect(key)
        self._selector.close()

    def _connect(self) -> None:
        request = json.dumps({"command": "monitor", "prefixes": [self._prefix]}).encode() + b"\n"
        for router in self._run.wiring.routers:
            if router not in self._unfinished_lines:
                connection = socket.socket(socket.AF_UNIX, socket.SOCK_STREAM | socket.SOCK_NONBLOCK)
                try:
                    connection.connect(str(self._run.control_socket(router)))
                    connection.send(request, socket.MSG_NOSIGNAL)
                except OSError:  # it has crashed
                    connection.close()
                else:
                    self._unfinished_lines[router] = b""
                    self._selector.register(connection, selectors.EVENT_READ, (router, connection))

    def _disconnect(self, key: selectors.SelectorKey) -> None:
        router, connection = key.data
        self._selector.unregister(connection)
        connection.close()
        del self._unfinished_lines[router]
        self._last[router] = _state({})

    def _read(self, timeout: float) -> list[Json]:
        changes = []
        for key, _ in self._selector.select(timeout):
            router, connection = key.data
            data, is_open = _receive(connection)
            *lines, self._unfinished_lines[router] = (self._unfinished_lines[router] + data).split(b"\n")
            for report in map(json.loads, lines):
                if "error" in report:  # a router of an older release
                    self._last[router] = _state({})
                    continue
                state = _state(report["routes"][self._prefix])
                if _is_worth_showing(self._last.get(router, state), state):
                    changes.append(
                        {"kind": "STATE", "time_ns": report["time_ns"], "router": router, "content": state}
                    )
                self._last[router] = state
            if not is_open:
                self._disconnect(key)
        return changes


def _receive(connection: socket.socket) -> tuple[bytes, bool]:
    """All that is waiting, and whether the connection is still open."""
    data = b""
    try:
        while more := connection.recv(2**16):
            data += more
    except OSError as error:
        return data, isinstance(error, BlockingIOError)
    return data, False


def _state(route: Json) -> Json:
    """A protocol without states or a successor, such as ILS, still has a distance and a best next hop."""
    awaited = route.get("awaited")  # in a user's protocol, this key could mean anything
    return {
        "state": route.get("state"),
        "awaited": list(map(str, awaited)) if isinstance(awaited, list | tuple) else [],
        "distance": route.get("distance"),
        "feasible_distance": route.get("feasible_distance"),
        "successor": route.get("successor", next(iter(route.get("next_hops", [])), None)),
        "anchor": route.get("anchor") or None,
    }


def _is_worth_showing(before: Json, after: Json) -> bool:
    """A shorter list of awaited neighbours is not reported, since the trace shows each REPLY anyway."""
    if (before["state"] or 0) != (after["state"] or 0):
        return True
    return any(router not in before["awaited"] for router in after["awaited"]) or any(
        before[key] != after[key] for key in ("distance", "feasible_distance", "successor", "anchor")
    )
