"""A timer may expire at any point of the search."""

from math import inf

import pytest

from dnrp import InputError, verify
from router.dnrp import Dnrp
from router.protocol import Output

SMALL = {"routers": 2, "changes": 2, "costs": [1], "max_anchors": 0}


class Delayed(Dnrp):
    """Every message waits for the timer."""

    def __init__(self, router, boot):
        super().__init__(router, boot)
        self.now, self.waiting = 0.0, {}

    def tick(self, now):
        self.now = now

    def neighbour_down(self, neighbour):
        super().neighbour_down(neighbour)
        self.waiting.pop(neighbour, None)

    def flush(self):
        output = super().flush()
        for neighbour, records in output.messages.items():
            self.waiting.setdefault(neighbour, []).extend(records)
        if self.now >= self.next_timer:
            messages, self.waiting = self.release(), {}
            return Output(messages, output.changes)
        if self.waiting and self.next_timer == inf:
            self.next_timer = self.now + 1 + self.random.random()
        return Output({}, output.changes)

    def release(self):
        return self.waiting


def test_a_timer_with_jitter_holds():
    assert verify(Delayed, **SMALL)


def test_a_fault_that_needs_two_changes_before_the_timer_is_found():
    class Reversed(Delayed):
        def release(self):
            return {neighbour: records[::-1] for neighbour, records in self.waiting.items()}

    assert verify(Reversed, **SMALL | {"changes": 1})
    steps = verify(Reversed, **SMALL).counterexample.steps
    assert [step.partition("  [")[0] for step in steps[:3]] == [
        "change: 0 announces the prefix",
        "change: 0 withdraws the prefix",
        "0 sees its timer expire",
    ]


def test_a_fault_that_needs_a_pause_is_found():
    class LosesNewsAfterAPause(Delayed):
        def tick(self, now):
            self.paused, self.now = now - self.now > 60, now

        def flush(self):
            return Output({}, Dnrp.flush(self).changes) if self.paused else super().flush()

    found = verify(LosesNewsAfterAPause, **SMALL).counterexample
    assert found.check == "final routes" and found.steps[0].startswith("change: an hour later, 0 announces")


def test_a_timer_is_a_little_late_as_a_real_one_is():
    class ComparesStrictly(Delayed):
        def release(self):
            return self.waiting if self.now > self.next_timer else {}

    assert verify(ComparesStrictly, **SMALL | {"changes": 1})


def test_the_timers_of_ils_hold():
    assert verify("ils:lsa_delay=5:route_delay=1", **SMALL | {"changes": 1})


def test_the_variables_of_a_sibling_are_watched(tmp_path):
    (tmp_path / "notes.py").write_text("seen = set()\ndef note(router): seen.add(router)")
    (tmp_path / "mine.py").write_text(
        "import notes\nfrom router.dnrp import Dnrp\n"
        "class Mine(Dnrp):\n    name = 'mine'\n    def tick(self, now): notes.note(self.router)"
    )
    with pytest.raises(InputError, match="changes seen, which all routers share"):
        verify(tmp_path / "mine.py", **SMALL)
