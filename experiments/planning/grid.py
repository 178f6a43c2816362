"""Plans a run: one grid of networks, over varied values, placements, replica counts and protocols."""

import hashlib
import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice, product
from math import prod
from typing import Any

from dnrp_common.errors import InputError
from experiments.planning import protocols
from experiments.planning.comparison import ComparisonChoice
from experiments.planning.daemons import fit_to_daemons
from experiments.planning.jobs import Job, Workload
from experiments.planning.parameters import Values, flag_of, read_value, require_known
from experiments.planning.prefix_file import PrefixFile
from experiments.planning.values import Value
from router.limits import RouterError
from router.registry import forget_protocol_files

_MOST_COMBINATIONS, _MOST_NETWORKS = 10_000, 100_000
_LISTS = ("protocol", "replicas")  # these always take several values, and have columns already
# Captions show the first three anyway, and the others change no result, or only the topology's hash.
_NOT_IN_CAPTIONS = (
    "topology",
    "protocol",
    "backend",
    "format",
    "columns",
    "custom",
    "capture",
    "save_routes",
    "save_interests",
    "key_file",
)


class Size(dict[str, int]):
    """The sides of a grid, such as {"placements": 10, "protocols": 2}."""

    @property
    def networks(self) -> int:
        return prod(self.values())

    def __str__(self) -> str:
        sides = " x ".join(f"{length:,} {name}" for name, length in self.items() if length > 1)
        return f"{self.networks:,} networks ({sides})"


@dataclass(frozen=True)
class Plan:
    workload: Workload
    jobs: list[Job]
    parameters: Values  # all that decides the results, as the manifest holds it
    non_default: Values
    command: list[str]
    size: Size
    comparison: ComparisonChoice = field(default_factory=ComparisonChoice)  # it changes no row

    @cached_property
    def measured_kinds(self) -> list[str]:
        """The kinds of step that trials draw and that get verdicts. A script of steps has none."""
        drawn = dict.fromkeys(kind for job in self.jobs for kind in job.script.population)
        return [kind for kind in self.workload.kinds or drawn if kind in drawn]


def plan_run(
    workload: Workload,
    words: list[str],
    given: Mapping[str, Any],
    vary: Mapping[str, Any] | None = None,
    announce: Callable[[Size], None] = lambda size: None,
) -> Plan:
    """`words` begin the command that does the same, such as ["experiment", "paper"]. None is "not given".

    `announce` hears the size that was asked for, before any topology is read or any scenario drawn.
    """
    forget_protocol_files()
    given = {name: value for name, value in given.items() if value is not None}
    vary = _lists_to_vary(workload, given, {} if vary is None else vary)
    command = ["dnrp", *words, *_flags(workload, given, vary)]
    given |= {name: vary.pop(name) for name in _LISTS if name in vary}
    fixed = {name: workload.default(name) for name in workload.parameters}
    fixed |= {name: read_value(name, value, workload.parameters) for name, value in given.items()}
    axes = {name: _axis(workload, name, values, fixed) for name, values in vary.items()}
    if (count := prod(map(len, axes.values()))) > _MOST_COMBINATIONS:
        raise InputError(f"--vary gives {count:,} combinations, and the limit is {_MOST_COMBINATIONS:,}")
    if (size := _size(workload, fixed, axes)).networks > _MOST_NETWORKS:
        raise InputError(f"the run would have {size}, and the limit is {_MOST_NETWORKS:,}")
    announce(size)

    suffixes = {name: _suffixes(name, list(axis)) for name, axis in axes.items()}
    jobs: list[Job] = []
    points: list[Values] = []
    for labels in product(*axes.values()):
        varied = tuple(zip(axes, labels, strict=True))
        points.append(fixed | {name: axes[name][label] for name, label in varied})
        suffix = "".join(suffixes[name][label] for name, label in varied)
        try:
            points[-1] |= protocols.with_varied(points[-1])
            jobs += [replace(j, varied=varied, suffix=j.suffix + suffix) for j in workload.jobs(points[-1])]
        except (InputError, RouterError) as error:
            if not varied and isinstance(error, InputError):
                raise
            place = "with " + ", ".join(f"{name}={label}" for name, label in varied) + ": "
            raise InputError(f"{place if varied else ''}{error}") from None
    notes = dict.fromkeys(note for point in points for note in point.pop("notes", ()))
    files = list(
        dict.fromkeys(each for point in points if isinstance(each := point.get("prefixes"), PrefixFile))
    )
    notes |= dict.fromkeys(note for file in files for note in file.notes)
    jobs, left_out = fit_to_daemons(jobs)
    workload = replace(workload, notes=(*workload.notes, *notes, *left_out))
    parameters = _recorded(points, jobs) | dict.fromkeys(axes)
    parameters["prefix_hash"] = ",".join(file.digest for file in files) or None
    if digests := "".join(job.script.digest for job in jobs):
        parameters["events_hash"] = hashlib.sha256(digests.encode()).hexdigest()
    parameters["left_out"] = (
        left_out  # even if empty, so that a machine with netem cannot resume another's run
    )
    parameters["vary"] = {name: list(labels) for name, labels in axes.items()}
    size = _size(workload, points[0], axes)  # default replica counts may have shrunk
    return Plan(workload, jobs, parameters, _non_default(workload, fixed, axes), command, size)


def _size(workload: Workload, values: Values, axes: Mapping[str, Mapping[Value, Any]]) -> Size:
    size = Size({f"values of {name}": len(axis) for name, axis in axes.items()})
    size[workload.repeats] = values.get(workload.repeats) or 1
    size["replica counts"] = len(values.get("replicas", [1]))
    size["protocols"] = len(values["protocol"])
    return size


def _lists_to_vary(workload: Workload, given: Values, vary: Mapping[str, Any]) -> dict[str, list[Any]]:
    if not isinstance(vary, Mapping):
        raise InputError(f'vary must be a dictionary, such as {{"loss": [0, 0.2]}}, not {vary!r}')
    lists = {}
    for name, values in vary.items():
        if not protocols.is_of_protocol(name):
            require_known(name, workload.parameters)
            if not workload.parameters[name].varies:
                raise InputError(f"{name} cannot be varied; make a run for each value, then: dnrp report A B")
        if name in given:
            raise InputError(f"{name} is both set and varied; drop one of the two")
        is_list = isinstance(values, Iterable) and not isinstance(values, str)
        lists[name] = list(islice(values, _MOST_COMBINATIONS + 1)) if is_list else []
        if len(lists[name]) > _MOST_COMBINATIONS:
            raise InputError(f"{name} is varied over more than {_MOST_COMBINATIONS:,} values")
        if not lists[name]:
            raise InputError(f"vary needs a list of values for {name}, not {values!r}")
    return lists


def _axis(workload: Workload, name: str, given: list[Any], fixed: Values) -> dict[Value, Any]:
    """Each value, under the label that rows show for it."""
    axis: dict[Value, Any] = {}
    for position, each in enumerate(given, 1):
        if protocols.is_of_protocol(name):
            value = protocols.read_varied(name, each, fixed)
        else:
            value = read_value(name, each, workload.parameters)
        label = _label(value, f"{name}-{position}")
        if label in axis:
            raise InputError(f"{name} is varied over {label} twice")
        axis[label] = value
    return axis


def _label(value: object, otherwise: str) -> Value:
    if isinstance(value, Value):
        return value
    return str(value) if isinstance(value, os.PathLike) else str(getattr(value, "name", "") or otherwise)


def _suffixes(name: str, labels: list[Value]) -> dict[Value, str]:
    """Each value where it is fit for a folder's name, and otherwise its position."""
    texts = [f"{each:.10g}" if isinstance(each, float) else str(each).replace(":", "-") for each in labels]
    distinct = len({text.lower() for text in texts}) == len(texts)
    readable = distinct and all(re.fullmatch(r"[A-Za-z0-9.-]{1,24}", text) for text in texts)
    return {label: f"-{name}_{texts[at] if readable else at + 1}" for at, label in enumerate(labels)}


def _recorded(points: list[Values], jobs: list[Job]) -> Values:
    """What all points of the grid share. The topology has its own entry, and the key is stored nowhere."""
    shared = {
        name: _plain(value) if all(point[name] == value for point in points) else None
        for name, value in points[0].items()
        if name not in ("topology", "key_file")
    }
    shared |= protocols.describe(dict.fromkeys(job.options.protocol for job in jobs), dict(jobs[0].varied))
    shared |= protocols.describe_plugins([job.options for job in jobs], dict(jobs[0].varied))
    return shared | {"data_plane": jobs[0].options.data_plane, "signed": bool(jobs[0].options.key)}


def _non_default(workload: Workload, fixed: Values, varied: Iterable[str]) -> Values:
    """A workload's own default counts too, such as the loss of chaos, unless it only says how much to run."""
    changed = {
        name: _plain(value)
        for name, value in fixed.items()
        if name not in (*_NOT_IN_CAPTIONS, *varied)
        and value != (workload.default(name) if name in _LISTS else workload.parameters[name].default)
    }
    if isinstance(file := fixed.get("prefixes"), PrefixFile):
        changed["prefix_file"] = os.path.basename(file.name)
    return changed | ({"signed": True} if fixed["key_file"] else {})


def _plain(value: object) -> object:
    if isinstance(value, PrefixFile):
        return len(value.prefixes)
    return str(value) if isinstance(value, os.PathLike) else value


def _flags(workload: Workload, given: Values, vary: dict[str, list[Any]]) -> list[str]:
    def word(value: object) -> str:
        if isinstance(value, list | tuple | range):
            return ",".join(map(word, value))
        return str(value if isinstance(value, Value) or not hasattr(value, "nodes") else "GRAPH")

    words = []
    for name, value in given.items():
        require_known(name, workload.parameters)
        if workload.parameters[name].metavar:
            words += [flag_of(name), word(value)]
        elif read_value(name, value, workload.parameters):
            words.append(flag_of(name))
    for name, values in vary.items():
        words += ["--vary", f"{name}={word(values)}"]
    return words
