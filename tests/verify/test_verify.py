import re
from itertools import pairwise

import networkx as nx
import pytest

from dnrp.cli.main import build_parser
from router.dnrp.machine import Machine
from router.verify.broken import BROKEN_RULES
from router.verify.cycles import Edges
from router.verify.machine import MachineBehaviour
from router.verify.machine_properties import MachineProperties
from router.verify.search import StateSearch
from router.verify.world import Phase, Scope


@pytest.fixture
def verify(capsys):
    def run(arguments):
        args = build_parser(["verify"]).parse_args(["verify", *arguments.split()])
        return args.handler(args), "".join(capsys.readouterr())

    return run


def checks(machine=Machine, **scope):
    return MachineProperties(Scope(**scope), MachineBehaviour(machine))


def starts(model):
    return [list(start_up)[-1] for start_up in model.start_ups()]


def reachable(model, changes):
    """A plain search to compare with: the fewest (changes, steps) to each state."""
    graph, queue = nx.DiGraph(), [(start, 0) for start in starts(model)]
    graph.add_edges_from((("start", 0), start) for start in queue)
    for state, used in queue:
        following = [(after, used) for after in model.moves(state)]
        following += [(after, used + 1) for after in model.changes(state) if used < changes]
        queue += {node for node in following if node not in graph}
        graph.add_edges_from(((state, used), node) for node in following)
    steps = nx.shortest_path_length(graph, ("start", 0))
    costs = sorted(((used, steps[state, used] - 1), state) for state, used in queue)
    return {state: cost for cost, state in reversed(costs)}


def test_every_graph_of_three_routers_holds_under_two_changes(verify):
    status, out = verify("--routers 3 --changes 2")
    assert status == 0 and "Held" in out
    assert "147,771 states, 441,899 transitions" in out  # as docs/verification.md reports
    assert f"{4 * 2**3} starting networks" in out  # three paths and a triangle, with any anchors


@pytest.mark.parametrize(
    "arguments",
    [
        "--batched --routers 3 --changes 1",
        "--batched --routers 2 --changes 3 --costs 1,4",
        "--batched --tree --routers 3 --changes 1",
        "--tree --routers 3 --changes 2 --max-links 2 --costs 1",
        "--protocol dnrp-lean --routers 3 --changes 2",
        "--asymmetric --routers 3 --changes 1",
        "--asymmetric --protocol dnrp-lean --tree --routers 3 --changes 1",
        "--protocol dnrp-lean --batched --tree --routers 3 --changes 1",
    ],
)
def test_batches_and_the_root_metric_hold(verify, arguments):
    status, out = verify(arguments)
    assert status == 0 and "Held" in out


def test_the_starts_are_all_labelled_connected_graphs():
    assert len(set(starts(checks(routers=4, max_anchors=0).model))) == 38
    assert len(set(starts(checks(routers=4, max_links=3, max_anchors=1).model))) == 4**2 * 5


def test_the_layers_reach_what_a_plain_search_reaches():
    properties = checks(routers=2, changes=3, costs=(1, 4))
    costs = reachable(properties.model, 3).values()
    assert StateSearch(properties).run().complete == [
        sum(used <= most for used, _ in costs) for most in range(4)
    ]


def test_the_ends_of_a_link_act_in_their_own_time():
    model = checks(routers=2, costs=(1, 4)).model
    states = reachable(model, 3)
    links = [model.link(state, "0", "1") for state in states]
    assert {(link.near, link.far) for link in links} >= {
        (near, far) for near in Phase for far in Phase if near is not far
    }
    assert any(link.near is Phase.UP and link.far is Phase.LEFT and link.incoming for link in links)
    assert any([model.node(s, r).costs for r in "01"] == [(("1", 4),), (("0", 1),)] for s in states)


def test_a_counterexample_is_a_real_run_and_no_shorter_one_exists():
    properties = checks(BROKEN_RULES["dnrp"]["last-reply-missed"], changes=1)
    model, path = properties.model, StateSearch(properties).run().path
    assert path[0] in starts(model)
    assert all(after in model.moves(before) + model.changes(before) for before, after in pairwise(path))
    deadlocks = [
        cost
        for state, cost in reachable(model, 1).items()
        if not model.moves(state) and any(model.node(state, router).entry.state for router in model.routers)
    ]
    assert min(deadlocks) == (1, len(path) - 1)


def test_the_shortest_counterexample_is_printed(verify):
    status, out = verify("--routers 2 --break reply-only-if-changed")
    assert status == 1
    assert out.splitlines()[2:] == [
        "  start: links 0-1; anchors 0 1; converged",
        "   1. change: 0 withdraws the prefix  [ACTIVE 1, d inf, fd 0, next hops none]",
        "   2. 1 receives QUERY inf from 0  [PASSIVE, d 0, fd 0, next hops none]",
        "Violated (deadlock): nothing is on its way, and 0 is ACTIVE, awaiting 1.",
    ]


@pytest.mark.parametrize(
    ("arguments", "check"),
    [
        ("last-reply-missed", "deadlock"),
        ("reply-only-if-changed", "deadlock"),
        ("stale-next-hops", "final routes"),
        ("fd-stays-infinite", "feasible distance"),
        ("unreachable-queries-again", "termination"),
        ("anchor-change-unsent --routers 4 --max-links 3", "final routes"),
        ("reply-overwritten --batched", "deadlock"),
        ("fd-stays-infinite --tree", "feasible distance"),
        ("floor-is-last-told --protocol dnrp-lean", "feasible distance"),
    ],
)
def test_broken_rules_are_caught(verify, arguments, check):
    status, out = verify(f"--break {arguments}")
    assert status == 1 and f"Violated ({check})" in out, out


class EveryNeighbourIsANextHop(Machine):
    def next_hops(self, entry):
        return tuple(name for name, _, _ in entry.heard if name)


class CostsIgnored(Machine):
    def link_changed(self, entry, neighbour):
        return entry


@pytest.mark.parametrize(
    ("machine", "detail"),
    [
        (EveryNeighbourIsANextHop, "next hops run 0 -> 1 -> 0"),
        (CostsIgnored, "distance 1, but the shortest is 2"),
    ],
)
def test_loops_and_wrong_distances_are_caught(machine, detail):
    assert detail in StateSearch(checks(machine, routers=2)).run().violation.detail


class WorstHopFirst(Machine):
    def next_hops(self, entry):
        hops = super().next_hops(entry)
        return hops[::-1] if len(hops) == 2 and entry.distance == 2 else hops


def test_the_order_of_next_hops_is_checked():
    """Router 2 has two neighbours on shortest paths, once its link to the anchor costs 2."""
    violation = StateSearch(checks(WorstHopFirst, routers=3, changes=1, costs=(2,))).run().violation
    assert violation.check == "final routes" and "but expected" in violation.detail


@pytest.mark.parametrize(
    ("successors", "cycle"),
    [([[11, 12], [12], [3]], []), ([[11], [13], [], [12, 14], [11]], [11, 13, 14]), ([[], [10, 11]], [11])],
)
def test_cycles_are_found_and_joins_are_not_cycles(successors, cycle):
    edges = Edges(first=10)
    for targets in successors:
        edges.add(targets)
    assert edges.first_cycle() == cycle


@pytest.mark.parametrize(("limit", "named"), [("--max-states 4000", "states"), ("--time-limit 1e-9", "time")])
def test_a_search_cut_short_says_so(verify, limit, named):
    status, out = verify(limit)
    assert status == 0 and "Held" not in out
    assert re.search(f"Incomplete: stopped by the (limit on )?{named}", out)
    assert verify(f"{limit} --require-complete")[0] == 3


def test_require_complete_leaves_the_other_statuses_alone(verify):
    assert verify("--routers 2 --require-complete")[0] == 0
    assert verify("--routers 2 --require-complete --break reply-only-if-changed")[0] == 1


@pytest.mark.parametrize("protocol", BROKEN_RULES)
def test_the_rules_are_listed(verify, protocol):
    status, out = verify(f"--protocol {protocol} --break list")
    assert status == 0 and [line.split()[0] for line in out.splitlines()] == list(BROKEN_RULES[protocol])


@pytest.mark.parametrize(
    "arguments",
    [
        "--routers 1",
        "--routers 7",
        "--changes 0",
        "--costs 1,x",
        "--costs 0",
        "--max-links 1",
        "--max-anchors -1",
        "--time-limit nan",
        "--break typo",
        "--protocol typo",
        "--protocol ils --tree",
        "--protocol ils --break list",
        "--protocol dnrp-lean --break stale-next-hops",
        "--break floor-is-last-told",
        "--protocol ils --break stale-next-hops",
    ],
)
def test_bad_input_gets_one_line(verify, arguments):
    status, out = verify(arguments)
    assert status == 2 and out.startswith("dnrp verify: ") and out.count("\n") == 1
