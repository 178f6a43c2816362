"""What each router forwarded and dropped in each step, and warnings where a router was overloaded."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace

from dnrp_common.wording import examples
from emulation.routers.interface import Status
from router.control import Json
from router.ndn.flow import LATE_AFTER

_ROUTING_SOCKET_FULL = "routing_socket_full"
_MACHINE_LIMITS = "The results show this machine's limits as well as the network's."
# The signs of overload, and the warning for each.
_OVERLOADS = {
    "socket_full": "{count} NDN frames were dropped at the full socket of {routers}. " + _MACHINE_LIMITS,
    _ROUTING_SOCKET_FULL: "{count} routing frames were dropped at the full socket of {routers}. "
    + _MACHINE_LIMITS,
    "send_buffer_full": "{count} NDN frames found the send buffer of {routers} full before their link's queue "
    "was. Run with sudo, or raise the sysctl net.core.wmem_max.",
    "late": f"{{count}} NDN frames waited over {LATE_AFTER} s at {{routers}}, which was too busy or frozen. "
    "The latencies and timeouts include that wait.",
    "overdue": "{count} Interests of flows expired unsent at {routers}, which was too busy or frozen.",
    "pit_full": "{count} Interests were Nacked at {routers}, whose table of pending Interests was full.",
    "application_full": "{count} applications at {routers} were disconnected for not reading their sockets.",
}


@dataclass(frozen=True)
class ForwarderStep:
    step: int
    router: str
    interests_in: int
    interests_out: int
    data_in: int
    data_out: int
    nacks_in: int
    nacks_out: int
    cache_hits: int
    aggregated: int
    rerouted: int
    expired: int
    late: int  # frames that waited long in the socket; they were still forwarded
    drops: int  # of every cause; the commonest follow
    socket_full: int
    not_sent: int
    overdue: int
    pit_full: int
    no_adjacency: int
    incomplete: int
    duplicate_nonce: int
    unsolicited: int


_COUNTS = [field.name for field in fields(ForwarderStep) if field.name not in ("step", "router")]


class ForwarderLog:
    def __init__(self) -> None:
        self.rows: list[ForwarderStep] = []
        self._totals: defaultdict[str, dict[str, int]] = defaultdict(dict)  # as each router last reported
        self._increase: defaultdict[str, Counter[str]] = defaultdict(Counter)  # in this step
        self._overloads: defaultdict[str, Counter[str]] = defaultdict(Counter)  # by cause and router

    def note_forwarders(self, answers: Mapping[str, Json]) -> None:
        for router, answer in answers.items():
            dropped = answer["dropped"]
            self._note(router, {**answer["counters"], **dropped, "drops": sum(dropped.values())})

    def note_statuses(self, statuses: Mapping[str, Status]) -> None:
        for router, status in statuses.items():
            if dropped := status.socket_drops:
                self._note(router, {_ROUTING_SOCKET_FULL: dropped})

    def forget(self, router: str) -> None:
        """The router was killed, and will count from zero again."""
        self._totals.pop(router, None)

    def end_step(self, step: int, routers: Iterable[str]) -> list[str]:
        """Add a row for each of these routers, and return the step's warnings."""
        self.rows += [
            ForwarderStep(step, router, *(self._increase[router][name] for name in _COUNTS))
            for router in routers
        ]
        return self._take_warnings()

    def extend_last_step(self) -> None:
        """Add to the last step's rows whatever has been counted since it ended."""
        for at in range(len(self.rows) - 1, -1, -1):
            row = self.rows[at]
            if row.step != self.rows[-1].step:
                break
            increase = self._increase[row.router]
            self.rows[at] = replace(row, **{name: getattr(row, name) + increase[name] for name in _COUNTS})
        self._take_warnings()

    @property
    def warnings(self) -> list[str]:
        """For all steps together."""
        return _describe(self._overloads)

    def _note(self, router: str, totals: dict[str, int]) -> None:
        for name, total in totals.items():
            self._increase[router][name] += total - self._totals[router].get(name, 0)
        self._totals[router].update(totals)

    def _take_warnings(self) -> list[str]:
        overloads = {
            cause: Counter(
                {router: increase[cause] for router, increase in self._increase.items() if increase[cause]}
            )
            for cause in _OVERLOADS
        }
        self._increase.clear()
        for cause, by_router in overloads.items():
            self._overloads[cause] += by_router
        return _describe(overloads)


def _describe(overloads: Mapping[str, Counter[str]]) -> list[str]:
    return [
        _OVERLOADS[cause].format(
            count=f"{by_router.total():,}", routers=examples(router for router, _ in by_router.most_common())
        )
        for cause, by_router in overloads.items()
        if by_router
    ]
