"""Writes and counts a running network's frames, and holds the count against the routers' own.

HELLOs never stop, so a step ends at a cut: for each router, as many frames as it had counted when
it last reported. Later frames wait for the next step.
"""

from collections import defaultdict
from pathlib import Path

from dnrp_common.errors import RunFailed
from emulation.backend import Backend, Captured
from emulation.capture.pcapng import Interface, Mark, Writer
from emulation.capture.tally import Tally, is_routing
from emulation.wiring import Wiring
from router.traffic import Traffic

_STRAGGLER_SECONDS = 2.0  # the kernel may hand over a frame a little after `send` has returned


class Recorder:
    def __init__(self, backend: Backend, wiring: Wiring, path: Path | None) -> None:
        self.step = Traffic()
        self.senders: set[str] = set()  # of messages, in this step
        self.involved: set[str] = (
            set()
        )  # sent or received any routing frame, since the reader last cleared this
        self._backend = backend
        self._tally = Tally()
        self._by_router: defaultdict[str, Traffic] = defaultdict(Traffic)
        self._held: list[Captured] = []
        interfaces = [
            Interface(f"{a.router} - {b.router}", {a.mac: a.router, b.mac: b.router}) for a, b in wiring.links
        ]
        self._writer = Writer(path, interfaces) if path else None

    def record(self, cut: dict[str, int] | None = None) -> bool:
        """Take in new frames. True if any of them carried or acknowledged a message."""
        busy_before = self.step.all_frames - self.step.hellos
        frames, self._held = self._held + self._backend.take_frames(), []
        packets = []
        for captured in frames:
            time_ns, sender, data = captured
            if is_routing(data):
                self.involved.update((sender.router, sender.peer))
                own = self._by_router[sender.router]
                if cut and sender.router in cut and own.all_frames >= cut[sender.router]:
                    self._held.append(captured)
                    continue
                if self._tally.add(sender.link, data, self.step, own):
                    self.senders.add(sender.router)
            packets.append((sender.link, time_ns, data))
        if self._writer:
            self._writer.write(packets)
        return self.step.all_frames - self.step.hellos > busy_before

    def end_step(self, mark: Mark, counters: dict[str, Traffic]) -> tuple[Traffic, set[str], list[str]]:
        """The step's traffic, who sent messages, and where the capture and the counters disagree."""
        cut = {router: traffic.all_frames for router, traffic in counters.items()}
        give_up_at = self._backend.now() + _STRAGGLER_SECONDS
        self.record(cut)
        while any(self._by_router[r].all_frames < cut[r] for r in cut) and self._backend.now() < give_up_at:
            self._backend.advance(0.01)
            self.record(cut)
        problems = []
        for router, own in counters.items():
            if own != (captured := self._by_router[router]):
                columns = [column for column, gap in (captured - own).as_dict().items() if gap]
                details = ", ".join(f"{c} {getattr(captured, c)} against {getattr(own, c)}" for c in columns)
                problems.append(f"the capture and the counters of {router} disagree: {details}")
                self._by_router[router] = own  # so that only this step is blamed
        if self._tally.malformed:
            problems.append(f"the capture holds {self._tally.malformed} malformed routing frames")
            self._tally.malformed = 0
        if self._writer:
            self._writer.mark(mark, self._backend.capture_clock_ns())
        result = self.step, self.senders, problems
        self.step, self.senders = Traffic(), set()
        return result

    def forget(self, router: str) -> None:
        """The router was killed, and its counters with it. What it sent stays counted."""
        self.record()
        self._by_router.pop(router, None)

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
