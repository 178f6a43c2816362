"""When a network that is never silent has settled: its routes are right, and have stayed so for a while.

Silence would prove nothing here, since routes can be wrong throughout a pause between two periods.
The rule needs only the journal and the World. What the routers can say of themselves comes from
an inner rule, which must be content too: so work that our own router has postponed is waited for
even while the routes are right.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import groupby
from math import inf
from operator import attrgetter

from emulation.checks.inspector import Inspector
from emulation.model.wires import Wires
from emulation.model.world import World
from emulation.record.recorder import Recorder
from emulation.routers.interface import Routers
from emulation.step.settling import SettlingRule, Snapshot
from router.journal import JournalEntry

_POLL = 0.2  # seconds; the times that are measured come from the journal, and do not depend on it
_TIME = attrgetter("time")


class StableRoutesRule:
    def __init__(
        self,
        inner: SettlingRule,
        wires: Wires,
        recorder: Recorder,
        inspector: Inspector,
        routers: Routers,
        settle: float,
        timeout: float,
    ) -> None:
        self._inner = inner
        self._wires = wires
        self._recorder = recorder
        self._inspector = inspector
        self._routers = routers
        self._settle = settle
        self._timeout = timeout
        self._right_since: float | None = None

    def expect_news(self, routers: Iterable[str]) -> None:
        self._inner.expect_news(routers)

    def wait(self, give_up_at: float, before_looking: Callable[[], object]) -> Snapshot:
        """The routes must become right in time. The wait for them to stay so comes on top."""
        while True:
            grace = 0 if self._right_since is None else self._settle
            snapshot = self._inner.wait(give_up_at + grace, before_looking)
            wrong = self._follow(snapshot)
            if not snapshot.cut:
                return replace(snapshot, obstacles=snapshot.obstacles or wrong)
            if self._right_since is None:
                if self._wires.now() >= give_up_at:
                    return Snapshot(snapshot.statuses, [*wrong[:3], self._why_still_wrong(snapshot)])
                self._wait_for_news(give_up_at)
                continue
            # A daemon may go on talking after its routes are right, and the event must pay for that.
            calm_since = max(self._right_since, self._recorder.daemon_message_at)
            if self._recorder.journal_read_at >= calm_since + self._settle:
                return replace(snapshot, right_since=self._right_since)
            if self._right_since > give_up_at:
                return Snapshot(snapshot.statuses, [f"the routes never stayed right for {self._settle:g} s"])
            if calm_since > give_up_at:
                return Snapshot(snapshot.statuses)
            self._wait_for_news(calm_since + self._settle)

    def _why_still_wrong(self, snapshot: Snapshot) -> str:
        """More time helps only while a timer may still be holding the right routes back."""
        two_periods = 2 * max((status.period for status in snapshot.statuses.values()), default=0.0)
        longest_wait = self._routers.slowest_reaction or two_periods or inf
        unchanged = self._wires.now() - max(self._inspector.world_changed_at, self._inspector.last_change_at)
        if unchanged < longest_wait:
            return "slow timers need a longer --timeout"
        return (
            f"the protocol stays on a wrong route: no route has changed for {unchanged:,.0f} s, "
            f"although its timers run out within {longest_wait:g} s"
        )

    def look(self) -> Snapshot:
        """Wrong routes mean that work is left, until the timeout has passed. Then they are a fault."""
        snapshot = self._inner.look()
        wrong = self._follow(snapshot) if snapshot.cut else []
        if wrong and self._wires.now() < self._inspector.world_changed_at + self._timeout:
            return replace(snapshot, obstacles=wrong, cut=None)
        return snapshot

    def _follow(self, snapshot: Snapshot) -> list[str]:
        """Bring the inspector up to date, and return what is wrong now."""
        inspector, journal = self._inspector, self._recorder.take_journal()
        if self._right_since is not None and self._right_since < inspector.world_changed_at:
            self._right_since = None
        # While the routes are right, each instant is checked, so that no short lapse is missed.
        rest: list[JournalEntry] = []
        for time, entries in groupby(sorted(journal, key=_TIME), _TIME):
            if self._right_since is None:
                rest += entries
                continue
            inspector.follow(list(entries), time)
            if inspector.wrong_routes(snapshot.links, snapshot.registered):
                self._right_since = None
        inspector.follow(rest, self._recorder.journal_read_at)
        if wrong := inspector.wrong_routes(snapshot.links, snapshot.registered):
            self._right_since = None
        elif self._right_since is None:
            self._right_since = max(inspector.world_changed_at, inspector.last_change_at)
        elif inspector.accepts_detours:  # routes that count as right may still be getting shorter
            self._right_since = max(self._right_since, inspector.routes_changed_at)
        return wrong

    def _wait_for_news(self, until: float) -> None:
        while (left := until - self._wires.now()) > 0:
            self._wires.advance(min(left + 1e-6, _POLL))  # a simulated clock has whole microseconds
            self._recorder.collect_frames()
            if self._recorder.collect_journal():
                return


class NoStatusRule:
    """The inner rule for routers that give no status. Any instant will do, and the World says which links work."""

    def __init__(self, world: World, wires: Wires, routers: Routers, recorder: Recorder) -> None:
        self._world = world
        self._wires = wires
        self._routers = routers
        self._recorder = recorder

    def expect_news(self, routers: Iterable[str]) -> None:
        """Nobody is asked anyway."""

    def wait(self, give_up_at: float, before_looking: Callable[[], object]) -> Snapshot:
        while True:
            before_looking()
            snapshot = self.look()
            if snapshot.cut or self._wires.now() >= give_up_at:
                return snapshot
            self._wires.advance(_POLL)
            self._recorder.collect_frames()

    def look(self) -> Snapshot:
        world, present = self._world, set(self._world.responsive())
        self._routers.statuses([])  # it raises if one has died
        if work := self._routers.work_left():
            return Snapshot({}, work)
        broken = world.broken_links()
        links = [ends for ends in world.graph.edges if present >= set(ends) and frozenset(ends) not in broken]
        return Snapshot({}, links=links, cut=self._recorder.cut_anyway({}))
