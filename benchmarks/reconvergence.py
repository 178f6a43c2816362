"""Core link failures: DNRP's convergence, the testbed's own time, and babeld on the same links."""

from collections.abc import Iterator
from pathlib import Path
from random import Random
from statistics import median

from benchmarks.babel import BabelNetwork
from benchmarks.harness import Figure, core_links, experiment, paper_network, paper_setting
from emulation.model.events import LinkChange
from experiments.planning.scenario import LINK_FAILURE

_BABEL_TRIALS = 7  # babeld needs many seconds to take a restored link back


def core_failures(folder: Path) -> Iterator[Figure]:
    run = experiment(folder / "run", "link-failure", "--protocol", "dnrp", "--trials", "all")
    times = [row.convergence_ms for row in run.rows if (row.kind, row.link_class) == (LINK_FAILURE, "core")]
    yield Figure(f"reconvergence, median of {len(times)} core link failures", median(times), "ms", 250)
    yield Figure("reconvergence, the slowest of them", max(times), "ms")
    overheads = sorted(run.overheads_ms[1:])
    yield Figure(f"the testbed's own time, median of {len(overheads)} steps", median(overheads), "ms", 200)
    yield Figure("the testbed's own time, the slowest of them", overheads[-1], "ms", 200)
    yield Figure("the testbed's own time at start-up", run.overheads_ms[0], "ms")


def against_babeld(folder: Path) -> Iterator[Figure]:
    topology, placement = paper_setting()
    links = Random(1).sample(core_links(topology), _BABEL_TRIALS)
    ours = []
    with paper_network(folder / "dnrp") as network:
        network.start()
        for a, b in links:
            ours.append(network.step([LinkChange(a, b, "down")]).convergence_ms)
            network.step([LinkChange(a, b, "up")])
    with BabelNetwork(
        topology.graph, [anchors[0] for anchors in placement.prefixes.values()], folder
    ) as babel:
        yield Figure("babeld, from start to shortest paths", babel.start(), "s")
        theirs = [1000 * babel.fail_and_restore(a, b) for a, b in links]
    for (a, b), dnrp, babeld in zip(links, ours, theirs, strict=True):
        yield Figure(f"link {a} {b} down", dnrp, "ms", None, ("babeld", babeld))
    yield Figure(
        f"reconvergence, median of these {len(links)}", median(ours), "ms", 1, ("babeld", median(theirs))
    )
