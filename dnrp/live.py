"""One running network, stepped by the user's own code."""

import atexit
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import TracebackType
from typing import Any

import networkx as nx

from dnrp.saved import PathName
from dnrp.shell import Opening, for_the_shell, open_shell
from dnrp.studies import execution_of
from dnrp_common.errors import InputError, RunFailed
from emulation.model.events import parse_step
from emulation.session import Events, PlannedStep, Session, User
from experiments.planning.grid import Plan, plan_run
from experiments.planning.parameters import ANCHORS, NETWORK
from experiments.planning.scenario_file import ScenarioFile
from experiments.running.conductor import Observer, opened
from experiments.running.runner import Recording, recorded
from experiments.storage.results import Row
from experiments.storage.side_tables import ForwarderRow, TrafficRow
from experiments.workloads import scripted
from router.limits import RouterError
from router.names import canonical_prefix
from router.protocol import Route


class _Program(User):
    """The user's own code. Mininet's calls then behave as `Network.step` does."""

    def __init__(self, step: Callable[[Events], object]) -> None:
        self._step = step

    def perform(self, events: Events) -> None:
        self._step(events)


class Network:
    """A network that converges when its `with` block begins, and is torn down when the block ends.

    `topology` is a name, a path, a networkx graph or a Mininet Topo. `prefixes` gives each prefix its
    anchors, or is a number or a file of prefixes to place at random. `scenario` takes both from a file instead.
    The other keywords are the flags of `dnrp shell`. No folder is kept unless `out` is given.
    """

    def __init__(
        self,
        topology: Any = None,
        prefixes: Mapping[str, str | list[str] | tuple[str, ...]] | int | PathName | None = None,
        *,
        scenario: PathName | None = None,
        out: PathName | bool | None = None,
        progress: bool | Observer = False,
        **flags: Any,
    ) -> None:
        self._plan = _plan(prefixes, scenario, {"topology": topology, **flags})
        self._execution = execution_of(out, progress)
        self._warns = not isinstance(progress, Observer)  # else the command prints the warnings
        self._warned: list[str] = []
        self._running: ExitStack | None = None
        self._recording: Recording | None = None
        self._raised = 0  # how many of the recording's problems the caller has been told of
        self._played = 0

    def start(self) -> "Network":
        """Build the network and let it converge. Without a `with` block, as in a notebook, `close` it later."""
        self._begin()
        if self._live().problems[self._raised :]:
            self.close()  # which raises RunFailed
        return self

    def close(self) -> None:
        """Check the routers' tables once more, and tear the network down. Closing twice is harmless."""
        self.__exit__(None, None, None)

    def __enter__(self) -> "Network":
        return self.start()

    def __exit__(self, kind: Any, error: BaseException | None, trace: TracebackType | None) -> None:
        running, self._running = self._running, None
        if running:
            running.__exit__(kind, error, trace)

    def step(self, events: str) -> Row:
        """Inject events, such as "link a b down; withdraw c /video", and return once the network has converged.

        InputError means that nothing was done. RunFailed means that a check failed; the network can still
        be looked into. Any other exception, Ctrl-C too, tears it down.
        """
        if not isinstance(events, str):
            raise InputError(f'a step is text, such as "link a b down", not {events!r}')
        return self._step(parse_step(events))

    def play(self) -> list[Row]:
        """Run those of the scenario's steps that have not run yet."""
        return [self._step(events) for events in self._unplayed()]

    def route(self, router: str, prefix: str) -> Route | None:
        """The router's route to exactly this prefix, as of the last step."""
        try:
            return self._tables(router).get(canonical_prefix(str(prefix)), {}).get(str(router))
        except RouterError as error:
            raise InputError(str(error)) from None

    def routes(self, router: str) -> dict[str, Route]:
        """All of the router's routes, by prefix, as of the last step."""
        return {prefix: at[str(router)] for prefix, at in self._tables(router).items() if str(router) in at}

    @property
    def rows(self) -> list[Row]:
        """Every step so far. The first is the start-up."""
        return list(self._started().rows)

    @property
    def traffic(self) -> list[TrafficRow]:
        """The rows of traffic.csv so far. A second appears once all of its Interests are answered or lost."""
        return self._started().traffic_files.traffic_rows()

    @property
    def forwarders(self) -> list[ForwarderRow]:
        """The rows of forwarders.csv so far."""
        return self._started().traffic_files.forwarder_rows()

    @property
    def graph(self) -> nx.Graph:
        """A copy of the topology, with the links that are down too."""
        return (
            self._recording.network.world if self._recording else self._plan.jobs[0].scenario.topology
        ).graph.copy()

    @property
    def folder(self) -> Path | None:
        """Where the run's files are, if they are kept."""
        return self._started().network.folder if self._execution.out else None

    @property
    def mininet(self) -> Any:
        """The Mininet object, whose hosts are the routers. Its calls that change a link each take a step."""
        if self._plan.jobs[0].options.backend != "mininet":
            raise InputError("net.mininet needs real nodes, which the simulator lacks: use --backend mininet")
        wires: Any = self._live().network.wires
        return wires.nodes.net

    def cli(self) -> None:
        """Open the shell, and return when the user leaves it. It first plays what is left of the scenario.

        On a network that has not been started, this starts it, and closes it afterwards.
        """
        self._open_shell(Opening([PlannedStep(events) for events in self._unplayed()]))

    def _open_shell(self, opening: Opening) -> None:
        if (opening.before or 0) > len(opening.steps):
            raise InputError(f"there is no step {opening.before}; the last is {len(opening.steps)}")
        with ExitStack() as own:
            if self._recording is None:
                job = self._plan.jobs[0]
                self._plan = replace(self._plan, jobs=[replace(job, options=for_the_shell(job.options))])
                self._begin()
                own.push(self)
            open_shell(self._session, self._live().job.protocol, opening)

    def _begin(self) -> None:
        if self._recording is None:
            running = ExitStack()
            running.enter_context(self._lifetime())
            self._running = running
            # The folder of a network that is never closed shows it as interrupted.
            abandon = partial(self.__exit__, KeyboardInterrupt, KeyboardInterrupt(), None)
            atexit.register(abandon)
            running.callback(atexit.unregister, abandon)

    @contextmanager
    def _lifetime(self) -> Iterator[None]:
        with opened(self._plan, self._execution) as folder:
            job, observer = folder.jobs[0], self._execution.observer
            observer.began([replace(job, script=replace(job.script, steps=0))], 1)
            with ExitStack() as running:
                with suppress(RunFailed):  # it is raised below, once the folder is complete
                    self._recording = running.enter_context(
                        recorded(job, folder.path, partial(observer.heard, job))
                    )
                if self._recording:
                    self._session = running.enter_context(self._recording.session())
                    running.enter_context(self._session.used_by(_Program(self._step)))
                    yield
                    if self._execution.out:
                        self._session.finish()
                    elif not self._session.problems:
                        self._session.follow_changes_by_hand()
            untold = len(folder.outcome(job)["problems"]) > self._raised
            failure = folder.failure(job, kept=bool(self._execution.out))
        if self._recording:
            self._warn_of_overload()
        if untold:
            raise failure

    def _step(self, events: Events) -> Row:
        self._use(lambda session: session.inject(events) if events else session.catch_up())
        return self._live().rows[-1]

    def _use(self, action: Callable[[Session], object]) -> None:
        """Raises RunFailed if the action makes a check fail."""
        recording = self._live()
        try:
            action(self._session)
        except InputError:
            raise
        except RunFailed as error:
            recording.problems.append(str(error))
        except BaseException as error:
            self.__exit__(type(error), error, error.__traceback__)
            raise
        self._warn_of_overload()
        self._raise_problems()

    def _warn_of_overload(self) -> None:
        """A warning gives the total so far, and comes again whenever that has grown."""
        earlier, self._warned = self._warned, self._started().network.traffic.forwarders.warnings
        for warning in self._warned:
            if self._warns and warning not in earlier:
                warnings.warn(warning, RuntimeWarning, stacklevel=5)

    def _raise_problems(self) -> None:
        problems = self._started().problems
        new, self._raised = problems[self._raised :], len(problems)
        if new:
            raise RunFailed("\n".join(new))

    def _tables(self, router: object) -> dict[str, dict[str, Route]]:
        network = self._started().network
        network.world.require_router(str(router))  # a graph's numbered nodes are named by their numbers
        if self._running:
            with self._session.exclusive():
                changed = network.changed_by_hand()
            if changed:
                self._use(Session.follow_changes_by_hand)
        return network.inspector.tables

    def _unplayed(self) -> Iterator[Events]:
        for events in self._plan.jobs[0].scenario.all_steps[self._played :]:
            self._played += 1
            yield events

    def _started(self) -> Recording:
        if self._recording is None:
            raise InputError("the network is not running: use it in a `with` block, or call start()")
        return self._recording

    def _live(self) -> Recording:
        if self._recording and not self._running:
            raise InputError("the network has been closed; make a new one")
        return self._started()


def _plan(prefixes: object, scenario: PathName | None, flags: dict[str, Any]) -> Plan:
    if scenario is not None or isinstance(prefixes, Mapping):
        drawing = [name for name in ANCHORS if flags.pop(name, None) is not None]
        if scenario is not None and (drawing or prefixes is not None):
            raise InputError("a scenario places its own prefixes: drop --anchors, --prefixes and --replicas")
        if drawing:
            raise InputError(f"the prefixes have their anchors already: drop {drawing[0]}")
    if scenario is not None:
        workload = replace(scripted.from_file(ScenarioFile(Path(scenario))), name="shell", parameters=NETWORK)
    elif isinstance(prefixes, Mapping):
        workload = scripted.from_prefixes(prefixes)
    else:
        workload, flags["prefixes"] = scripted.DRAWN, prefixes
    plan = plan_run(workload, ["shell", *([str(scenario)] if scenario else [])], flags)
    if len(plan.parameters["protocol"]) > 1:
        raise InputError("a network runs one protocol at a time: choose it with --protocol")
    if len(plan.jobs) > 1:
        raise InputError("this is one network: give --replicas one number")
    job = plan.jobs[0]
    if job.options.backend != "mininet":
        return plan
    # For the programs that users run on nodes.
    job = replace(job, options=replace(job.options, data_plane=True))
    return replace(plan, jobs=[job], parameters={**plan.parameters, "data_plane": True})
