"""Keeps a running network's record: its frames, its routers' journals, and the events with their times.

All of it is written on the capture's clock. In memory, times are those of `Wires.now`.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from dnrp_common.errors import RunFailed
from emulation.model.wires import Captured, Wires
from emulation.model.wiring import Port, Wiring
from emulation.record.accounts import Accounts, Cut
from emulation.record.pcapng import Interface, Mark, Writer
from emulation.record.stream import CAPTURE_FILE
from emulation.routers.decoding import Decoder, Role, count, is_routing
from emulation.routers.interface import Routers
from emulation.routers.journals import append_entries, drop_torn_lines
from router.codec import Frame
from router.counts import Counts
from router.journal import JournalEntry
from router.layers import ROUTINE

_STRAGGLER_SECONDS = 2.0  # the kernel may hand over a frame a little after `send` has returned
_STRAGGLER_POLL = 0.002


class Happening(NamedTuple):
    """An event on the timeline."""

    step: int
    event: str
    time: float


class StepRecord(NamedTuple):
    counts: Counts
    senders: set[str]  # of messages
    drops: Counter[Port]  # by full queues; NDN frames too
    uncaptured: int  # counted by a router, and then discarded by a link that lost carrier or overflowed
    congested: bool  # whether a queue has dropped frames, or holds several
    problems: list[str]


def _interface(a: Port, b: Port) -> Interface:
    return Interface(f"{a.router} - {b.router}", {a.mac: a.router, b.mac: b.router})


def _follows_an_event(role: Role, frame: Frame) -> bool:
    return role is not Role.HELLO and not frame.flags & ROUTINE


class Recorder:
    def __init__(self, wires: Wires, routers: Routers, wiring: Wiring, folder: Path | None) -> None:
        """Without a folder, nothing is written."""
        self.step = 0  # the one under way, or the next
        self.timeline: list[Happening] = []
        self.journal: list[JournalEntry] = []  # the entries that nobody has taken yet
        self.journal_read_at = 0.0
        self.daemon_message_at = 0.0  # when a real daemon last sent, or sent again, what an event caused
        # Of this step:
        self.counts = Counts()
        self.senders: set[str] = set()
        self._malformed = 0
        self._unwritten: list[JournalEntry] = []
        self._involved: set[str] = set()
        self._awaited: dict[tuple[int, int], int] = {}  # by link and sender's epoch, the `ack` that is due

        self._wires = wires
        self._routers = routers
        self._wiring = wiring
        self._folder = folder
        self._decoder = Decoder(routers.classifiers())
        self._accounts = Accounts(routers, wiring)
        self._drops: Counter[Port] = Counter()  # up to the last step
        self._held: list[Captured] = []  # they came after the cut
        self._described = len(wiring.links)  # `connect` adds to them
        self._writer = None
        if folder:
            self._writer = Writer(folder / CAPTURE_FILE, [_interface(*ends) for ends in wiring.links])

    def note(self, event: str) -> None:
        """Put an event on the timeline. Call it just before the event happens."""
        self.timeline.append(Happening(self.step, event, self._wires.now()))

    def collect_frames(self, cut: Cut | None = None) -> bool:
        """Take in new frames. True if any of them carried or acknowledged a message that is not routine."""
        frames, self._held = self._held + self._wires.take_frames(), []
        packets, is_busy = [], False
        for captured in frames:
            time_ns, sender, data = captured
            if is_routing(data):
                self._involved.update((sender.router, sender.peer))
                if cut and not cut.admits(sender, data):
                    self._held.append(captured)
                    is_busy = is_busy or self._is_news(sender, data)
                    continue
                role, frame = self._decoder.decode(sender.link, data)
                totals = self._accounts.enter(sender, data)
                if frame is None:
                    self._malformed += 1
                else:
                    count(self.counts, role, frame, len(data))
                    count(totals, role, frame, len(data))
                    is_busy |= self._follow_exchange(sender, role, frame)
            else:
                role, _ = self._decoder.decode(sender.link, data, time_ns)
                self._decoder.count_foreign(self.counts, role, data)
                if role is Role.MESSAGE:
                    self.senders.add(sender.router)
                if role in (Role.MESSAGE, Role.REPEAT):
                    self.daemon_message_at = (time_ns - self._wires.origin_ns) / 1e9
            packets.append((sender.link, time_ns, data))
        if self._writer:
            if added := self._wiring.links[self._described :]:
                self._writer.add_interfaces(_interface(*ends) for ends in added)
                self._described += len(added)
            self._writer.write(packets)
        return is_busy

    def skip_idle_time(self, until: float) -> None:
        """Let a simulated clock jump while nothing happens. The HELLOs of that time are counted without being sent.

        A capture must hold each HELLO, so with a capture the clock only jumps from one frame to the next.
        """
        for sender, hello, times in () if self._writer else self._routers.skip_hellos(until):
            self._involved.update((sender.router, sender.peer))
            self.counts.add_hello(len(hello), times)
            self._accounts.enter(sender, hello, times).add_hello(len(hello), times)
        self._wires.skip_silence(until)

    def _follow_exchange(self, sender: Port, role: Role, frame: Frame) -> bool:
        """Whether the frame carried or acknowledged a message. A HELLO can do the second."""
        if role is Role.MESSAGE and not frame.flags & ROUTINE:
            self.senders.add(sender.router)
            own = sender.link, frame.sender_epoch
            self._awaited[own] = max(frame.seq + 1, self._awaited.get(own, 0))
        if self._completes_exchange(sender, frame):
            del self._awaited[sender.link, frame.receiver_epoch]
            return True
        return _follows_an_event(role, frame)

    def _completes_exchange(self, sender: Port, frame: Frame) -> bool:
        return frame.ack >= self._awaited.get((sender.link, frame.receiver_epoch), frame.ack + 1)

    def _is_news(self, sender: Port, data: bytes) -> bool:
        """The same for a frame that is held back, and so must leave no trace yet."""
        role, frame = Decoder().decode(sender.link, data)
        return frame is None or _follows_an_event(role, frame) or self._completes_exchange(sender, frame)

    def collect_journal(self) -> bool:
        """Take in the routers' new entries. True if there were any."""
        self.journal_read_at = self._wires.now()
        entries = self._routers.take_journal()
        self.journal += entries
        self._involved.update(entry.router for entry in entries)
        if self._folder and not self._routers.write_their_journals:
            self._unwritten += entries
            if not self._routers.give_status:  # there is time for it while a daemon waits for its timers
                self._write_journals()
        return bool(entries)

    def take_journal(self) -> list[JournalEntry]:
        """The entries up to `journal_read_at`. Later ones could lack their causes, since files are read in turn."""
        journal, until = self.journal, self.journal_read_at
        self.journal = [entry for entry in journal if entry.time > until]
        return [entry for entry in journal if entry.time <= until] if self.journal else journal

    def is_unacknowledged(self, sender: Port, epoch: int) -> bool:
        """Whether a message that an event caused has yet to be acknowledged to this port."""
        return (sender.link, epoch) in self._awaited

    @property
    def awaits_acknowledgement(self) -> bool:
        """Whether the capture has a message of this step that it does not show to have arrived."""
        return bool(self._awaited)

    def take_involved(self) -> set[str]:
        """The routers that have sent, received or logged anything since the last call."""
        involved, self._involved = self._involved, set()
        return involved

    def cut(self, counters: Mapping[str, Counts]) -> Cut | None:
        """Take in all that the routers had sent when they gave these counters, and no more.

        Returns None if anything has happened since the last collection, so that the step cannot end here.
        """
        cut, is_busy = self._cut(counters)
        return None if is_busy else cut

    def cut_anyway(self, counters: Mapping[str, Counts]) -> Cut:
        """The same in the midst of things. Of a router without counters, all frames so far are taken in."""
        return self._cut(counters)[0]

    def _cut(self, counters: Mapping[str, Counts]) -> tuple[Cut, bool]:
        queues = self._wires.queues()
        cut = self._accounts.cut(counters, queues)
        give_up_at = self._wires.now() + _STRAGGLER_SECONDS
        is_busy = self.collect_frames(cut)
        while not cut.is_complete(self._wires.queues() if queues else {}) and self._wires.now() < give_up_at:
            self._wires.advance(_STRAGGLER_POLL)
            is_busy |= self.collect_frames(cut)
        return cut, self.collect_journal() or is_busy

    def end_step(self, label: str, started_at: float, cut: Cut) -> StepRecord:
        earlier, self._drops = self._drops, self._wires.drops()
        drops = self._drops - earlier
        self._accounts.excuse(port for port in drops if port.router in cut.counters)
        uncaptured, problems = self._accounts.compare(cut)
        if self._malformed:
            problems.append(f"the capture holds {self._malformed} malformed routing frames")
        self._write_journals()
        if self._writer:
            started_ns, now_ns = map(self._wires.capture_time_ns, (started_at, self._wires.now()))
            self._writer.mark(Mark(self.step, label, started_ns), now_ns)
        congested = bool(drops) or any(waiting > 1 for waiting in cut.queues.values())
        record = StepRecord(self.counts, self.senders, drops, uncaptured, congested, problems)
        self.step += 1
        self.counts, self.senders, self._malformed, self._awaited = Counts(), set(), 0, {}
        return record

    def carrier_lost(self, ends: Iterable[Port]) -> None:
        for port in ends:
            self._accounts.excuse([port])
            self._awaited = {key: ack for key, ack in self._awaited.items() if key[0] != port.link}

    def router_killed(self, router: str) -> None:
        """Its counters went with it. What it sent stays counted, and its journal says that it forwards nothing."""
        self.collect_frames()
        self.collect_journal()
        self._accounts.forget(router, self._routers.next_epoch)
        self.journal.append(JournalEntry(self._wires.now(), router, {}, [], killed=True))
        if self._folder:
            drop_torn_lines(self._folder, self._wiring.index[router])
            self._unwritten.append(self.journal[-1])
            self._write_journals()

    def _write_journals(self) -> None:
        by_router = defaultdict(list)
        for entry in self._unwritten:
            by_router[self._wiring.index[entry.router]].append(entry)
        self._unwritten = []
        for index, entries in by_router.items():
            assert self._folder
            append_entries(self._folder, index, entries, self._wires.origin_ns / 1e9)

    def close(self, complete: bool) -> None:
        """After a whole number of steps the record ends at the last cut; otherwise it keeps all it can."""
        if self._writer:
            try:
                if not complete:
                    self.collect_frames()
                    self.collect_journal()
                    self._write_journals()
            except (OSError, RunFailed):
                pass  # the failure that ended the run is the one to report
            finally:
                self._writer.close()
