"""One router's routes and neighbours, read from the logs of its NFD and its NLSR.

NFD cannot be asked to report changes of its FIB, but it logs each with the time. It also logs the
faces, which are its links: a face that is destroyed takes its next hops along without a word of them.
NLSR logs whether each neighbour answers its hellos.
"""

import re
from collections.abc import Mapping
from contextlib import suppress

from emulation.routers.daemons.nlsr.config import is_own_name
from router.limits import RouterError
from router.names import canonical_prefix
from router.protocol import Route

NLSR_LOG_LEVELS = "nlsr.*=WARN:nlsr.HelloProtocol=DEBUG"

_LINE = re.compile(r"(\d+\.\d+) +[A-Z]+: \[(?:nfd\.FibManager|nfd\.FaceTable|nlsr\.HelloProtocol)\] (.*)")
# Up to release 24.07, NFD writes "fib/add-nexthop(...): OK".
_HOP = re.compile(r"(?:fib/)?(?:add|remove)-nexthop\((/[^,]*),(\d+)(?:,(\d+))?\)(?::| ->) OK")
_FACE = re.compile(r"(Added|Removed) face id=(\d+) remote=(\S+)")
_ANSWERED = re.compile(r"Data validation successful for INFO\(name\): (\S+?)/nlsr/INFO/")
_GIVEN_UP = re.compile(r"Neighbor: (\S+) status changed to INACTIVE")
_LISTED_HOP = re.compile(r"faceid=(\d+) \(cost=(\d+)\)")


class LoggedState:
    def __init__(self) -> None:
        # The router behind each face's URI, and behind each router name. The caller fills it in.
        self.peers: dict[str, str] = {}
        self.services: set[str] = set()  # the names under /localhost that programs have registered
        self.neighbours: set[str] = set()  # those that answer
        self.neighbours_changed_at = 0.0
        self._faces: dict[int, str] = {}  # the neighbour behind each
        self._costs: dict[str, dict[int, int]] = {}  # of each prefix, through each face

    def read(self, line: str) -> list[tuple[float, str, Route | None]]:
        """The prefixes that the line concerns, each between the wall clock's time and its route."""
        if not (parts := _LINE.match(line)):
            return []
        time, message = float(parts[1]), parts[2]
        self._read_hello(time, message)
        return [(time, prefix, self._route(self._costs[prefix])) for prefix in self._read_fib(message)]

    def hops(self) -> list[tuple[str, int, int]]:
        """Each next hop to a neighbour: its prefix, face and cost."""
        return [
            (prefix, face, cost)
            for prefix, costs in self._costs.items()
            for face, cost in costs.items()
            if face in self._faces
        ]

    def listed_routes(self, listing: str) -> dict[str, Route]:
        """The routes in what `nfdc fib list` prints."""
        routes = {}
        for name, _, hops in (line.strip().partition(" nexthops=") for line in listing.splitlines()):
            costs = {int(face): int(cost) for face, cost in _LISTED_HOP.findall(hops)}
            if (route := self._route(costs)) and (prefix := _prefix(name)):
                routes[prefix] = route
        return routes

    def _read_hello(self, time: float, message: str) -> None:
        answered = _ANSWERED.match(message)
        found = answered or _GIVEN_UP.match(message)
        if found and (peer := self.peers.get(found[1])) and (peer in self.neighbours) != bool(answered):
            self.neighbours ^= {peer}
            self.neighbours_changed_at = time

    def _read_fib(self, message: str) -> list[str]:
        hop = _HOP.match(message)
        if hop and hop[3] and hop[1].startswith("/localhost/"):
            self.services.add(hop[1])
        if hop and (prefix := _prefix(hop[1])):
            costs = self._costs.setdefault(prefix, {})
            if hop[3]:
                costs[int(hop[2])] = int(hop[3])
            else:
                costs.pop(int(hop[2]), None)
            return [prefix]
        if (face := _FACE.match(message)) and face[3] in self.peers:
            if face[1] == "Added":
                self._faces[int(face[2])] = self.peers[face[3]]
            else:  # no later face gets its number
                self._faces.pop(int(face[2]), None)
                return list(self._costs)
        return []

    def _route(self, costs: Mapping[int, int]) -> Route | None:
        """Faces to local applications are left out. Names break ties, as in the testbed's own protocols."""
        hops = sorted((cost, self._faces[face]) for face, cost in costs.items() if face in self._faces)
        return Route(hops[0][0], "", tuple(peer for _, peer in hops)) if hops else None


def _prefix(name: str) -> str | None:
    """NFD spells some names in another way, and a user can give it names that the testbed does not take."""
    with suppress(RouterError):
        return None if is_own_name(name) else canonical_prefix(name)
    return None
