"""`dnrp shrink` where it cannot finish, and on other kinds of run. test_page.py has its main path."""

from pathlib import Path

import pytest

from experiments.step import shrinking
from experiments.step.shrinking import check_of

FORGETS = "def withdraw(self, prefixes):\n    pass"
PREFIXES = '[prefixes]\n"/p" = ["n0"]\n"/q" = ["n1"]'
EVENTS = 'events = ["cost n0 n1 3", "link n1 n2 down; link n1 n2 up", "withdraw n0 /p"]'


@pytest.fixture
def fail(command, variant):
    def run(members=FORGETS, events=EVENTS, backend="sim"):
        variant(members)
        Path("ring.toml").write_text(f'topology = "ring:3"\n{events}\n{PREFIXES}')
        return command("run", "ring.toml", "--protocol", "mine.py", "--backend", backend, "--out", "run")[0]

    return run


@pytest.mark.parametrize(("stop", "status"), [(KeyboardInterrupt, 130), (shrinking.OutOfTime, 0)])
def test_the_best_so_far_is_kept(command, fail, monkeypatch, stop, status):
    def stop_at_the_second_candidate(self):
        if self.attempts == 2:
            raise stop

    fail()
    monkeypatch.setattr(shrinking.Shrinker, "_require_time", stop_at_the_second_candidate)
    ended, said = command("shrink", "run", "--trust", "--out", "short.toml")
    assert ended == status and "short.toml has 1 event and 2 prefixes on 3 routers" in said
    assert "step 1 (withdraw n0 /p): wrong route" in command("run", "short.toml", "--protocol", "mine.py")[1]


def test_a_schedule_becomes_steps(command, fail):
    Path("plan.csv").write_text("time,event\n0.5,link n0 n1 down\n0.6,link n0 n1 up\n3,withdraw n0 /p\n")
    assert fail(events='schedule = "plan.csv"\nwindow = 1') == 1
    assert "has 1 event and 1 prefix on 2 routers" in command("shrink", "run", "--trust")[1]


def test_there_must_be_a_failure_that_recurs(command, fail, variant):
    fail()
    assert command("shrink", "run")[0] == 2
    assert "a part of the run" in command("shrink", "run", "--trust", "--out", "run/scenario.toml")[1]
    status, said = command("shrink", "run", "--protocol", variant(""))
    assert status == 1 and "does not recur" in said and not Path("run/smallest.toml").exists()


@pytest.mark.mininet
def test_a_failure_on_mininet_is_shrunk_there_if_the_simulator_lacks_it(command, fail, monkeypatch):
    monkeypatch.setattr(shrinking, "REDUCTIONS", shrinking.REDUCTIONS[:1])
    only_for_real = (
        "def withdraw(self, prefixes):\n    assert 'pytest' in sys.modules\n    super().withdraw(prefixes)"
    )
    assert fail(only_for_real, backend="mininet") == 1
    status, said = command("shrink", "run", "--trust")
    assert status == 0 and "does not recur in the simulator" in said and "has 1 event" in said
    assert 'backend = "mininet"' in Path("run/smallest.toml").read_text()


def test_failures_are_alike_only_if_their_check_is():
    assert check_of("step 3 (crash a): wrong route to /p at b") == check_of("wrong route to /q at c")
    assert check_of("wrong route to /q at c") != check_of("/q looped through a -> b -> a")
    assert check_of('router a died:\n File "x", line 3') == check_of('router b died:\n File "y", line 3')
    assert check_of('router a died:\n File "x", line 3') != check_of('router a died:\n File "x", line 4')
    assert check_of("step 1 (crash died): wrong route to /p at b") == "wrong route"
