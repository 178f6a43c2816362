"""`loop_ms` and `unreachable_ms`: against values worked out by hand, a slow model, and Interests really lost."""

from itertools import pairwise
from random import Random

import networkx as nx
import pytest

import dnrp
import topologies
from emulation.checks.inspector import Inspector
from emulation.model.events import parse_step
from emulation.model.world import World
from emulation.routers.interface import Routers
from router.journal import JournalEntry
from router.protocol import Route
from router.registry import load_protocol

RING = {"backend": "sim", "hello": 0.1, "delay": "10ms"}


def test_by_hand_on_a_ring():
    """Of the 8 pairs, n1 and n2 use the link for /p. For /q, n0 does."""
    with dnrp.Network("ring:5", {"/p": "n0", "/q": "n2"}, protocol="ils", **RING) as net:
        failure = net.step("link n0 n1 down")
        # For /p, n1 and n2 point at each other until n2 hears. For /q, n0 turns to n4, which needs no news.
        assert (failure.loops, failure.loop_ms, failure.unreachable_ms) == (1, 10, 2 * 10 / 8)
        # Nobody who is cut off has a path, and the others' routes stay as they are.
        assert net.step("link n1 n2 down").unreachable_ms == 0
        assert net.step("withdraw n2 /q").unreachable_ms == 0
        # The news takes 10, 20 and 30 ms to n4, n3 and n2. There are 4 pairs for each prefix.
        assert net.step("announce n0 /new").unreachable_ms == (10 + 20 + 30) / 8


@pytest.mark.parametrize("fault", ["freeze n2", "link n2 n1 oneway"])
def test_a_cycle_that_no_packet_can_travel_is_no_loop_but_breaks_a_promise(tmp_path, fault):
    """n2 reaches /p through n1. Then n1 turns to n2, which cannot tell it that it should not."""

    def fail(protocol):
        with dnrp.Network("ring:4", {"/p": "n0"}, backend="sim", protocol=protocol) as net:
            return net.step(f"{fault}; link n0 n1 down")

    row = fail("ils")
    assert row.loops == row.loop_ms == 0
    promising = tmp_path / "promising.py"
    promising.write_text("import router.ils\nclass P(router.ils.Ils):\n    name, loop_free = 'p', True\n")
    with pytest.raises(dnrp.RunFailed, match="/p looped through n1 -> n2 -> n1"):
        fail(promising)


def slow_model(world, tables):
    """Whether there is a loop now, and the share of pairs that are cut off."""
    working = nx.Graph(
        ends for ends in world.graph.edges if world.has_carrier(*ends) and not world.loses_everything(*ends)
    ).subgraph(world.responsive())
    pairs = cut_off = 0
    for prefix, anchors in world.anchors.items():
        hops = nx.DiGraph(ends for ends in tables[prefix].items() if working.has_edge(*ends))
        for router in set(world.graph) - set(anchors):
            has_path, reaches = (
                router in graph and not nx.descendants(graph, router).isdisjoint(anchors)
                for graph in (working, hops)
            )
            pairs += 1
            cut_off += has_path and not reaches
    looping = any(
        not nx.is_directed_acyclic_graph(nx.DiGraph(ends for ends in each.items() if working.has_edge(*ends)))
        for each in tables.values()
    )
    return looping, cut_off / pairs if pairs else 0


@pytest.mark.parametrize("seed", range(12))
def test_random_journals_cut_anywhere_agree_with_a_slow_model(seed):
    random, graph = Random(seed), topologies.load("grid:2x3").graph
    routers, tables = list(graph), {"/p": {}, "/q": {}, "/r": {}}
    world = World(graph, dict.fromkeys(tables, routers[:1]), load_protocol("ils"))
    inspector = Inspector(Routers, world)
    inspector.note_world(0)
    journal = [JournalEntry(0, router, dict.fromkeys(graph[router], True), []) for router in graph]
    expected, found = [0, 0], [0, 0]
    for now, then in pairwise([0, *sorted(random.choices(range(200), k=150)), 200]):
        router, prefix = random.choice(routers), random.choice(list(tables))
        peer = random.choice(list(graph[router]))
        if random.random() < 0.2:
            events = [f"link {router} {peer} {state}" for state in ("down", "oneway", "up", "up", "up")]
            events += [
                f"{'withdraw' if router in world.anchors.get(prefix, ()) else 'announce'} {router} {prefix}"
            ] * 2
            events += [f"thaw {each}" for each in world.frozen] or [f"freeze {router}"]
            world.apply(*parse_step(random.choice(events)))
            inspector.note_world(now)
        else:
            prefixes = random.choice([list(tables), list(tables), [prefix]])
            route = random.choice([None, *[Route(1, "z", (peer,))] * 5])
            journal.append(JournalEntry(now, router, {}, [(route, prefixes)]))
            for each in prefixes:
                tables[each].pop(router, None)
                tables[each].update({router: peer} if route else {})
        for at, value in enumerate(slow_model(world, tables)):
            expected[at] += value * (then - now)
        if then == 200 or random.random() < 0.1:
            inspector.follow(journal, then)
            journal, (_, looping, unreachable) = [], inspector.end_step()
            found = [found[0] + looping, found[1] + unreachable]
    assert found == pytest.approx(expected) and all(expected)


@pytest.mark.parametrize(
    ("protocol", "event"),
    [("dnrp", "link n0 n1 silent"), ("ils:route_delay=0.5", "crash n1"), ("dnrp", "freeze n1")],
)
def test_the_time_without_a_route_is_that_for_which_interests_are_lost(protocol, event):
    """Every router sends 200 Interests a second, so each loss stands for 5 ms of one of the 4 pairs."""
    consumers = ["n1", "n2", "n3", "n4"] if "link" in event else ["n2", "n3", "n4"]
    with dnrp.Network("ring:5", {}, backend="sim", hello=0.2, delay="1ms", protocol=protocol) as net:
        net.step("serve n0 /p")
        net.step("; ".join(f"flow {each} /p rate=200 lifetime=0.01" for each in consumers) + "; wait 0.1")
        row = net.step(f"{event}; wait 1")
    lost = sum(second.sent - second.answered for second in net.traffic)
    assert row.unreachable_ms > 100 and row.unreachable_ms == pytest.approx(lost * 5 / 4, rel=0.05)


def test_losses_belong_to_the_step_that_caused_them():
    with dnrp.Network("line:3", {}, backend="sim", delay="20ms") as net:
        net.step("serve n2 /p")
        net.step("flow n0 /p rate=100; wait 0.99")
        steps = [net.step(each).step for each in ("crash n1", "restart n1; wait 0.3", "crash n2; wait 0.1")]
    lost = dict.fromkeys(range(6), 0)
    for second in net.traffic:
        lost[second.step] += second.sent - second.answered
    assert [step for step, count in lost.items() if count] == steps
    assert [second.second for second in net.traffic].count(1) > 1
