"""Protocols that are built on DNRP, and routes that are not shortest."""

import json
import shutil
from pathlib import Path

import networkx as nx
import pytest

import dnrp
from tests.support import CHECKOUT

DETOURS, HOLD_DOWN = (CHECKOUT / "examples" / name for name in ("detours.py", "hold_down.py"))
# Without its link to a, b is 5 away through d, which is not feasible, and 6 away through c, which is.
KITE = "a b 2\na c 1\nc b 5\na d 3\nd b 2\n"
PREFIX = {"/p": ["a"]}
# It always forwards to the neighbour that the topology names.
STATIC = """
from router.protocol import Output, Route, RoutingProtocol

class Static(RoutingProtocol):
    name = "static"
    next_hop_rule = "any"
    defaults = {"unused": 0}

    def __init__(self, router, boot):
        super().__init__(router, boot)
        self.hops = tuple(self.attributes["via"].strip("-"))
        self.changes = self.routes()

    def routes(self):
        return [(Route(len(self.hops), "a", self.hops), ["/p"])]

    def flush(self):
        changes, self.changes = self.changes, []
        return Output({}, changes)

    neighbour_up = neighbour_down = cost_changed = announce = withdraw = receive = lambda *_: None
"""
# Router d reports a new distance in each period, and takes its direct link in the fifth.
IMPROVES = """
import static
from router.protocol import Route

class Improves(static.Static):
    name = "improves"
    periodic = True
    next_timer, periods = 1.5, 0

    def tick(self, now):
        if now >= self.next_timer:
            self.next_timer, self.periods = now + 1.5, self.periods + 1
            if self.router == "d" and self.periods <= 5:
                self.hops = ("a",) if self.periods == 5 else self.hops
                self.changes = [(Route(6 - self.periods, "a", self.hops), ["/p"])]
"""


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("kite.txt").write_text(KITE)
    Path("static.py").write_text(STATIC)


def variant(body):
    Path("mine.py").write_text(
        f"from router.dnrp import Dnrp\nclass Mine(Dnrp):\n    name = 'mine'\n    {body}"
    )
    return "mine.py"


def failure(protocol):
    with dnrp.Network("kite.txt", prefixes=PREFIX, protocol=protocol, backend="sim") as net:
        return net.step("link a b down")


def test_a_detour_saves_the_queries_and_shows_in_the_stretch():
    rows = [failure(protocol) for protocol in ("dnrp", DETOURS, f"{DETOURS}:slack=1.1")]
    assert [(row.queries, row.stretch) for row in rows] == [
        (2, 1),
        (0, round((1 + 1 + 6 / 5) / 3, 4)),
        (2, 1),
    ]


@pytest.mark.parametrize(("protocol", "means"), [(DETOURS, [(1.0667, 1)]), (HOLD_DOWN, [])])
def test_stretch_gets_a_verdict_where_routes_need_not_be_shortest(protocol, means):
    Path("s.toml").write_text('topology = "kite.txt"\nevents = ["link a b down"]\n[prefixes]\n"/p" = ["a"]')
    verdicts = dnrp.run("s.toml", protocol=["dnrp", protocol], backend="sim", jobs=1).verdicts
    assert [(each.mean, each.against_mean) for each in verdicts if each.measure == "stretch"] == means


@pytest.mark.parametrize("protocol", ["dnrp", DETOURS])
def test_there_is_no_stretch_without_a_route(protocol):
    with dnrp.Network("kite.txt", prefixes=PREFIX, protocol=protocol, backend="sim") as net:
        assert net.step("withdraw a /p").stretch is None


@pytest.mark.parametrize("backend", ["sim", pytest.param("mininet", marks=pytest.mark.mininet)])
def test_routes_may_follow_the_attributes_as_long_as_they_arrive(backend):
    ring = nx.cycle_graph("abcd")
    nx.set_node_attributes(ring, {"a": "-", "b": "a", "c": "bd", "d": "ca"}, "via")
    with dnrp.Network(ring, prefixes=PREFIX, protocol="static.py:unused=1", backend=backend) as net:
        # d takes three hops where one would do. The spare next hop from c to d makes no loop.
        assert (net.rows[0].stretch, net.rows[0].loops) == (round((1 + 1 + 3) / 3, 4), 0)
        with pytest.raises(dnrp.RunFailed, match="b's next hop a is not a neighbour"):
            net.step("link a b down")
        assert net.rows[1].stretch is None


def test_a_periodic_protocol_has_not_settled_while_its_routes_still_change():
    Path("improves.py").write_text(IMPROVES)
    ring = nx.cycle_graph("abcd")
    nx.set_node_attributes(ring, {"a": "-", "b": "a", "c": "b", "d": "c"}, "via")
    with dnrp.Network(ring, prefixes=PREFIX, protocol="improves.py", backend="sim", settle=2) as net:
        assert net.rows[0].stretch == 1 and net.rows[0].routes_ms == pytest.approx(7500, abs=10)


def test_verify_says_that_it_has_no_attributes():
    assert "`attributes`, and in this search they are empty" in str(dnrp.verify("static.py", routers=2))


def test_an_unknown_rule_is_refused():
    with pytest.raises(
        dnrp.InputError, match=r"mine.py, line 2: .*next_hop_rule is 'Any', but must be one of"
    ):
        failure(variant("next_hop_rule = 'Any'"))


def test_a_metric_named_stretch_keeps_its_column():
    assert failure(variant("def metrics(self): return {'stretch': 2}")).stretch == 8


def test_a_variants_operations_are_added_to_those_of_dnrp():
    body = "def neighbour_down(self, peer): self.operations += 1000; super().neighbour_down(peer)"
    assert failure(variant(body)).operations == failure("dnrp").operations + 2000


def test_why_shows_the_further_keys_of_explain(command, monkeypatch):
    Path("typed").write_text("announce a /p\nwhy c /p a\n")
    with open("typed") as typed:  # Mininet's prompt needs a real file
        monkeypatch.setattr("sys.stdin", typed)
        out = command("shell", "--backend", "sim", "--topology", "kite.txt", "--protocol", HOLD_DOWN).out
    assert (
        "a is a next hop: it reports 0, below the feasible distance 1; it is the successor\nupdate held for: []"
        in out
    )


def test_a_saved_run_of_a_variant_keeps_its_siblings_and_its_states(command):
    Path("own").mkdir()
    shutil.copy(DETOURS, "own/protocol.py")  # the name that the run gives to its copy of mine.py
    Path("own/mine.py").write_text("import protocol\nclass Mine(protocol.DetourDnrp):\n    name = 'mine'")
    Path("s.toml").write_text('topology = "kite.txt"\nevents = ["link a b down"]\n[prefixes]\n"/p" = ["a"]')
    command("run", "s.toml", "--protocol", "own/mine.py", "--backend", "sim", "--out", "run")
    shutil.rmtree("own")
    why = json.loads(command("show", "why", "b", "/p", "--run", "run", "--step", 1, "--trust", "--json").out)
    assert (why["state"], why["next_hops"]) == (0, ["c"])
    assert why["neighbours"][-1]["reason"] == "it reports 3, above the feasible distance 2"
