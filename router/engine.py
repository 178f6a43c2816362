"""A whole router without I/O: frames and the time go in; frames, route changes and the next timer come out.

The daemon and the simulator drive it alike: hand over every input at hand, call `flush`, record the
batch's changes, and only then send its frames, calling `sent` for each one that left.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from math import inf
from random import Random
from typing import NamedTuple

from router.codec import Dropped
from router.counts import Counts
from router.driver import Driver
from router.impairment import Impairment
from router.journal import JournalEntry
from router.layers import HELLO, LAST
from router.limits import MAX_PREFIXES, MIN_MTU, RouterError
from router.link import LinkProperties
from router.protocol import RouteChange, SearchChange, start_protocol
from router.records import Record
from router.registry import load_version
from router.settings import PortSettings, Settings
from router.transport.adjacency import Adjacency, Outgoing

_EPOCH_BITS = 22  # below the boot time: a random start, and room for resets


def first_epoch(boot: int) -> int:
    """No router that started at `boot` or later has a smaller epoch number."""
    return boot << _EPOCH_BITS


class Batch(NamedTuple):
    neighbours: dict[str, bool]  # those that went up or down
    changes: list[RouteChange]
    searches: list[SearchChange]
    frames: list[Outgoing]
    log: list[str]

    def journal_entry(self, time: float, router: str) -> JournalEntry | None:
        if self.changes or self.neighbours or self.searches:
            return JournalEntry(time, router, self.neighbours, self.changes, self.searches)
        return None


class Engine:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        kind = load_version(settings.protocol, settings.protocol_file)
        self.protocol = start_protocol(kind, settings.name, settings.boot, settings.seed, settings.attributes)
        self.driver = Driver(self.protocol)
        self._seed = f"{settings.seed}/{settings.name}"
        random = Random(self._seed)
        self._phase = random.random()
        self._timer_factor = settings.timer_factor
        self.ports: list[Adjacency] = []
        self.impairments: list[Impairment] = []
        for port in settings.ports:
            self._open_port(port, random)
        self.neighbours: dict[str, Adjacency] = {}
        self.announced: set[str] = set()
        self.registered: set[str] = set()  # by applications
        self.sent_counts = Counts()
        self.dropped: Counter[str] = Counter()
        self.timeouts = 0  # neighbours given up on
        self.inputs = 0  # handed to the protocol so far; its own timer is one too
        self.last_input_at = self.last_event_at = 0.0  # the second leaves out routine work
        self._routine_inputs = 0  # since the last flush
        self.next_timer = inf
        self._flushed_inputs = -1
        self._stuck_check_at = inf
        self._touched: dict[int, Adjacency] = {}
        self._neighbour_changes: dict[str, bool] = {}
        self._log: list[str] = []
        self.announce(list(settings.prefixes))
        self.announce(list(settings.tree_prefixes), to_all=True)

    @property
    def is_starting(self) -> bool:
        """Whether the testbed still has the timers stretched for the network's start-up."""
        return self._timer_factor > 1

    def add_port(self, port: PortSettings) -> None:
        """It has no carrier until the driver says so."""
        self.settings = replace(self.settings, ports=(*self.settings.ports, port))
        self._open_port(port, Random(f"{self._seed}/{port.interface}"))

    def _open_port(self, port: PortSettings, random: Random) -> None:
        number, settings = len(self.ports), self.settings
        epoch = first_epoch(settings.boot) + random.getrandbits(_EPOCH_BITS - 1)
        adjacency = Adjacency(number, port, settings, epoch, self._phase, self, self.protocol.wire_version)
        adjacency.set_timer_factor(self._timer_factor)
        self.ports.append(adjacency)
        self.impairments.append(Impairment(port.link, f"{self._seed}/{number}", port.deaf))

    def set_link(self, port: int, link: LinkProperties, retransmit: float) -> None:
        """New impairments for one port, and timers to fit them."""
        ports = list(self.settings.ports)
        ports[port] = replace(ports[port], link=link)
        self.settings = replace(self.settings, ports=tuple(ports), retransmit=retransmit)
        self.impairments[port].set_link(link)
        for number, each in enumerate(ports):
            self._touch(number).set_link(each.link, self.settings, self._timer_factor)

    def set_carrier(self, port: int, carrier: bool, now: float) -> None:
        self._touch(port).set_carrier(carrier, now)

    def set_interface(self, port: int, carrier: bool, mac: bytes, mtu: int, now: float) -> None:
        self._touch(port).set_interface(carrier, mac, mtu, now)

    def receive(self, port: int, data: bytes, now: float) -> None:
        try:
            self._touch(port).receive(data, now)
        except Dropped as reason:
            self.dropped[str(reason)] += 1

    def hear_again(self, port: int, data: bytes, now: float) -> bool:
        """Instead of `receive` and `flush`, for a repeated HELLO at an idle router. False if that will not do.

        The flush would find no work. Nor would it move `next_timer`, since the router's own next HELLO
        comes before any timer that this one puts off.
        """
        is_idle = now < self.next_timer and not self._touched and self._flushed_inputs == self.inputs
        return is_idle and self.ports[port].hear_again(data, now)

    def idle_until(self, now: float) -> float:
        """Without new input, the router does nothing until this time but exchange the same HELLOs."""
        for adjacency, impairment in zip(self.ports, self.impairments, strict=True):
            if not adjacency.is_idle or (adjacency.carrier and not impairment.is_steady):
                return now
        may_be_stuck = self._stuck_check_at < inf and self.driver.ask("unsettled")
        return min(self._stuck_check_at if may_be_stuck else inf, self.driver.next_timer(now))

    def skip_hellos(self, intervals: int, later: Callable[[float], float], now: float) -> list[Outgoing]:
        """A simulator has moved the clock on to `now`, by whole HELLO intervals in which the router was idle.

        `later` moves any time on by as much. Returns the HELLOs that the router sent in each interval.
        """
        hellos = [adjacency.skip_hellos(intervals, later) for adjacency in self.ports if adjacency.up]
        for hello in hellos:
            self.sent_counts.add_hello(len(hello.data), intervals)
        if self._stuck_check_at <= now:  # the check would have found nothing to wait for
            self._stuck_check_at = inf
        timers = [adjacency.next_timer() for adjacency in self.ports]
        self.next_timer = min(self._stuck_check_at, self.driver.next_timer(now), *timers)
        return hellos

    def probe(self, port: int, now: float) -> None:
        self._touch(port).probe(now)

    def set_timer_factor(self, timer_factor: int) -> None:
        self._timer_factor, self._stuck_check_at = (
            timer_factor,
            min(self._stuck_check_at, self.last_input_at + self.settings.stuck_after * timer_factor),
        )
        for adjacency in self.ports:
            self._touch(adjacency.port).set_timer_factor(timer_factor)

    def set_cost(self, port: int, cost: int) -> None:
        adjacency = self.ports[port]
        changed, adjacency.cost = cost != adjacency.cost, cost
        if changed and adjacency.up:
            self.inputs += 1
            self.protocol.cost_changed(adjacency.neighbour, cost)

    def announce(self, prefixes: list[str], to_all: bool = False) -> None:
        if to_all and prefixes and not self.protocol.builds_trees:
            raise RouterError(f"{self.protocol.name} builds no tree to all anchors")
        self._add_local(prefixes, self.announced)
        self.protocol.set_tree_anchor(list(dict.fromkeys(prefixes)), to_all)

    def withdraw(self, prefixes: list[str]) -> None:
        if missing := [prefix for prefix in prefixes if prefix not in self.announced]:
            raise RouterError(f"{self.settings.name} does not announce {missing[0]}")
        self.protocol.set_tree_anchor(list(dict.fromkeys(prefixes)), False)
        self._remove_local(prefixes, self.announced)

    def set_registered(self, prefix: str, registered: bool) -> None:
        """An application serves the prefix, or no longer does. This and `announce` do not undo each other."""
        if registered != (prefix in self.registered):
            (self._add_local if registered else self._remove_local)([prefix], self.registered)

    def _add_local(self, prefixes: list[str], reason: set[str]) -> None:
        new = [p for p in dict.fromkeys(prefixes) if p not in self.announced and p not in self.registered]
        if len(self.announced) + len(self.registered) + len(new) > MAX_PREFIXES:
            raise RouterError(f"a router holds at most {MAX_PREFIXES} prefixes")
        reason.update(prefixes)
        self.inputs += bool(prefixes)
        if new:
            self.protocol.announce(new)

    def _remove_local(self, prefixes: list[str], reason: set[str]) -> None:
        reason.difference_update(prefixes)
        self.inputs += bool(prefixes)
        gone = [p for p in dict.fromkeys(prefixes) if p not in self.announced and p not in self.registered]
        if gone:
            self.protocol.withdraw(gone)

    def flush(self, now: float) -> Batch:
        if now >= self.next_timer:
            self._run_timers(now)
        if self.driver.is_due(now):
            self.inputs += 1
            self._routine_inputs += 1
        changes: list[RouteChange] = []
        searches: list[SearchChange] = []
        while self._flushed_inputs != self.inputs:  # a queue that overflows takes its neighbour down
            after_event = self.inputs - self._flushed_inputs > self._routine_inputs
            self._flushed_inputs, self._routine_inputs, self.last_input_at = self.inputs, 0, now
            output, routine = self.driver.flush(now, after_event, self.neighbours)
            if not routine:
                self.last_event_at = now
            changes += output.changes
            searches += self.protocol.take_searches()
            for neighbour, message in output.messages.items():
                self._touch(self.neighbours[neighbour].port).send(message, now, routine)
            if self._stuck_check_at == inf and self.protocol.unsettled():
                self._stuck_check_at = now + self.settings.stuck_after * self._timer_factor
                self.protocol.overdue()
        frames: list[Outgoing] = []
        timer = min(self.next_timer, self._stuck_check_at, self.driver.next_timer(now))
        for adjacency in self._touched.values():
            frames += adjacency.frames(now)
            timer = min(timer, adjacency.next_timer())
        batch = Batch(self._neighbour_changes, changes, searches, frames, self._log)
        self.next_timer, self._touched, self._neighbour_changes, self._log = timer, {}, {}, []
        return batch

    def sent(self, frame: Outgoing) -> None:
        self.ports[frame.port].frames_sent += 1
        _count(frame, self.sent_counts)
        if frame.segment:
            frame.segment.has_left = True

    def _run_timers(self, now: float) -> None:
        self.next_timer = inf
        for adjacency in self.ports:
            timer = adjacency.next_timer()
            if timer <= now:
                self.timeouts += self._touch(adjacency.port).expire(now)
            else:
                self.next_timer = min(self.next_timer, timer)
        if now >= self._stuck_check_at:
            for neighbour in sorted(self.neighbours.keys() & self.driver.ask("overdue")):
                self.timeouts += 1
                self._touch(self.neighbours[neighbour].port).reset("it never replied to a QUERY", now)
            self._stuck_check_at = (
                now + self.settings.stuck_after * self._timer_factor if self.protocol.unsettled() else inf
            )

    def _touch(self, port: int) -> Adjacency:
        adjacency = self._touched[port] = self.ports[port]
        return adjacency

    # What the adjacencies call.

    def may_adopt(self, port: int, neighbour: str) -> bool:
        holder = self.neighbours.get(neighbour)
        return neighbour != self.settings.name and (holder is None or holder.port == port)

    def on_up(self, port: int, neighbour: str) -> None:
        self._log.append(f"neighbour {neighbour} is up on {self.settings.ports[port].interface}")
        self.inputs += 1
        self.neighbours[neighbour] = self.ports[port]
        self._neighbour_changes[neighbour] = True
        self.protocol.neighbour_up(neighbour, self.ports[port].cost)

    def on_down(self, port: int, neighbour: str, reason: str) -> None:
        self._log.append(f"neighbour {neighbour} is down: {reason}")
        self.inputs += 1
        del self.neighbours[neighbour]
        self._neighbour_changes[neighbour] = False
        self.protocol.neighbour_down(neighbour)

    def on_mtu(self, port: int, own: int, theirs: int) -> None:
        interface = self.settings.ports[port].interface
        if own < MIN_MTU:
            self._log.append(f"{interface} is out of use: its MTU is {own}, and a router needs {MIN_MTU}")
        else:
            self._log.append(f"{interface} uses an MTU of {self.ports[port].mtu}: {own} here, {theirs} there")

    def log(self, line: str) -> None:
        self._log.append(line)

    def on_message(self, neighbour: str, message: list[Record], routine: bool) -> None:
        self.inputs += 1
        self._routine_inputs += routine
        self.protocol.receive(neighbour, message)


def _count(frame: Outgoing, counts: Counts) -> None:
    segment = frame.segment
    if frame.type == HELLO:
        counts.add_hello(len(frame.data))
        return
    if frame.routine:
        is_last = bool(segment and segment.piece.flags & LAST)
        counts.add_routine(len(frame.data), bool(segment and not segment.has_left), is_last)
        return
    counts.wire_bytes += len(frame.data)
    if segment is None:
        counts.acks += 1
    elif segment.has_left:
        counts.retransmissions += 1
    else:
        counts.frames += 1
        counts.bytes += len(frame.data)
        counts.messages += bool(segment.piece.flags & LAST)
        for kind, count in segment.piece.entries.items():
            counts.add_entries(kind, count)
