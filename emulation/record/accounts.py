"""Holds the capture against the routers' own counters.

HELLOs never stop, so a step ends at a cut: for each router, as many frames as it had counted when it
last reported. Later frames wait for the next step.

One number for a router is not enough where a link has a queue, since its frames fall behind those of
the other links. Nor is it where a link has lost carrier, since the kernel then discards frames that it
had accepted. Such a router is cut port by port. A port starts a new epoch whenever its carrier
changes, and the frames from that epoch on must all arrive. Only earlier ones can have been discarded.

A step does not wait for a frame that is in a queue. It counts in the step in which it crosses its link.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

from emulation.model.wiring import Port, Wiring
from emulation.routers.interface import Routers
from router.codec import SENDER_EPOCH
from router.counts import Counts


def _as_in_a_frame(epoch: int) -> bytes:
    """These compare as the numbers do, so no frame needs decoding."""
    return epoch.to_bytes(8, "big")


class Cut:
    def __init__(self, counters: Mapping[str, Counts]) -> None:
        self.counters = dict(counters)
        self.owed: dict[str | Port, int] = {}  # the frames still to come
        self.sent: dict[Port, int] = {}  # for routers that are cut port by port
        self.epochs: dict[Port, bytes] = {}  # the first since each of those ports' carrier last changed
        self.queues: Mapping[Port, int] = {}  # the frames that were waiting when it was last looked at

    def is_complete(self, queues: Mapping[Port, int]) -> bool:
        """Whether every frame has come, but for those that may be in these queues."""
        self.queues = queues
        return all(frames <= self.queued(account) for account, frames in self.owed.items())

    def queued(self, account: str | Port) -> int:
        return (
            max(min(self.owed[account], self.queues.get(account, 0)), 0) if isinstance(account, Port) else 0
        )

    def admits(self, sender: Port, frame: bytes) -> bool:
        """Whether the frame belongs to the step that is ending. Ask once for each."""
        account: str | Port = sender if sender in self.epochs else sender.router
        if account not in self.owed or frame[SENDER_EPOCH] < self.epochs.get(sender, b""):
            return True
        if self.owed[account] <= 0:
            return False
        self.owed[account] -= 1
        return True


class Accounts:
    def __init__(self, routers: Routers, wiring: Wiring) -> None:
        self._routers = routers
        self._wiring = wiring
        self._by_router: defaultdict[str, Counts] = defaultdict(Counts)
        self._by_port: defaultdict[str, Counter[bytes]] = defaultdict(Counter)  # by address, then by epoch
        self._restarted: dict[str, bytes] = {}  # the first epoch of each router's present process
        self._excused: set[Port] = set()
        self._incomplete: set[str] = set()  # routers that lost frames, which have yet to be written off

    def enter(self, sender: Port, frame: bytes, times: int = 1) -> Counts:
        """Note a captured frame, and give the totals to count it in."""
        epoch = frame[SENDER_EPOCH]
        if self._restarted and epoch < self._restarted.get(sender.router, b""):
            return Counts()  # it waited in a queue while its sender was killed
        self._by_port[sender.mac][epoch] += times
        return self._by_router[sender.router]

    def forget(self, router: str, next_epoch: int) -> None:
        self._by_router.pop(router, None)
        self._incomplete.discard(router)
        for port in self._wiring.ports[router].values():
            self._by_port.pop(port.mac, None)
        self._restarted[router] = _as_in_a_frame(next_epoch)

    def excuse(self, ports: Iterable[Port]) -> None:
        """They lost carrier or overflowed, so frames of theirs may be missing when next compared."""
        self._excused.update(ports)

    def cut(self, counters: Mapping[str, Counts], queued: Iterable[Port]) -> Cut:
        cut = Cut(counters)
        by_port = sorted({port.router for port in (*self._excused, *queued)} & counters.keys())
        answers = self._routers.port_counts(by_port) if by_port else {}
        for router, (counts, ports) in answers.items():
            cut.counters[router] = counts
            for port, at in zip(self._wiring.ports[router].values(), ports, strict=True):
                cut.sent[port], first = at.frames, _as_in_a_frame(at.carrier_epoch)
                captured = sum(count for epoch, count in self._by_port[port.mac].items() if epoch >= first)
                cut.owed[port], cut.epochs[port] = at.since_carrier - captured, first
        for router in counters.keys() - answers.keys():
            cut.owed[router] = counters[router].all_frames - self._by_router[router].all_frames
        return cut

    def compare(self, cut: Cut) -> tuple[int, list[str]]:
        """How many frames are missing for a good reason, and every other disagreement."""
        missing = 0
        queued: Counter[str] = Counter()
        unexplained = set()
        for port, sent in cut.sent.items():
            by_epoch, waiting = self._by_port[port.mac], cut.queued(port)
            queued[port.router] += waiting
            if gap := sent - by_epoch.total() - waiting:
                if gap > 0 and port in self._excused:
                    missing += gap
                    self._incomplete.add(port.router)
                else:
                    unexplained.add(port.router)
                # Written off, so that only this step is blamed.
                lost = cut.owed[port] - waiting
                by_epoch[cut.epochs[port]] += lost
                by_epoch[b""] += gap - lost
            self._excused.discard(port)
        problems = []
        for router, own in cut.counters.items():
            captured = self._by_router[router]
            agrees = _lacks_only(queued[router], captured, own) if queued[router] else own == captured
            if router in unexplained or not (agrees or router in self._incomplete):
                problems.append(_disagreement(router, captured, own))
            if not agrees and queued[router]:
                self._incomplete.add(router)
            elif not agrees:
                self._by_router[router] = replace(own)
                self._incomplete.discard(router)
        return missing, problems


def _lacks_only(frames: int, captured: Counts, own: Counts) -> bool:
    lacking = own - captured
    return lacking.all_frames == frames and min(lacking.as_dict().values()) >= 0


def _disagreement(router: str, captured: Counts, own: Counts) -> str:
    columns = [column for column, gap in (captured - own).as_dict().items() if gap]
    details = ", ".join(f"{c} {getattr(captured, c)} against {getattr(own, c)}" for c in columns)
    return f"the capture and the counters of {router} disagree: {details or 'on the links that frames took'}"
