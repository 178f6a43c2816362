"""Every parameter of a run, defined once for flags, Python keywords, scenario files and --vary."""

import os
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dnrp_common.errors import InputError
from dnrp_common.wording import suggestion
from emulation.model.options import FIXED, RANDOM, Options
from experiments.planning import values
from experiments.planning.prefix_file import PrefixFile, read_prefixes
from experiments.planning.values import link_property, number, whole
from router.link import DEFAULT_QUEUE
from router.supervision import LOG_LEVELS
from topologies.costs import METRICS
from topologies.formats import READERS
from topologies.limits import MAX_DELAY_SECONDS, MAX_PACKETS

PAPER_ANCHORS, PAPER_PREFIXES = 30, 1200
_LINK_TIME = f"a time from 0 to {MAX_DELAY_SECONDS}s, such as 5ms"
PROTOCOL_HELP = (
    "a protocol's name from `dnrp protocols`, or your own FILE.py, with any parameters as in ils:refresh=1800"
)

Values = dict[str, Any]  # by the parameter's name


@dataclass(frozen=True)
class Parameter:
    read: values.Reader
    metavar: str | None  # None for a flag that takes no value
    help: str
    default: Any = None  # None if there is none, or if it depends on the topology
    varies: bool = True  # whether --vary may name it
    unit: str = ""  # of a bare number; captions and axes show it


class BadValue(InputError):
    """A parameter's value is refused. The message begins with its name, so a command can show it as a flag."""

    def for_flag(self) -> str:
        name, _, cause = str(self).partition(" ")
        return f"{flag_of(name)} {cause}"


# The keywords of `topologies.load`, after the first.
TOPOLOGY = {
    "topology": Parameter(
        values.as_given,
        "T",
        "the network's graph: a file, or a name from `dnrp topo list` (default att, or att-like if att "
        "has not been downloaded)",
    ),
    "cost": Parameter(
        values.choice(*METRICS),
        "|".join(METRICS),
        "give every link the cost 1, or derive the costs from the links' delays or the routers' "
        "coordinates (default: as the topology says)",
    ),
    "asymmetric": Parameter(
        values.switch, None, "keep both costs where the topology gives one for each direction of a link"
    ),
    "format": Parameter(
        values.choice(*READERS),
        "FORMAT",
        f"the format of the topology file, if its content does not show which it is: {', '.join(READERS)}",
        varies=False,
    ),
    "columns": Parameter(
        values.words,
        "LIST",
        "the meaning of each column of an edge list, as in _,source,target,cost; or the numbers of the "
        "two columns that name the routers, as in 2,3",
        varies=False,
    ),
    "custom": Parameter(
        values.path,
        "FILE.py",
        "run this Python file, as Mininet's mn --custom does; the topology is then given as NAME,ARGS, "
        "where NAME is a key of the file's `topos`",
        varies=False,
    ),
}

# Fields of Options that a scenario file may set, and that a run's scenario.toml repeats.
SCENARIO = {
    "seed": Parameter(
        whole(0, 2**63 - 1),
        "N",
        "the random seed, which fixes the anchors, the events and the lost frames",
        Options.seed,
    ),
    "hello": Parameter(
        number(0.01, 3600, or_zero=True),
        "SECONDS",
        "the time between the HELLOs by which a router shows that it is alive; 0 turns them off (default "
        "1 second for each 200 links)",
        unit="s",
    ),
    "hold": Parameter(
        number(0.05, 36000),
        "SECONDS",
        "how long a neighbour may be silent before it counts as down (default 4 HELLO intervals)",
        unit="s",
    ),
    "loss": Parameter(number(0, 0.9), "FRACTION", "the share of frames that every link loses", 0.0),
    "bw": Parameter(
        link_property("bw", "a rate from 1kbit to 1tbit such as 10mbit, or 0 for no limit"),
        "RATE",
        "every link's bandwidth, such as 500kbit; a bare number is Mbit/s, and 0 is no limit",
        unit="Mbit/s",
    ),
    "delay": Parameter(
        link_property("delay", _LINK_TIME),
        "TIME",
        "every link's delay, such as 5ms; a bare number is ms",
        unit="ms",
    ),
    "skew": Parameter(
        number(0, 1),
        "FRACTION",
        "make each link's delay longer or shorter by a random amount, up to this share of it, so that the "
        "seed changes the order in which messages arrive",
        Options.skew,
    ),
    "jitter": Parameter(
        link_property("jitter", _LINK_TIME),
        "TIME",
        "how far each frame's delay may differ from its link's delay; a bare number is ms",
        unit="ms",
    ),
    "queue": Parameter(
        whole(0, MAX_PACKETS),
        "FRAMES",
        f"how many frames may wait to be sent on each link that has a bandwidth limit (default {DEFAULT_QUEUE})",
        unit="frames",
    ),
    "duplicate": Parameter(number(0, 1), "FRACTION", "the share of frames that arrive twice", 0.0),
    "reorder": Parameter(
        number(0, 1),
        "FRACTION",
        "the share of frames that are held back, so that later frames can overtake them",
        0.0,
    ),
    "timeout": Parameter(
        number(0.001, 86400),
        "SECONDS",
        "how long one step may take to converge (default 120, or more for a slow daemon)",
        unit="s",
    ),
    "settle": Parameter(
        number(0.001, 86400),
        "SECONDS",
        "how long the routes must stay right for a step to end, if the protocol never stops sending "
        "(default 2, or more for a daemon)",
        unit="s",
    ),
    "phase": Parameter(
        values.choice(RANDOM, FIXED),
        f"{RANDOM}|{FIXED}",
        "whether a step first waits for a random time, which keeps its events out of step with the "
        "routers' repeating timers "
        f"(default {RANDOM} for an experiment's trials, and {FIXED} for a scenario's steps)",
    ),
    "operation_time": Parameter(
        number(0, 1),
        "SECONDS",
        "in the simulator, the time that a router takes for each operation",
        Options.operation_time,
        unit="s",
    ),
    "cache": Parameter(
        whole(0), "N", "how many Data packets each router caches; 0 turns caching off", Options.cache
    ),
    "cache_policy": Parameter(
        values.spec,
        "NAME|FILE.py",
        "which Data packet a full cache drops: lru, fifo, lfu or a policy of your own",
        Options.cache_policy,
    ),
    "strategy": Parameter(
        values.spec,
        "NAME|FILE.py",
        "how routers forward Interests: best-route, multipath, multicast or a strategy of your own",
        Options.strategy,
    ),
}

# What every network takes.
NETWORK = {
    **TOPOLOGY,
    "protocol": Parameter(
        values.protocols, "LIST", f"{PROTOCOL_HELP}; separate several protocols with commas", ["dnrp"]
    ),
    "backend": Parameter(
        values.choice("mininet", "sim"),
        "mininet|sim",
        "send real packets on Mininet, or use the simulator",
        Options.backend,
        varies=False,
    ),
    **SCENARIO,
    "key_file": Parameter(
        values.path, "FILE", "sign every routing frame with the key in this file", varies=False
    ),
    "capture": Parameter(
        values.switch, None, "write capture.pcapng from the simulator too", False, varies=False
    ),
    "save_routes": Parameter(
        values.switch, None, "write every routing table after every step", False, varies=False
    ),
    "save_interests": Parameter(
        values.switch,
        None,
        "write interests.csv, with a row for each Interest of a flow",
        False,
        varies=False,
    ),
    "log_level": Parameter(
        values.choice(*LOG_LEVELS),
        "|".join(LOG_LEVELS),
        "the lowest level at which your own code's `logging` calls reach the router's log",
        Options.log_level,
        varies=False,
    ),
}


def _count_or_file(given: object) -> int | PrefixFile:
    if not isinstance(given, str | os.PathLike) or (
        isinstance(given, str) and re.fullmatch(r"[-+\d., ]*", given)
    ):
        return whole()(given)
    if not os.path.exists(path := Path(os.path.expanduser(values.path(given)))):
        raise InputError(f"must be a whole number or a file, and there is no file {str(given)!r}")
    try:
        return read_prefixes(path)
    except InputError as error:
        raise InputError(f"file {error}") from None


# Where the prefixes are.
ANCHORS = {
    "anchors": Parameter(
        whole(), "N", f"how many routers announce prefixes (default {PAPER_ANCHORS}, or all routers if fewer)"
    ),
    "prefixes": Parameter(
        _count_or_file,
        "N|FILE",
        f"how many name prefixes the network has (default {PAPER_PREFIXES}), or a file that lists names, "
        "URLs or domains",
    ),
    "replicas": Parameter(
        values.replica_counts,
        "LIST",
        "how many anchors announce each prefix: a number such as 3, a list such as 1,2,5, or a range such as 1-5",
        [1],
    ),
}

PLACEMENTS = {
    "placements": Parameter(
        whole(1, 1000),
        "N",
        "how many times the anchors are drawn; each draw gets a network of its own",
        1,
        varies=False,
    )
}


class Adaptable(list[int]):
    """Default replica counts. Unlike those that a user gives, they shrink to what the anchors allow."""


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def require_known(name: object, known: Collection[str]) -> None:
    if name not in known:
        hint = suggestion(str(name), list(known)) or f"; the parameters here are {', '.join(known)}"
        raise InputError(f"unknown parameter {name!r}{hint}")


def read_value(name: str, given: object, parameters: Mapping[str, Parameter] = NETWORK) -> Any:
    require_known(name, parameters)
    try:
        return parameters[name].read(given)
    except InputError as error:
        raise BadValue(f"{name} {error}") from None


def read_values(given: Mapping[str, object], parameters: Mapping[str, Parameter]) -> Values:
    """A value for each of the parameters. One that is not given, or is None, gets its default."""
    return {
        name: parameter.default if given.get(name) is None else read_value(name, given[name], parameters)
        for name, parameter in parameters.items()
    }


def units_of(parameters: Mapping[str, Parameter]) -> dict[str, str]:
    return {name: parameter.unit for name, parameter in parameters.items() if parameter.unit}
