"""Core link failures: DNRP's convergence, the testbed's own time, and real daemons on the same links."""

from collections.abc import Iterator
from pathlib import Path
from random import Random
from statistics import median
from time import monotonic

from benchmarks.harness import Figure, core_links, experiment, paper_network, paper_setting
from emulation.model.events import LinkChange
from emulation.routers.daemons.routers import DaemonRouters
from experiments.planning.scenario import LINK_FAILURE

_BABEL_TRIALS, _OSPF_TRIALS = 3, 2  # a daemon needs many seconds for each step
_NO_DELAY = (("delay", 0.0),)  # a daemon would not feel it


def core_failures(folder: Path) -> Iterator[Figure]:
    run = experiment(folder / "run", "link-failure", "--protocol", "dnrp", "--trials", "all")
    times = [row.convergence_ms for row in run.rows if (row.kind, row.link_class) == (LINK_FAILURE, "core")]
    yield Figure(f"reconvergence, median of {len(times)} core link failures", median(times), "ms", 250)
    yield Figure("reconvergence, the slowest of them", max(times), "ms")
    overheads = sorted(run.overheads_ms[1:])
    yield Figure(f"the testbed's own time, median of {len(overheads)} steps", median(overheads), "ms", 200)
    yield Figure("the testbed's own time, the slowest of them", overheads[-1], "ms", 200)
    yield Figure("the testbed's own time at start-up", run.overheads_ms[0], "ms")


def against_babel(folder: Path) -> Iterator[Figure]:
    links = Random(1).sample(core_links(paper_setting()[0]), _BABEL_TRIALS)
    times: dict[str, list[float]] = {"dnrp": [], "babel": []}
    for protocol, own in times.items():
        with paper_network(folder / protocol, protocol=protocol, links=_NO_DELAY) as network:
            yield Figure(f"{protocol}, from start to shortest paths", network.start().routes_ms / 1000, "s")
            for a, b in links:
                own.append(network.step([LinkChange(a, b, "down")]).routes_ms)
                network.step([LinkChange(a, b, "up")])
    ours, theirs = times.values()
    for (a, b), dnrp, babel in zip(links, ours, theirs, strict=True):
        yield Figure(f"link {a} {b} down", dnrp, "ms", None, ("babel", babel))
    yield Figure(
        f"routes right, median of these {len(links)}", median(ours), "ms", 1, ("babel", median(theirs))
    )


def around_ospf(folder: Path) -> Iterator[Figure]:
    """OSPF's own time ends with its last message or route change, and the wait that proves it the last."""
    links = Random(1).sample(core_links(paper_setting()[0]), _OSPF_TRIALS)
    steps = [[LinkChange(a, b, state)] for a, b in links for state in ("down", "up")]
    network = paper_network(folder, protocol="ospf", links=_NO_DELAY)

    def own_seconds(since: float) -> float:
        done_at = max(since, network.recorder.daemon_message_at, network.inspector.last_change_at)
        return done_at - since + network.routers.settle

    began = monotonic()
    with network:
        network.start()
        assert isinstance(network.routers, DaemonRouters)
        own = own_seconds(network.routers.launched_at)
        yield Figure("start-up, with building the network", monotonic() - began, "s", 1.1, ("OSPF", own))
        began, own = monotonic(), 0.0
        for events in steps:
            own += own_seconds(network.step(events).started_at)
        yield Figure(
            f"{len(steps)} link failures and recoveries", monotonic() - began, "s", 1.1, ("OSPF", own)
        )


def ospf_side_by_side(folder: Path) -> Iterator[Figure]:
    flags = "link-failure --protocol ospf --topology zoo:Abilene --anchors 5 --prefixes 55 --trials 1 --placements 4"
    one, four = (experiment(folder / jobs, *flags.split(), "--jobs", jobs) for jobs in ("1", "4"))
    yield Figure("four OSPF networks with --jobs 4", four.seconds, "s", 0.35, ("--jobs 1", one.seconds))
