"""A beginner's mistake fails the run with the user's own line, and with none of the testbed's."""

from pathlib import Path

import pytest

import dnrp

MISBEHAVES = Path(__file__).with_name("misbehaves.py")
SENDS = "def flush(self): return Output({{to: {} for to in self.up}}, [])"
ROUTES = "def flush(self): return Output({{}}, [({}, ['/p'])])"
KNOWS_NEIGHBOURS = "\nup = ()\ndef neighbour_up(self, neighbour, cost): self.up = [neighbour]"


def failure_of(protocol, backend="sim", **flags):
    with (
        pytest.raises(dnrp.RunFailed) as failure,
        dnrp.Network("line:2", {"/p": "n0"}, protocol=str(protocol), backend=backend, **flags) as net,
    ):
        net.step("link n0 n1 down")
    assert "/router/" not in str(failure.value) and "/emulation/" not in str(failure.value)
    return str(failure.value)


@pytest.mark.parametrize("backend", ["sim", pytest.param("mininet", marks=pytest.mark.mininet)])
@pytest.mark.parametrize(
    ("fault", "line", "words"),
    [
        ("past", 14, "next_timer is 1 s in the past"),
        ("exit", 18, "sys.exit(0)\nSystemExit: 0"),
        ("none", 21, "state_size() returned None, but must return a number"),
        ("typo", 25, "has no attribute 'missing'"),
    ],
)
def test_each_fault_of_the_sample_is_placed(backend, fault, line, words):
    said = failure_of(f"{MISBEHAVES}:fault={fault}", backend)
    assert "misbehaves.py" in said and f"line {line}" in said and words in said


@pytest.mark.parametrize(
    ("members", "words"),
    [
        ("def flush(self): super().flush()", "flush() returned None, but must return Output("),
        ("def flush(self): return Output([], [])", "the messages must be a dictionary"),
        ("def flush(self): return Output({'x': []}, [])", "a message for x, which is not up"),
        (SENDS.format("Record(1, 1, '', ('/p',))"), "a message must be a list of Record"),
        (SENDS.format("[Record(1, float('inf'), '', ('/p',))]"), "inf, but a record's value"),
        (SENDS.format("[Record(1, -1, '', ('/p',))]"), "-1, but a record's value"),
        (SENDS.format("[Record('hello', 1, '', ())]"), "'hello', but a record's kind"),
        (SENDS.format("[Record(1, 1, None, ())]"), "None, but a record's router"),
        (SENDS.format("[Record(1, 1, 'a\\nb', ())]"), "but a record's router"),
        (SENDS.format("[Record(1, 1, '', ('/p'))]"), "'/p', but a record's items must be a tuple"),
        (SENDS.format("[Record(64, 1, '', ('p',))]"), "kind 64 must be prefixes"),
        (SENDS.format("[Record(200, 1, '', ('a b',))]"), "kind 200 must be words of ASCII"),
        (ROUTES.format("(1, 'n0', ())"), "a route must be Route("),
        (ROUTES.format("Route(1, 'n0', 'n0')"), "next hops must be a tuple"),
        ("def flush(self): return Output({}, {'/p': None})", "a list of (Route or None, list of prefixes)"),
        ("def flush(self): exit()", "SystemExit"),
        ("def routes(self): pass", "routes() returned None"),
        ("def unsettled(self): return False", "unsettled() returned False"),
        ("def postponed(self): return 'soon'", "postponed() returned 'soon'"),
        ("def tick(self, now): self.next_timer = None", "next_timer is None"),
        ("def tick(self, now): self.next_timer = now + 1e-9", "only 1e-09 s ahead"),
        ("def receive(self, message): pass", "takes 2 positional arguments but 3"),
        ("def __init__(self, router, boot): pass", "Does __init__ call super()"),
        ("def __init__(self, router, boot): open('/no/such/file')", "FileNotFoundError"),
        ("def receive(self, neighbour, message): self.receive(neighbour, message)", "RecursionError"),
    ],
)
def test_a_mistake_is_named_with_its_line(variant, members, words):
    said = failure_of(variant(members + KNOWS_NEIGHBOURS * ("self.up" in members)))
    assert "line 10" in said and words in said and len(said.splitlines()) < 20


def test_an_endless_loop_is_ended_where_it_turns(variant, monkeypatch):
    monkeypatch.setattr("emulation.routers.own._LONGEST_CALL_SECONDS", 0.1)
    members = "def neighbour_down(self, neighbour):\n    while neighbour == 'n0': sum(range(9))"
    said = failure_of(variant(members + "\n    super().neighbour_down(neighbour)"), timeout=1)
    assert "line 11, in neighbour_down" in said and "has not returned" in said


def test_routers_that_never_stop_talking_are_told_so(variant):
    said = failure_of(
        variant(SENDS.format("[Record(64, 1, '', ('/p',))]") + KNOWS_NEIGHBOURS), timeout=0.1, delay=0
    )
    assert "no convergence" in said and "answering each other for ever" in said


def test_a_worker_shows_the_users_traceback():
    small = {"backend": "sim", "topology": "line:2", "prefixes": 1, "trials": 1, "jobs": 2}
    with pytest.raises(dnrp.RunFailed, match="line 25, in metrics"):
        dnrp.experiment("prefix-add", protocol=f"{MISBEHAVES}:fault=typo,dnrp", **small)


@pytest.mark.parametrize("backend", ["sim", pytest.param("mininet", marks=pytest.mark.mininet)])
def test_a_router_that_dies_counts_as_crashed_and_the_rest_go_on(variant, backend):
    mine = variant("def withdraw(self, prefixes):\n    assert not prefixes")
    with dnrp.Network("ring:4", {"/p": "n0", "/q": "n1"}, protocol=str(mine), backend=backend) as net:
        with pytest.raises(dnrp.RunFailed, match=r"(?s)router n1 died:.*line 11.*AssertionError"):
            net.step("withdraw n1 /q; wait 0.3; announce n1 /r")
        assert net.route("n1", "/p") is None and net.route("n2", "/p").next_hops == ("n3",)
        with pytest.raises(dnrp.InputError, match="n1 has crashed"):
            net.step("announce n1 /q")
        net.step("restart n1")
        assert net.route("n1", "/p").distance == 1 and net.route("n0", "/r") is None
