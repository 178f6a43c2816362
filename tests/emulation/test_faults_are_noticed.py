"""Every check must fail a real run, and every column must hold what it says.

Most of these tests give a whole network a protocol with one fault, and ask only what a user would see.
"""

from textwrap import dedent, indent

import networkx as nx
import pytest

import dnrp
from emulation.model.events import parse_step
from tests.emulation.test_network import step
from tests.support import CHECKOUT


def simulated(topology, prefixes, **flags):
    return dnrp.Network(topology, prefixes, backend="sim", **flags)


def weighted(*links):
    return nx.Graph((a, b, {"cost": cost}) for a, b, cost in links)


@pytest.fixture
def faulty(tmp_path):
    """The path of a protocol that is a built-in one but for these methods."""

    def write(methods, base="dnrp"):
        path = tmp_path / "faulty.py"
        head = (
            f"from router.registry import BUILT_IN\nclass Faulty(BUILT_IN[{base!r}]):\n    name = 'faulty'\n"
        )
        path.write_text(head + indent(dedent(methods), "    "))
        return str(path)

    return write


def test_a_loop_over_a_second_next_hop_fails_dnrp(faulty):
    protocol = faulty("""
        def flush(self):
            output = super().flush()
            for at, (route, prefixes) in enumerate(output.changes):
                if route and self.router == "n1":
                    output.changes[at] = route._replace(next_hops=("n0", "n2")), prefixes
            return output
    """)
    with simulated("line:3", {}, protocol=protocol) as net, pytest.raises(dnrp.RunFailed, match="/p looped"):
        net.step("announce n0 /p")


def test_the_second_choices_of_ils_are_no_loop():
    with simulated("ring:4", {"/p": ["n0"]}, protocol="ils") as net:
        assert "n2" in net.route("n1", "/p").next_hops and "n1" in net.route("n2", "/p").next_hops
        assert net.rows[0].loops == 0


def test_a_wrong_route_fails_the_step_and_marks_its_row(faulty):
    protocol = faulty("""
        def cost_changed(self, neighbour, cost):
            super().cost_changed(neighbour, 1)
    """)
    with simulated("line:2", {"/p": ["n0"]}, protocol=protocol) as net:
        with pytest.raises(
            dnrp.RunFailed, match="wrong route to /p at n1: distance 1, but the shortest is 2"
        ):
            net.step("cost n0 n1 2")
        assert [row.correct for row in net.rows] == [True, False]


def test_a_ranking_goes_stale_though_no_neighbours_route_changes(faulty):
    methods = """
        def flush(self):
            output = super().flush()
            is_due = [route for route, _ in output.changes if route and route.next_hops == ("a", "q", "p")]
            return output._replace(changes=[]) if is_due else output
    """
    graph = weighted(("a", "r", 1), ("r", "p", 1), ("r", "q", 1), ("p", "x", 1), ("x", "a", 5), ("q", "a", 7))
    with simulated(graph, {}, protocol=faulty(methods, base="ils")) as net:
        net.step("announce a /p")
        with pytest.raises(dnrp.RunFailed, match=r"/p at r: .* expected \['a', 'q', 'p'\]"):
            net.step("cost x a 9")


@pytest.mark.parametrize("table", ["[]", "[(r._replace(distance=9), p) for r, p in super().routes()]"])
def test_a_run_ends_with_an_audit_of_the_tables(faulty, table):
    protocol = faulty(f"def routes(self): return {table}")
    with pytest.raises(dnrp.RunFailed, match="is not the one that its journal describes"):
        dnrp.experiment(
            "link-failure", topology="line:2", backend="sim", prefixes=1, trials=1, protocol=protocol
        )


def test_a_missing_tree_fails_the_step(faulty):
    with (
        simulated("line:3", {}, protocol=faulty("def trees(self): return {}")) as net,
        pytest.raises(dnrp.RunFailed, match="the tree of /p is wrong"),
    ):
        net.step("announce n0 /p all")


def test_a_tree_that_outlives_its_anchors_fails_the_step(faulty):
    protocol = faulty("""
        def trees(self):
            self.kept = dict(super().trees()) or getattr(self, "kept", {})
            return self.kept
    """)
    with simulated("line:3", {}, protocol=protocol) as net:
        net.step("announce n0 /p all")
        with pytest.raises(dnrp.RunFailed, match="the tree of /p is wrong"):
            net.step("withdraw n0 /p")


@pytest.fixture
def slow_line(tmp_path):
    """Its links are silent for longer than the testbed waits before it asks the routers."""
    path = tmp_path / "slow.csv"
    path.write_text("source,target,delay\n" + "".join(f"n{at},n{at + 1},30ms\n" for at in range(8)))
    return str(path)


def test_a_flood_that_slips_between_the_answers_of_a_sweep_is_waited_for(running, slow_line, monkeypatch):
    with running(slow_line, {}, backend="sim", protocol="ils", hello=0) as network:
        ask = network.routers.ask

        def when_idle(routers, command):
            """Routers ahead of the flood answer before it comes, and the others once it has passed."""
            answers = {}
            for router in sorted(routers, reverse=True):
                while (answer := ask([router], command)[router]).get("waiting_for"):
                    network.wires.advance(0.001)
                answers[router] = answer
            return dict(sorted(answers.items()))

        monkeypatch.setattr(network.routers, "ask", when_idle)
        assert step(network, "announce n0 /p").counts.messages == 8


def test_neighbours_that_name_different_epochs_have_not_converged(running, monkeypatch):
    with running("line:2", {}, backend="sim", timeout=1) as network:
        ask = network.routers.ask

        def with_other_epochs(routers, command):
            answers = ask(routers, command)
            if command == "status" and "n0" in answers:
                answers["n0"] = answers["n0"] | {"epochs": {"n1": [7, 7]}}
            return answers

        monkeypatch.setattr(network.routers, "ask", with_other_epochs)
        with pytest.raises(dnrp.RunFailed, match="have not finished their handshake"):
            network.step(parse_step("announce n0 /p"))


def tamper(network, monkeypatch, change):
    take = network.wires.take_frames
    monkeypatch.setattr(network.wires, "take_frames", lambda: change(take()))


def test_a_captured_frame_of_another_size_fails_the_step(running, monkeypatch):
    with running("line:2", {}, backend="sim", hello=0) as network:
        tamper(network, monkeypatch, lambda frames: [f._replace(data=f.data + bytes(4)) for f in frames])
        problems = network.step(parse_step("announce n0 /p")).problems
    assert problems and all("disagree" in problem and "bytes" in problem for problem in problems)


def test_a_malformed_frame_in_the_capture_fails_the_step(running, monkeypatch):
    with running("line:2", {}, backend="sim", hello=0) as network:
        tamper(
            network, monkeypatch, lambda frames: [f._replace(data=f.data[:20]) for f in frames[:1]] + frames
        )
        problems = network.step(parse_step("announce n0 /p")).problems
    assert any("malformed routing frames" in problem for problem in problems)


def test_a_lost_carrier_excuses_missing_frames_in_its_own_step_only(running, monkeypatch):
    with running("line:2", {}, backend="sim", hello=0) as network:
        step(network, "link n0 n1 down; link n0 n1 up")
        tamper(network, monkeypatch, lambda frames: frames[1:])
        assert "disagree" in network.step(parse_step("announce n0 /p")).problems[0]


def test_frames_that_reach_the_capture_late_count_in_their_own_step(running, monkeypatch):
    with running("line:2", {}, backend="sim", hello=0) as network:
        take, due = network.wires.take_frames, network.wires.now() + 0.5
        monkeypatch.setattr(network.wires, "take_frames", lambda: take() if network.wires.now() > due else [])
        # Events reach both routers, since the capture cannot show here that a frame did.
        assert step(network, "announce n0 /p; announce n1 /p").counts.messages == 2


def test_a_simulated_timeout_does_not_blame_the_machine():
    slow = simulated("line:20", {"/p": ["n0"]}, delay="2s", hello=0, timeout=1000)
    with slow as net, pytest.raises(dnrp.RunFailed, match="if the links are too slow for these timers"):
        net.step("withdraw n0 /p")


def test_a_router_that_only_acknowledges_is_no_sender():
    with simulated("line:3", {}, protocol="ils") as net:
        assert net.step("announce n0 /p").senders == 2


def test_loops_counts_prefixes():
    protocol = str(CHECKOUT / "examples/distance_vector.py")
    with simulated("line:3", {"/p": ["n0"], "/q": ["n0"], "/r": ["n2"]}, protocol=protocol) as net:
        assert net.step("link n0 n1 down").loops == 2


def test_the_entries_of_a_tree_count_as_updates_queries_and_replies():
    with simulated("line:3", {}) as net:
        added, deleted = net.step("announce n0 /p all"), net.step("withdraw n0 /p")
    assert (added.updates, deleted.queries, deleted.replies) == (8, 8, 8)  # twice those without a tree


def test_only_a_link_with_an_anchor_on_its_smaller_side_cuts_one_off():
    with simulated("line:5", {"/p": ["n0"]}) as net:
        for link, cuts in (("n0 n1", True), ("n1 n2", True), ("n2 n3", False), ("n3 n4", False)):
            assert [net.step(f"link {link} {state}").cuts_anchor for state in ("down", "up")] == [cuts] * 2
