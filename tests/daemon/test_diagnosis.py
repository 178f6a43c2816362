"""What the log says when routers are wired or set up wrongly."""

from collections import deque

import pytest

from router.engine import Engine
from router.settings import PortSettings, Settings
from tests.router.harness import MAC

KEY = b"sixteen byte key"


class Segments:
    """Each frame on the interface e0, e1, ... reaches that interface of every other router."""

    def __init__(self):
        self.now = 0.0
        self.logs = {}  # by running router

    def start(self, name, interfaces=1, **settings):
        ports = tuple(PortSettings(f"e{number}", MAC, 1) for number in range(interfaces))
        engine = Engine(Settings(name, ports, 1 + round(self.now), seed=len(self.logs), **settings))
        for port in range(interfaces):
            engine.set_carrier(port, True, self.now)
        self.logs[engine] = []
        return engine

    def run(self, seconds):
        end = self.now + seconds
        while self.now < end:
            woken = deque(self.logs)
            while woken:
                batch = (sender := woken.popleft()).flush(self.now)
                self.logs[sender] += batch.log
                for frame in batch.frames:
                    for other in self.logs:
                        if other is not sender:
                            other.receive(frame.port, frame.data, self.now)
                            woken.append(other)
            self.now = min(end, *(engine.next_timer for engine in self.logs))

    def faults(self, engine):
        return [line for line in self.logs[engine] if "is ignored" in line or "share" in line]


@pytest.mark.parametrize("hello", [1, 0])
@pytest.mark.parametrize("names", ["xyz", "vwxyz"])
def test_every_router_on_a_shared_segment_says_so_once(names, hello):
    lan = Segments()
    routers = [lan.start(name, hello=hello) for name in names]
    lan.run(15)
    lines = [len(log) for log in lan.logs.values()]
    lan.run(10)
    assert [len(log) for log in lan.logs.values()] == lines
    assert [[line[:25] for line in lan.faults(each)] for each in routers] == [
        ["several routers share e0:"]
    ] * len(names)


def test_a_late_third_router_is_named():
    lan = Segments()
    x, _ = lan.start("x"), lan.start("y")
    lan.run(5)
    lan.start("z")
    lan.run(5)
    assert "y and z are both heard there" in lan.faults(x)[0]


def test_routers_that_take_turns_on_a_link_do_not_share_it():
    lan = Segments()
    x = lan.start("x")
    for name in "yzyz":
        other = lan.start(name)
        lan.run(2)
        assert list(x.neighbours) == [name]
        del lan.logs[other]
    assert lan.faults(x) == []


@pytest.mark.parametrize(
    ("first", "second", "cause"),
    [
        ({"name": "twin"}, {"name": "twin"}, "on e0 is ignored: it has this router's name"),
        ({"interfaces": 2}, {"interfaces": 2}, "on e1 is ignored: a neighbour of that name is up on another"),
        ({"key": KEY}, {}, "on e0 is ignored: it does not sign"),
        ({"key": KEY}, {"key": KEY.upper()}, "on e0 is ignored: it does not sign"),
    ],
)
def test_both_ends_name_the_cause_once(first, second, cause):
    lan = Segments()
    routers = lan.start(**{"name": "a", **first}), lan.start(**{"name": "b", **second})
    lan.run(70)
    assert [[cause in line for line in lan.faults(each)] for each in routers] == [[True], [True]]


def test_a_fault_is_logged_again_only_after_it_had_gone():
    lan = Segments()
    router = lan.start("twin")
    counts = []
    for pause in (50, 70, 0):
        twin = lan.start("twin")
        lan.run(2)
        counts.append(len(lan.faults(router)))
        del lan.logs[twin]
        lan.run(pause)
    assert counts == [1, 1, 2]
