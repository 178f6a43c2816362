"""Writes and counts a running network's frames, one step at a time."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from dnrp_common.errors import RunFailed
from emulation.backend import Backend, Captured
from emulation.model.wiring import Port, Wiring
from emulation.record.accounts import Accounts, Cut
from emulation.record.pcapng import Interface, Mark, Writer
from emulation.record.tally import Tally, is_routing
from router.counts import Counts

_STRAGGLER_SECONDS = 2.0  # the kernel may hand over a frame a little after `send` has returned
_LONGEST_WAIT = 600.0  # for a frame that is still in a queue


class StepCount(NamedTuple):
    counts: Counts
    senders: set[str]  # of messages
    drops: Counter[Port]  # by full queues; NDN frames too
    uncaptured: int  # counted by a router, and then discarded by a link that lost carrier or overflowed
    congested: bool  # whether a queue has dropped frames, or holds several
    problems: list[str]


def _interface(a: Port, b: Port) -> Interface:
    return Interface(f"{a.router} - {b.router}", {a.mac: a.router, b.mac: b.router})


class Recorder:
    def __init__(self, backend: Backend, wiring: Wiring, path: Path | None) -> None:
        self.step = Counts()
        self.senders: set[str] = set()  # of messages, in this step
        self._involved: set[str] = set()
        self._backend = backend
        self._tally = Tally()
        self._accounts = Accounts(backend, wiring)
        self._drops: Counter[Port] = Counter()  # up to the last step
        self._held: list[Captured] = []
        self._links, self._described = wiring.links, len(wiring.links)  # `connect` adds to them
        self._writer = Writer(path, [_interface(*ends) for ends in wiring.links]) if path else None

    def record(self, cut: Cut | None = None) -> bool:
        """Take in new frames. True if any of them carried or acknowledged a message."""
        busy_before = self.step.all_frames - self.step.hellos
        frames, self._held = self._held + self._backend.take_frames(), []
        packets = []
        for captured in frames:
            time_ns, sender, data = captured
            if is_routing(data):
                self._involved.update((sender.router, sender.peer))
                if cut and not cut.admits(sender, data):
                    self._held.append(captured)
                    continue
                if self._tally.add(sender.link, data, self.step, self._accounts.enter(sender, data)):
                    self.senders.add(sender.router)
            packets.append((sender.link, time_ns, data))
        if self._writer:
            if added := self._links[self._described :]:
                self._writer.add_interfaces(_interface(*ends) for ends in added)
                self._described = len(self._links)
            self._writer.write(packets)
        return self.step.all_frames - self.step.hellos > busy_before

    def take_involved(self) -> set[str]:
        """The routers that have sent or received a routing frame since the last call."""
        involved, self._involved = self._involved, set()
        return involved

    def end_step(self, mark: Mark, counters: dict[str, Counts]) -> StepCount:
        """`counters` are the routers' own, at convergence."""
        queues = self._backend.queues()
        cut = self._accounts.cut(counters, queues)
        self._record_up_to(cut)
        earlier, self._drops = self._drops, self._backend.drops()
        drops = self._drops - earlier
        self._accounts.excuse(port for port in drops if port.router in counters)
        uncaptured, problems = self._accounts.compare(cut)
        if self._tally.malformed:
            problems.append(f"the capture holds {self._tally.malformed} malformed routing frames")
            self._tally.malformed = 0
        if self._writer:
            self._writer.mark(mark, self._backend.capture_clock_ns())
        congested = bool(drops) or any(waiting > 1 for waiting in queues.values())
        count = StepCount(self.step, self.senders, drops, uncaptured, congested, problems)
        self.step, self.senders = Counts(), set()
        return count

    def _record_up_to(self, cut: Cut) -> None:
        began = queued_at = self._backend.now()
        self.record(cut)
        while not cut.complete:
            now = self._backend.now()
            if any(waiting and cut.owed.get(port, 0) > 0 for port, waiting in self._backend.queues().items()):
                queued_at = now
            if now >= min(queued_at + _STRAGGLER_SECONDS, began + _LONGEST_WAIT):
                return
            self._backend.advance(0.01)
            self.record(cut)

    def carrier_lost(self, ports: Iterable[Port]) -> None:
        self._accounts.excuse(ports)

    def forget(self, router: str, next_epoch: int) -> None:
        """The router was killed, and its counters with it. What it sent stays counted."""
        self.record()
        self._accounts.forget(router, next_epoch)

    def close(self, complete: bool) -> None:
        """After a whole number of steps the capture ends at the last cut; otherwise it keeps all it can."""
        if self._writer:
            try:
                if not complete:
                    self.record()
            except (OSError, RunFailed):
                pass  # the failure that ended the run is the one to report
            finally:
                self._writer.close()
