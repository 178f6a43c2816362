"""Simulated links, which carry real frames under a virtual clock."""

from collections import Counter
from collections.abc import Callable, Mapping
from functools import partial
from heapq import heappop, heappush
from typing import Protocol

from emulation.model.wires import Captured, Wires
from emulation.model.wiring import Port, Wiring
from emulation.simulator.link_queue import LinkQueue
from router.link import LinkProperties

TICKS = 1_000_000  # in a second; whole ticks make equal paths arrive at exactly the same instant


class Receivers(Protocol):
    """What is attached to the ports."""

    def frame_arrived(self, port: Port, data: bytes) -> None: ...
    def carrier_changed(self, port: Port, carrier: bool) -> None: ...
    def tick_ended(self) -> None: ...


class SimulatedWires(Wires):
    nodes: Receivers

    def __init__(self, wiring: Wiring) -> None:
        self.tick = 0
        self._wiring = wiring
        self._ports_down: dict[int, set[Port]] = {}  # by link, for those without carrier
        self._link_queues: dict[Port, LinkQueue] = {}  # of the ports with a bandwidth
        self._drops: Counter[Port] = Counter()
        self._agenda: dict[int, list[Callable[[], None]]] = {}  # by tick
        self._ticks: list[int] = []  # those of the agenda, as a heap
        self._frames: list[Captured] = []

    def close(self) -> None:
        self._agenda, self._ticks = {}, []

    def now(self) -> float:
        return self.tick / TICKS

    def schedule(self, tick: int, action: Callable[[], None]) -> None:
        """Actions of one tick happen in the order in which they were scheduled."""
        if tick in self._agenda:
            self._agenda[tick].append(action)
        else:
            self._agenda[tick] = [action]
            heappush(self._ticks, tick)

    def advance(self, seconds: float) -> None:
        end, agenda, ticks = self.tick + round(seconds * TICKS), self._agenda, self._ticks
        while ticks and ticks[0] <= end:
            self.tick = tick = heappop(ticks)
            for action in agenda[tick]:  # an action may add to this list
                action()
            del agenda[tick]
            self.nodes.tick_ended()
        self.tick = end
        if self.interrupt_pending and seconds:
            raise KeyboardInterrupt

    def skip_silence(self, until: float) -> None:
        self.tick = max(self.tick, min([int(until * TICKS), *self._ticks[:1]]) - 1)

    def postpone_all(self, ticks: int) -> None:
        """Move the clock on, and the whole agenda with it."""
        self.tick += ticks
        self._agenda = {tick + ticks: actions for tick, actions in self._agenda.items()}
        self._ticks = [tick + ticks for tick in self._ticks]

    def has_carrier(self, port: Port) -> bool:
        return port.link not in self._ports_down

    def set_port(self, port: Port, up: bool) -> None:
        before = self.has_carrier(port)
        down = self._ports_down.pop(port.link, set())
        (down.discard if up else down.add)(port)
        if down:
            self._ports_down[port.link] = down
        if self.has_carrier(port) != before:
            for end in (port, self._wiring.far_end(port)):
                self.nodes.carrier_changed(end, not before)
                if end in self._link_queues:
                    self._link_queues[end].empty()  # as the kernel does

    def add_link(self, ends: tuple[Port, Port]) -> None:
        self._ports_down[ends[0].link] = set(ends)

    def set_rates(self, links: Mapping[Port, LinkProperties]) -> None:
        for port, link in links.items():
            if link.bw:
                if port not in self._link_queues:
                    self._link_queues[port] = LinkQueue(TICKS, self.schedule, partial(self._cross, port))
                self._link_queues[port].set_rate(link.bw, link.queue_length, self.tick)
            elif port in self._link_queues:
                for data in self._link_queues.pop(port).empty():
                    self._cross(port, data)

    def queues(self) -> dict[Port, int]:
        return {port: queue.waiting for port, queue in self._link_queues.items()}

    def drops(self) -> Counter[Port]:
        return self._drops.copy()

    def take_frames(self) -> list[Captured]:
        frames, self._frames = self._frames, []
        return frames

    def transmit(self, port: Port, data: bytes) -> bool:
        """Whether the link took the frame."""
        if port.link in self._ports_down:
            return False
        if not self._link_queues or port not in self._link_queues:
            self._cross(port, data)
        elif not self._link_queues[port].offer(data, self.tick):
            self._drops[port] += 1
            return False
        return True

    def _cross(self, sender: Port, data: bytes) -> None:
        self._frames.append(Captured(self.tick * (10**9 // TICKS), sender, data))
        self.nodes.frame_arrived(self._wiring.far_end(sender), data)
