"""Every run that docs/results.md rests on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from experiments.planning.scenario import LINK_FAILURE, LINK_RECOVERY, PREFIX_DELETE

Rivals = tuple[str, str]
# Like meets like: the paper's two protocols, and the two that were given the same care.
RIVALS = (("dnrp", "ils"), ("dnrp-lean", "ils-lean"))
PROTOCOLS = [protocol for both in RIVALS for protocol in both]
REFRESH = ":refresh=1800"  # NLSR's default
_EXAMPLES = Path(__file__).parents[2] / "examples"


@dataclass(frozen=True, eq=False)
class Study:
    """One `dnrp` command. It is simulated and has no HELLOs, unless its flags name a back end."""

    name: str  # of its folder
    experiment: str | Path  # a built-in experiment, an experiment's file or a scenario file
    flags: Mapping[str, Any]


class Setting(NamedTuple):
    """Studies of the same events. Each protocol takes part in one of them."""

    label: str
    studies: Sequence[Study]
    replicas: int = 1


def _events(name: str, **changes: Any) -> Study:
    """The paper's four kinds of event, on every link and at every anchor."""
    flags = {"topology": "att", "protocol": PROTOCOLS, "replicas": 1, "trials": "all", "placements": 5}
    return Study(name, "paper", flags | changes)


def _graph(topology: str, **changes: Any) -> Study:
    """With the link delay of att."""
    return _events(topology.partition(":")[2].lower(), topology=topology, delay="2ms", **changes)


def _hour(name: str, rivals: Rivals, rate: str, highest: int) -> Study:
    """A quiet hour, and an hour with one kind of event alone."""
    rates = {other: 0 for other in ("failures", "crashes", "changes", "moves") if other != rate}
    flags = {"topology": "att", "protocol": [rivals[0], rivals[1] + REFRESH], "placements": 10, "window": 600}
    return Study(name, "churn", flags | rates | {"vary": {rate: [0, highest]}})


def _growth(name: str, **changes: Any) -> Study:
    flags = {"protocol": PROTOCOLS, "replicas": 1, "trials": 20, "placements": 3}
    return Study(name, "paper", flags | changes)


PAPER = _events("paper", protocol=RIVALS[0], replicas=[1, 2, 5])
_GEANT, _ABILENE = (_graph(name, replicas=[1, 5]) for name in ("zoo:Geant2012", "zoo:Abilene"))
_SAMPLE = 40  # links, where all of them would take too long

# The rows of the map.
SETTINGS = (
    Setting("att: 154 routers, 117 leaves", [PAPER, _events("lean", protocol=RIVALS[1])]),
    Setting("att, delays skewed by 1%", [_events("skew", skew=0.01)]),
    Setting("att, 30 prefixes", [_events("30-prefixes", prefixes=30)]),
    Setting("att, 12,000 prefixes", [_events("12000-prefixes", prefixes=12_000, trials=_SAMPLE)]),
    Setting("Roedunet: 40 routers, 33 leaves", [_graph("zoo:Roedunet")]),
    Setting("Cesnet: 45 routers, 26 leaves", [_graph("zoo:Cesnet201006")]),
    Setting("Geant: 37 routers, 5 leaves", [_GEANT]),
    Setting("Abilene: 11 routers, no leaves", [_ABILENE]),
    Setting("germany50: 50 routers, no leaves", [_graph("sndlib:germany50")]),
    Setting(
        "germany50, costs in kilometres",
        [_events("weighted", topology="sndlib:germany50", delay="2ms", cost="distance")],
    ),
    Setting("a ring: HiberniaUk, 13 routers", [_graph("zoo:HiberniaUk")]),
    Setting("a ring of 20 routers", [_events("ring", topology="ring:20", delay="2ms")]),
    Setting("a deep tree: GTS, 26 routers", [_graph("zoo:GtsCzechRepublic")]),
    Setting("a flat tree: Carnet, 41 routers", [_graph("zoo:Carnet")]),
    Setting("att, 5 replicas", [PAPER, _events("lean-5", protocol=RIVALS[1], replicas=5, trials=_SAMPLE)], 5),
    Setting("Geant, 5 replicas", [_GEANT], 5),
    Setting("Abilene, 5 replicas", [_ABILENE], 5),
)

# For each pair of rivals, link failures and then prefix changes. The lean pair breaks even later.
HOURS = {
    RIVALS[0]: (_hour("failures", RIVALS[0], "failures", 150), _hour("changes", RIVALS[0], "changes", 300)),
    RIVALS[1]: (
        _hour("failures-lean", RIVALS[1], "failures", 150),
        _hour("changes-lean", RIVALS[1], "changes", 1000),
    ),
}

_SLOW = {"topology": "zoo:Geant2012", "delay": "2ms", "protocol": PROTOCOLS, "placements": 5}
_SLOW_ROUTERS = Setting(
    "Geant, 1 \N{MICRO SIGN}s for each operation",
    [Study("operation-time", "link-failure", _SLOW | {"operation_time": 1e-6})],
)
_NAMED = {setting.label.partition(":")[0]: setting for setting in SETTINGS}
LOOP_ROWS = (
    *((_NAMED[name], LINK_FAILURE) for name in ("att", "Roedunet", "Abilene", "germany50")),
    *((_NAMED[name], LINK_FAILURE) for name in ("a ring of 20 routers", "a deep tree", "Geant")),
    (_SLOW_ROUTERS, LINK_FAILURE),
    (_SLOW_ROUTERS, LINK_RECOVERY),
    (_NAMED["att, 5 replicas"], PREFIX_DELETE),
)

MORE_ROUTERS = _growth("routers", vary={"topology": [f"barabasi-albert:{n}" for n in (30, 60, 120, 240)]})
MORE_PREFIXES = _growth("prefixes", topology="barabasi-albert:30", vary={"prefixes": [30, 120, 1200, 12_000]})

_CRASH_FLAGS = {"topology": "att", "protocol": RIVALS[0], "replicas": 1, "trials": "all", "placements": 3}
CRASHES = Setting("att", [Study("crashes", _EXAMPLES / "router_crash.py", _CRASH_FLAGS)])

# The daemons mostly wait for their timers, so all their networks run side by side.
_REAL = {"backend": "mininet", "replicas": 1, "trials": "all"}
_DAEMONS_NETWORK = _REAL | {"topology": "zoo:Abilene", "prefixes": 55, "delay": 0, "placements": 5}
DAEMONS = Setting(
    "Abilene",
    [
        Study("beside-daemons", "paper", _DAEMONS_NETWORK | {"protocol": RIVALS[0]}),
        Study("daemons", "paper", _DAEMONS_NETWORK | {"protocol": ["ospf", "babel"], "jobs": 10}),
    ],
)

ON_MININET, SIMULATED = (
    Study(backend, "paper", _REAL | {"topology": "att", "protocol": RIVALS[0], "backend": backend})
    for backend in ("mininet", "sim")
)

CONSUMERS = Study(
    "consumers",
    _EXAMPLES / "caching.toml",
    {
        "protocol": RIVALS[0],
        "trials": 30,
        "vary": {
            "cache": [0, 100, 1000],
            "strategy": ["best-route", "multipath", str(_EXAMPLES / "fastest.py")],
        },
    },
)
