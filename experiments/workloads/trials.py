"""Draws the trials of an experiment's file, and turns them into the steps of a scenario.

All of the file's code runs here, before any network starts. Its events are tried on a model of the network, so
that a mistake is reported at once. Workers get the finished steps, which are the same for every protocol.
"""

import random as shared_random
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path
from random import Random
from typing import Any, NamedTuple

import networkx as nx

from dnrp_common.errors import InputError
from dnrp_common.user_code import describe_error
from dnrp_common.wording import listed, quoted, suggestion
from emulation.model.changes import changes_between
from emulation.model.events import Event, parse_step, quote
from emulation.model.options import RANDOM, Options
from emulation.model.world import World
from emulation.routers.protocols import load_protocol
from experiments.planning.jobs import Job, load_topology, network_options
from experiments.planning.parameters import Values
from experiments.planning.scenario import CHECK, OTHER, START, TRAFFIC, WINDOW, Scenario, Step
from experiments.workloads.placement import AnchorDraw, anchors_and_prefixes, placed_jobs, replica_counts
from topologies import Topology

MOST_TRIALS_BY_DEFAULT = 200
_MOST_CASES, _MOST_STEPS_IN_A_TRIAL = 10**6, 10**4  # these stop a generator that never ends
_LONGEST_KIND = 60
_STEP_EXAMPLE = 'yield "crash", [("crash", router)]'


class Part(NamedTuple):
    """The functions of one experiment's file."""

    path: Path
    functions: Mapping[str, Any]  # cases, trial and population; the last may be None
    places: Mapping[str, str]  # the file and the line of each function, for errors
    shuffle: str

    def call(self, name: str, *arguments: object) -> Any:
        with self.blamed():
            return self.functions[name](*arguments)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Report whatever the file's code raises by its line."""
        try:
            yield
        except (Exception, SystemExit) as error:
            raise InputError(describe_error(self.path, error)) from None


@dataclass
class Setup:
    """What the functions of an experiment's file are told about the network."""

    graph: nx.Graph
    prefixes: dict[str, tuple[str, ...]]  # each with its anchors
    anchors: list[str]
    parameters: Values
    _placement: AnchorDraw
    _seed: str = ""
    _random: Random | None = None
    _uses_chance: bool = False
    trial: int = 0  # the trial's number, from 1

    def __repr__(self) -> str:
        return f"<setup: {len(self.graph)} routers, {len(self.prefixes)} prefixes, trial {self.trial}>"

    @property
    def random(self) -> Random:
        """Random numbers that depend on the seed, the placement and the trial's number."""
        self._uses_chance = True
        self._random = self._random or Random(self._seed)
        return self._random

    def draw_replicas(self, prefix: str, first: str) -> tuple[str, ...]:
        """The anchors for a new prefix: `first`, and as many others as `--replicas` asks for."""
        self._uses_chance |= self._placement.replicas > 1
        return self._placement.replicas_of(prefix, first)


def trial_jobs(parts: Sequence[Part], measured: Sequence[str], place: str, values: Values) -> list[Job]:
    """`place` is the file and the line that name the measured kinds."""
    topology = load_topology(values)
    values["phase"] = values["phase"] or RANDOM
    # Only a protocol without trees refuses an event that others accept. Daemons are checked later.
    options = min(
        network_options(values, topology), key=lambda each: load_protocol(each.protocol).builds_trees
    )
    if values["trials"] is None:
        values["trials"] = _default_trials(parts, values, options, topology)
    jobs = list(placed_jobs(values, partial(_draw_scenario, parts, values, options), topology, ahead=True))
    kinds = list(dict.fromkeys(kind for job in jobs for kind in job.script.population))
    if not kinds:
        raise InputError(f"{parts[0].places['trial']}: no step has a kind, so nothing would be measured")
    if absent := [kind for kind in measured if kind not in kinds]:
        lack = f"{place}: no trial has a step of the measured kind {quoted(absent[0])}"
        lack += suggestion(absent[0], kinds) or f"; the kinds are {listed(kinds)}"
        if len(absent) == len(measured):
            raise InputError(lack)
        values.setdefault("notes", []).append(lack)
    if any(job.script.has_traffic for job in jobs):
        return [replace(job, options=replace(job.options, data_plane=True)) for job in jobs]
    return jobs


def _default_trials(parts: Sequence[Part], values: Values, options: Options, topology: Topology) -> int | str:
    replicas = replica_counts(values, topology)[0]
    placement = AnchorDraw(topology, *anchors_and_prefixes(values, topology), replicas, values["seed"])
    setup, _ = _set_up(values | {"trials": "all"}, options, topology, placement)
    most = max(len(_cases(part, _for_trial(setup, part, 0))) for part in parts)
    return "all" if most <= MOST_TRIALS_BY_DEFAULT else MOST_TRIALS_BY_DEFAULT


def _set_up(
    values: Values, options: Options, topology: Topology, placement: AnchorDraw
) -> tuple[Setup, World]:
    """The file gets copies, so that it cannot change the network by accident. The World is the model."""
    options = replace(options, seed=placement.seed)
    world = World(topology.graph, placement.prefixes, load_protocol(options.protocol), options)
    graph = topology.graph.copy()
    # The links have the flags applied, so that a trial can restore them.
    for a, b, attributes in graph.edges(data=True):
        attributes.update(world.link(a, b)._asdict())
    parameters = {name: value for name, value in values.items() if name not in ("protocol", "notes")}
    parameters["replicas"] = placement.replicas
    return Setup(graph, dict(placement.prefixes), list(placement.anchors), parameters, placement), world


def _for_trial(setup: Setup, part: Part, number: int) -> Setup:
    return replace(setup, trial=number, _seed=f"{setup._placement.seed}/{part.shuffle}/trial/{number}")


def _draw_scenario(
    parts: Sequence[Part], values: Values, options: Options, topology: Topology, placement: AnchorDraw
) -> Scenario:
    """The trials of one placement, part after part."""
    setup, world = _set_up(values, options, topology, placement)
    steps: list[Step] = []
    population: dict[str, int | None] = {}
    for part in parts:
        shared_state = shared_random.getstate()
        own_steps, own_population = _draw_part(part, setup, world)
        if shared_random.getstate() != shared_state:
            raise InputError(
                f"{part.path} draws from the module `random`, so the same seed would not repeat the run. "
                "Use setup.random instead"
            )
        if twice := own_population.keys() & population.keys():
            raise InputError(f"{part.places['trial']}: an earlier part has the kind {quoted(min(twice))} too")
        steps += own_steps
        population |= own_population
    return Scenario(topology, placement.prefixes, tuple(steps), population)


def _draw_part(part: Part, setup: Setup, world: World) -> tuple[list[Step], dict[str, int | None]]:
    """The steps, and for each kind the number of cases from which they were drawn.

    If chance had a say in the cases or the events, then trying every case is still only a sample. The number
    is None in that case, which keeps the intervals from shrinking to nothing.
    """
    listing = _for_trial(setup, part, 0)
    cases, wanted = _cases(part, listing), setup.parameters["trials"]
    labels = [_label(case, position) for position, case in enumerate(cases, 1)]
    drawn = _shuffled(len(cases), wanted, Random(f"{setup.parameters['seed']}/{part.shuffle}"))
    steps: list[Step] = []
    is_endless, before = listing._uses_chance, world.copy()
    for number, position in enumerate(drawn, 1):
        own = _for_trial(setup, part, number)
        trial = list(_steps_of_trial(part, cases[position], own, world, labels[position]))
        if trial and (change := next(changes_between(before, world), None)):
            raise InputError(
                f"{trial[-1].place}: the trial for {labels[position]} does not undo its change: {change}. "
                "The next trial must find the network as it was, so add a last step that restores it"
            )
        is_endless |= own._uses_chance
        # Two trials of one case count as one event, unless chance can make them differ.
        label = f"{labels[position]} #{number}" if own._uses_chance else labels[position]
        steps += [step._replace(case=label) for step in trial]
    total = _population(part, listing) or len(set(labels))
    tried = len({labels[position] for position in drawn})
    # A kind that only some trials have stands for that share of the cases.
    having = Counter(kind for kind, _ in dict.fromkeys((step.kind, step.case) for step in steps))
    return steps, {
        kind: None if is_endless else round(total * count / tried)
        for kind, count in having.items()
        if kind and kind != OTHER
    }


def _cases(part: Part, setup: Setup) -> list[Any]:
    given, place = part.call("cases", setup), part.places["cases"]
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"{place}: cases must return a list, such as sorted(setup.graph), not {given!r}")
    with part.blamed():
        cases = list(islice(given, _MOST_CASES + 1))
    if len(cases) > _MOST_CASES:
        raise InputError(f"{place}: cases gives more than {_MOST_CASES:,}; draw fewer with setup.random")
    if not cases:
        raise InputError(f"{place}: cases finds nothing to try on this network")
    # The order of a set changes from one process to the next.
    return sorted(cases, key=_sort_key) if isinstance(given, set | frozenset) else cases


def _sort_key(case: object) -> str:
    return repr(sorted(map(repr, case)) if isinstance(case, frozenset) else case)


def _population(part: Part, setup: Setup) -> int | None:
    if part.functions["population"] is None:
        return None
    size = part.call("population", setup)
    if type(size) is not int or size < 1:
        raise InputError(f"{part.places['population']}: population must return a whole number, not {size!r}")
    return size


def _label(case: object, position: int) -> str:
    """What the column `case` shows: the case's own words if it is made of words, and otherwise its position."""
    words = case if isinstance(case, list | tuple) else [case]
    if words and all(isinstance(word, str | int | float) for word in words):
        return " ".join(quote(str(word)) for word in words)
    return f"case {position}"


def _shuffled(size: int, wanted: int | str, random: Random) -> list[int]:
    """Positions in random order. None is repeated until all have had their turn."""
    count = size if isinstance(wanted, str) else wanted
    drawn: list[int] = []
    while len(drawn) < count:
        drawn += random.sample(range(size), size)
    return drawn[:count]


def _steps_of_trial(part: Part, case: object, setup: Setup, world: World, label: str) -> Iterator[Step]:
    """Each step is applied to the model as it is yielded."""
    given = part.call("trial", case, setup)
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"{part.places['trial']}: trial must yield its steps, as in: {_STEP_EXAMPLE}")
    with part.blamed():
        yielded = [(each, _suspended_at(given, part)) for each in islice(given, _MOST_STEPS_IN_A_TRIAL + 1)]
    if len(yielded) > _MOST_STEPS_IN_A_TRIAL:
        raise InputError(f"{yielded[-1][1]}: a trial may have at most {_MOST_STEPS_IN_A_TRIAL:,} steps")
    for each, place in yielded:
        try:
            if not isinstance(each, tuple | list) or len(each) != 2:
                raise InputError(f"a step is a kind and its events, as in: {_STEP_EXAMPLE}")
            step = Step(_events(each[1]), setup.trial, _kind(each[0]), place=place)
            for event in step.events:
                world.apply(event)
        except InputError as error:
            raise InputError(f"{place}: in the trial for {label}: {error}") from None
        yield step


def _suspended_at(steps: Any, part: Part) -> str:
    """The file and the line of the `yield` at which a generator is waiting."""
    while getattr(getattr(steps, "gi_yieldfrom", None), "gi_frame", None):
        steps = steps.gi_yieldfrom
    if not (frame := getattr(steps, "gi_frame", None)):  # the trial returned a list
        return part.places["trial"]
    file = frame.f_code.co_filename
    return f"{part.path if file == str(part.path.absolute()) else file}, line {frame.f_lineno}"


def _kind(given: object) -> str:
    if given is None:
        return OTHER
    if not (
        isinstance(given, str)
        and given == given.strip()
        and given.isprintable()
        and 0 < len(given) <= _LONGEST_KIND
    ):
        raise InputError(
            f"a step's kind is None or a name of up to {_LONGEST_KIND} characters, not {given!r}"
        )
    if given in (START, TRAFFIC, WINDOW, CHECK):
        raise InputError(f"the testbed's own rows have the kind {quoted(given)}, so choose another")
    return given


def _events(given: object) -> tuple[Event, ...]:
    """Read a scenario's text, a list of tuples of words, or a single such tuple."""
    if isinstance(given, str) or (isinstance(given, tuple) and given and isinstance(given[0], str)):
        given = [given]
    if not isinstance(given, list | tuple):
        raise InputError(f"a step's events are text or a list of tuples of words, not {given!r}")
    return parse_step("; ".join(each if isinstance(each, str) else _as_text(each) for each in given))


def _as_text(event: object) -> str:
    if not isinstance(event, list | tuple) or any(
        isinstance(word, Iterable) and not isinstance(word, str) for word in event
    ):
        raise InputError(
            f'an event is a tuple of single words, such as ("link", a, b, "down"), not {event!r}'
        )
    return " ".join(quote(str(word)) for word in event)
