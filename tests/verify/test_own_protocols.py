import copy
import gc
import random
import re
from collections import defaultdict
from pathlib import Path

import pytest

from dnrp.cli.main import main
from dnrp.verification import verify
from dnrp_common.errors import InputError
from examples import distance_vector
from examples.distance_vector import DistanceVector
from router.dnrp.protocol import Dnrp
from router.ils.protocol import Ils
from router.protocol import Output
from router.records import Kind, Record
from router.verify import search
from router.verify.broken import BROKEN_RULES
from router.verify.protocol import PREFIX, ProtocolBehaviour
from router.verify.world import Action, Input

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples/distance_vector.py"
SMALL = {"routers": 2, "changes": 1}


def edited_example(folder, old, new):
    text = EXAMPLE.read_text()
    assert old in text
    (path := folder / "mine.py").write_text(text.replace(old, new))
    return path


def test_the_manuals_task_finds_the_loop_of_the_example(tmp_path, capsys):
    path = edited_example(tmp_path, 'name = "dv"', 'name = "dv"\n    loop_free = True')
    assert main(["verify", "--protocol", str(path)]) == 1
    out = capsys.readouterr().out
    assert "Violated (loop): next hops run 0 -> 1 -> 0." in out
    assert out in (ROOT / "docs/extending.md").read_text()


def test_a_protocol_that_promises_no_loop_freedom_holds_and_its_loop_is_shown(capsys):
    result = verify(EXAMPLE, **SMALL)
    assert result and result.counterexample is None and result.changes_covered == 1
    assert result.loop.steps == ("change: 0 withdraws the prefix  [distance 2, next hops 1]",)
    assert "Held, apart from loops" in str(result) and "Distances rose to 31" in str(result)
    assert capsys.readouterr() == ("", "") and gc.isenabled()


def test_counting_without_bound_is_no_pass(monkeypatch):
    monkeypatch.setattr(distance_vector, "INFINITY", 2**60)
    monkeypatch.setattr(search, "MAX_STEPS", 40)
    result = verify(DistanceVector, **SMALL)
    assert result.outcome == "incomplete" and not result and not result.held and result.changes_covered == 0
    assert "not ended after 40 steps" in result.stopped_by and "counting to infinity" in str(result)
    assert "Held" not in str(result)


def test_ils_holds_apart_from_its_loops():
    result = verify("ils", changes=1, costs=[1], max_links=2, max_anchors=2)
    assert result.held and result.loop and "counting" not in str(result)


def test_dnrp_through_its_interface_agrees_with_its_machine():
    class Same(Dnrp):
        pass

    class Broken(Dnrp):
        machine = BROKEN_RULES["dnrp"]["reply-only-if-changed"]

    scope = {"routers": 2, "changes": 2, "costs": [1], "batched": True}
    assert verify(Same, **scope).summary.startswith("Held: no loop")
    outside, inside = verify(Broken, **SMALL), verify(broken="reply-only-if-changed", **SMALL)
    assert outside.counterexample.check == inside.counterexample.check == "deadlock"
    assert len(outside.counterexample.steps) == len(inside.counterexample.steps)


@pytest.mark.parametrize("protocol", [Dnrp, Ils, DistanceVector])
def test_merged_routers_act_as_live_ones(protocol):
    behaviour, choose = ProtocolBehaviour(protocol), random.Random(1).choice
    for _ in range(10):
        live, nodes = {name: protocol(name, 1) for name in "01"}, dict.fromkeys("01", behaviour.initial)
        queues = {name: [Input(Action.UP, peer, 1)] for name, peer in ("01", "10")}
        for router in live.values():
            router.flush()
        for _ in range(15):
            name, peer = choose(["01", "10"])
            toggle = Input(Action.WITHDRAW if nodes[name].is_anchor else Action.ANNOUNCE)
            given = queues[name].pop(0) if queues[name] else toggle
            if given.action is Action.UP:
                live[name].neighbour_up(peer, 1)
            elif given.action is Action.RECEIVE:
                live[name].receive(peer, list(given.message))
            else:
                getattr(live[name], given.action.name.lower())([PREFIX])
            nodes[name], sent = behaviour.react(name, nodes[name], given, True)
            assert {to: list(message) for to, message in sent.items()} == live[name].flush().messages
            assert nodes[name].route == live[name].route(PREFIX)
            queues[peer] += [Input(Action.RECEIVE, name, message=message) for message in sent.values()]


def test_an_exception_is_shown_with_its_place_and_the_way_to_it(tmp_path):
    path = edited_example(tmp_path, "reports.pop(neighbour, None)", "reports.pop(neighbour + '?')")
    line = next(at for at, text in enumerate(path.read_text().splitlines(), 1) if "'?'" in text)
    found = verify(path, **SMALL).counterexample
    assert found.check == "exception" and found.steps == ("change: 0 loses its link to 1  [fails]",)
    assert re.fullmatch(rf"{re.escape(str(path))}, line {line}, in .*: KeyError: '1\?'", found.detail)


def test_an_edited_file_is_read_again(tmp_path):
    assert verify(edited_example(tmp_path, "= 32", "= 8"), **SMALL)
    assert not verify(edited_example(tmp_path, "= 32", "= 3  # too low"), **SMALL)


@pytest.mark.parametrize(
    ("old", "new", "check", "detail"),
    [
        ("self.stale.update(self.heard)", "pass", "final routes", "distance 1, but the shortest is 2"),
        ("self.local.difference_update(prefixes)", "pass", "final routes", "no anchor can be reached"),
        ("self.newcomers.add(neighbour)", "pass", "final routes", "no route"),
        ("Route(distance, anchor, (via,))", "Route(distance, via + 'x', (via,))", "final routes", "nearest"),
        (
            "Route(distance, anchor, (via,))",
            "Route(distance, anchor, ())",
            "final routes",
            "the best is not a neighbour",
        ),
        ("anchor, (via,))", "anchor, (via, 'x'))", "final routes", "'x'], but not all are on"),
        ('"dv"', '"dv"\n    next_hop_rule = "feasible"', "final routes", "feasible distance None"),
        ("anchor, (via,))", "anchor, [via])", "exception", "TypeError"),
        ("anchor, (via,))", "anchor, via)", "interface", "next hops must be a tuple of names"),
        ("anchor, (via,))", "anchor, (self.router,))", "interface", "names itself"),
        ("else (INFINITY, ", "else (float('inf'), ", "interface", "inf, but a record's value must be"),
        ("del self.costs[neighbour]", "pass", "interface", "which is not up"),
        ("list(changes.items()))", "[])", "interface", "routes() gives"),
        ("return self.table.get(prefix)", "return None", "interface", "route() gives None"),
        ("return Output(", "Output(", "interface", "flush() returned None"),
        (
            "self.local: set[str] = set()",
            "raise SystemExit(object())",
            "exception",
            "in __init__: SystemExit",
        ),
        ("if (new and new[:2]) != (old and old[:2]):", "if True:", "termination", "for ever"),
    ],
)
def test_mistakes_are_named(tmp_path, old, new, check, detail):
    found = verify(edited_example(tmp_path, old, new), **SMALL).counterexample
    assert found.check == check and detail in found.detail


def test_wrongly_ranked_next_hops_are_found():
    class BestOnly(DistanceVector):
        next_hop_rule = "ranked"

    assert (
        verify(BestOnly, changes=1).counterexample.detail
        == "wrong route at 0: next hops ['1'], but expected ['1', '2']"
    )


def test_a_start_up_that_never_ends_is_no_pass(monkeypatch):
    class Chatty(DistanceVector):
        turn = 0

        def flush(self):
            self.turn += 1
            return Output({peer: [Record(Kind.UPDATE, self.turn, "", ())] for peer in self.costs}, [])

    monkeypatch.setattr(search, "MAX_STEPS", 40)
    result = verify(Chatty, **SMALL)
    assert result.outcome == "incomplete" and result.changes_covered is None


FLUSHES = []


class OnTheClass(DistanceVector):
    seen: dict = {}  # noqa: RUF012

    def announce(self, prefixes):
        self.seen[self.router] = True


class InAGlobal(DistanceVector):
    def announce(self, prefixes):
        FLUSHES.append(prefixes)


class InADefault(DistanceVector):
    def announce(self, prefixes, seen=[]):  # noqa: B006
        seen.append(prefixes)


class ByChance(DistanceVector):
    def announce(self, prefixes):
        self.luck = random.random()


class ByOperations(DistanceVector):
    def announce(self, prefixes):
        self.number = self.operations


class InAClosure(DistanceVector):
    def announce(self, prefixes):
        self.later = lambda: prefixes


class Forgetful(defaultdict):
    """A copy of a defaultdict loses its attributes."""


class BadlyCopied(DistanceVector):
    def __init__(self, router, boot):
        super().__init__(router, boot)
        self.notes = Forgetful()
        self.notes.count = 0

    def flush(self):
        self.notes.count += 1
        return super().flush()


@pytest.mark.parametrize(
    ("protocol", "cause"),
    [
        (OnTheClass, "changes OnTheClass.seen"),
        (InAGlobal, "changes FLUSHES"),
        (InADefault, "changes a default argument of InADefault.announce"),
        (ByChance, "two different results"),
        (ByOperations, "two different results"),
        (InAClosure, "self.later holds the function"),
        (BadlyCopied, "acted differently from the original"),
    ],
)
def test_state_that_a_snapshot_would_miss_is_refused(protocol, cause):
    with pytest.raises(InputError, match=cause):
        verify(protocol, **SMALL)


@pytest.mark.parametrize(
    "keywords",
    [
        {"protocol": copy},
        {"protocol": DistanceVector("a", 1)},
        {"protocol": DistanceVector.__base__},
        {"protocol": "absent.py"},
        {"routers": "three"},
        {"costs": []},
        {"costs": 2.5},
        {"time_limit": 0},
        {"max_states": 0},
    ],
)
def test_bad_keywords_raise_input_errors(keywords):
    with pytest.raises(InputError):
        verify(**keywords)
