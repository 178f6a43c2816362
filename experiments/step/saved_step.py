"""One step of one network of a saved run, with all that is known of it."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import networkx as nx

from dnrp_common.errors import InputError
from dnrp_common.wording import listed
from emulation.checks.loops import Breakage, Loop, LoopMonitor
from emulation.model.events import Event, RouterChange, Wait, parse_step
from emulation.model.wiring import LOGS_FOLDER
from emulation.model.world import World
from emulation.record.playback import Playback, State, StateChange, in_order
from emulation.record.stream import CAPTURE_FILE
from emulation.routers.journals import JournalReader, journal_files
from experiments.analysis.saved_run import SavedRun
from experiments.planning.jobs import Job, LazyScenario
from experiments.planning.scenario_file import TOPOLOGY_FILE
from experiments.running.runner import run_job
from experiments.step.arrivals import Trip, trips_of
from experiments.step.record import Message, NoTrace, StepCapture, journal_lag, read_capture
from experiments.step.script import SavedScript
from experiments.storage.manifest import SavedNetwork
from experiments.storage.results import Row
from experiments.storage.side_tables import TIMELINE_FILE, TimelineRow
from experiments.storage.tables import read_table
from router.dnrp.protocol import Dnrp
from router.journal import JournalEntry
from router.protocol import only_best_hop_forwards

# Seconds. A float cannot hold the capture's nanoseconds, and what happens as one step ends belongs to the next.
_ROUNDING = 1e-6
_ANY_KEY = bytes(32)  # a run does not save its key, and every key costs the same


class TimedEvent(NamedTuple):
    ms: float  # since the step began
    event: Event


class SavedStep:
    """Only the messages are read at once. The rest is read when it is first asked for."""

    def __init__(self, script: SavedScript, row: Row, folder: Path, captured: StepCapture) -> None:
        """`folder` holds the record. It is the network's own, unless the step was simulated again."""
        self.run, self.network, self.protocol = script.run, script.network, script.network.protocol
        self.row = row
        self.messages: list[Message] = captured.messages
        self.routine: list[Message] = captured.routine
        self.simulated_again = False
        self.graph: nx.Graph = script.topology.graph.copy()
        if not all(router in self.graph for ends in captured.links for router in ends):
            path = script.folder / TOPOLOGY_FILE
            raise InputError(f"{path} lacks a router that the capture has, so they are not from one run")
        self.graph.add_edges_from(captured.links)  # an event may have made a link that the topology lacks
        self.seconds = captured.end - captured.start
        files = [journal_files(folder, index) for index in range(len(self.graph))]
        self.has_routes = any(routes.is_file() for routes, _ in files)
        self.has_states = any(states.is_file() for _, states in files)  # else ACTIVE routers do not show
        self._script, self._folder, self._captured = script, folder, captured

    def world(self) -> World:
        """The anchors, the links and the crashed routers just before the step. Each call makes a new one."""
        scenario = self._script.scenario
        # DNRP accepts every event, and the run's own protocol may be code that is not to be run.
        world = World(
            scenario.topology.graph, scenario.prefixes, Dnrp, self._script.options({"protocol": "dnrp"})
        )
        if self._timeline is None:
            earlier = [step.events for step in scenario.steps[: max(self.row.step - 1, 0)]]
        else:
            earlier = [events for step, _, events in self._timeline if step < self.row.step]
        for event in chain(*earlier):
            event.apply(world)
        return world

    @cached_property
    def events(self) -> list[TimedEvent]:
        """The step's events, without the waits. Start-up has none."""
        if not self.row.step:
            return []
        if self._timeline is not None:
            return [
                TimedEvent(max(1000 * (time - self._captured.start), 0.0), event)
                for step, time, together in self._timeline
                if step == self.row.step
                for event in together
            ]
        events, ms = [], 0.0
        for step in self._script.scenario.steps[self.row.step - 1 : self.row.step]:
            for event in step.events:
                if isinstance(event, Wait):
                    ms += 1000 * event.seconds
                else:
                    events.append(TimedEvent(ms, event))
        return events

    @cached_property
    def journal(self) -> list[JournalEntry]:
        """The step's own entries, oldest first. Times are in seconds since the step began."""
        reader = self._reader()
        reader.skip(until=0.0)
        entries = reader.take(until=self.seconds)
        entries = [entry._replace(time=max(entry.time - _ROUNDING, 0.0)) for entry in entries]
        if not self.has_states:  # kills are logged with the states
            entries += [
                JournalEntry(ms / 1000, event.router, {}, [], killed=True)
                for ms, event in self.events
                if isinstance(event, RouterChange) and event.action in ("crash", "restart")
            ]
        return in_order(entries)

    @cached_property
    def opening(self) -> list[JournalEntry]:
        """One entry for each router, with all that it held just before the step."""
        playback = Playback()
        playback.play(self._reader().take(until=0.0))
        playback.play(JournalEntry(0.0, router, {}, [], killed=True) for router in self.world().crashed)
        return playback.summary(time=0.0)

    @property
    def problems(self) -> list[str]:
        """What the checks found wrong with this step."""
        heading = f"step {self.row.step} ({self.row.event}): "
        return [each.removeprefix(heading) for each in self.network.problems if each.startswith(heading)]

    @cached_property
    def trips(self) -> list[Trip]:
        return trips_of(self._captured, self.world(), self.events, self.journal)

    def before(self, prefix: str) -> dict[str, State]:
        """Every router's state just before the step."""
        playback = self._playback(prefix)
        return {router: playback.state(router, prefix) for router in self.graph}

    def changes(self, prefix: str) -> list[StateChange]:
        return list(self._playback(prefix).follow(self.journal, prefix))

    def after(self, prefix: str) -> dict[str, State]:
        return self.before(prefix) | {router: state for _, router, state in self.changes(prefix)}

    @cached_property
    def prefixes(self) -> list[str]:
        """The prefixes that had an anchor before the step, or that its journal names."""
        named = (prefix for entry in self.journal for _, prefixes in entry.changes for prefix in prefixes)
        return list(dict.fromkeys([*self.world().anchors, *named]))

    @cached_property
    def best_hop_only(self) -> bool:
        """Whether the other next hops are only spares, as those of ILS are."""
        if (traits := self.run.traits[self.protocol]).next_hop_rule:
            return only_best_hop_forwards(traits)
        # An old run did not record the rule. But settled routes have no loop, so hops that form one are spares.
        return bool(LoopMonitor(best_hop_only=False).replay(self.opening))

    @cached_property
    def loops(self) -> dict[str, list[Loop]]:
        """Each prefix's loops, as the run's own check finds them."""
        if not self.row.loops:
            return {}
        monitor, world = (
            LoopMonitor(self.best_hop_only, self.run.traits[self.protocol].loop_free),
            self.world(),
        )
        monitor.note_breakage(0.0, Breakage.of(world))
        monitor.replay(self.opening)
        for ms, event in self.events:
            event.apply(world)
            monitor.note_breakage(ms / 1000, Breakage.of(world))
        monitor.replay(self.journal, until=self.seconds)
        return monitor.loops

    @property
    def missing(self) -> list[str]:
        """What the record lacks, as sentences for the user."""
        notes = []
        if len(self.messages) != self.row.messages:
            source = "Simulated again, the step has" if self.simulated_again else "The capture has"
            notes.append(
                f"{source} {len(self.messages):,} messages, and the run counted {self.row.messages:,}."
            )
        if not self.has_routes:
            notes.append("The run kept no journals, so routes and ACTIVE states are missing.")
        elif not self.has_states and self.row.queries:
            notes.append("The run did not record which routers were ACTIVE, or whom they awaited.")
        if self._timeline is None and (self.has_routes or len(self.events) > 1):
            notes.append("The times of events and routes are estimates, since the run has no timeline.")
        return notes

    def _playback(self, prefix: str) -> Playback:
        playback = Playback(only=prefix)
        playback.play(self.opening)
        return playback

    @cached_property
    def _timeline(self) -> list[tuple[int, float, tuple[Event, ...]]] | None:
        """Each event with its step and time. None if the run did not time its events."""
        path = self._folder / TIMELINE_FILE
        rows = read_table(path, TimelineRow, self.run.vary) if path.is_file() else []
        if all(row.time_s is None for row in rows):
            return None
        try:
            return [(row.step, row.time_s or 0.0, parse_step(row.event)) for row in rows if row.step]
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def _reader(self) -> JournalReader:
        """The step begins at time 0 of this reader."""
        routers = list(self.graph)
        lag = journal_lag(self._folder, routers) if self._timeline is None else 0.0
        return JournalReader(self._folder, routers, origin=self._captured.start - lag - _ROUNDING)


def open_step(
    run: SavedRun, network: SavedNetwork, step: int, *, simulate: bool = True, trust: bool = False
) -> SavedStep:
    """Raises NoTrace if there is no record of the step, and none can be made.

    A simulated network without a whole record is simulated again. If its protocol is a user's file, that
    runs the copy in the network's folder, which needs `trust`.
    """
    script = SavedScript(run, network)
    row = next((row for row in script.rows if row.step == step), None)
    if row is None:
        raise NoTrace(f"{network.protocol} did not reach the end of step {step}")
    path = run.file_of(network, CAPTURE_FILE)
    captured = read_capture(path, step) if path else None
    is_whole = captured and (script.folder / LOGS_FOLDER).is_dir()
    if simulate and run.simulated and not is_whole:
        if trust or not script.saved_code:
            return _simulated_again(script, row)
        if not captured:
            raise NoTrace(
                f"{network.protocol} kept no record, and to simulate it again would run the code in "
                f"{listed(map(str, script.saved_code.values()))}. If you trust it, add --trust"
            )
    if not captured:
        raise NoTrace(f"no capture in {script.folder} reaches the end of step {step}")
    return SavedStep(script, row, script.folder, captured)


class _FarEnough(Exception):
    pass


def _simulated_again(script: SavedScript, row: Row) -> SavedStep:
    def stop_after_the_step(news: Row | str) -> None:
        if isinstance(news, Row) and news.step == row.step:
            raise _FarEnough

    options = replace(
        script.options(script.code),
        capture=True,
        data_plane=bool(script.run.parameters.get("data_plane")),
        key=_ANY_KEY if script.run.parameters.get("signed") else b"",
    )
    job = Job(LazyScenario.of(script.scenario), options, row.replicas, varied=row.varied)
    with TemporaryDirectory(prefix="dnrp-step-") as name:
        folder = Path(name)
        with suppress(_FarEnough):
            run_job(job, folder, stop_after_the_step)
        if not (captured := read_capture(folder / CAPTURE_FILE, row.step)):
            raise NoTrace(f"simulated again, {row.protocol} did not reach the end of step {row.step}")
        step = SavedStep(script, row, folder, captured)
        step.simulated_again = True
        _ = step.journal, step.opening  # read while the folder is there
    return step
