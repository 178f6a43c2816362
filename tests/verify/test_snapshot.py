from collections import Counter, OrderedDict, defaultdict, deque
from dataclasses import dataclass, field
from random import Random

import pytest

from router.protocol import Route
from router.records import Kind
from router.verify.snapshot import Snapshots, Uncopyable


@dataclass(slots=True)
class Slotted:
    items: list = field(default_factory=list)


@dataclass(frozen=True)
class Frozen:
    number: int


class Owner:
    def __init__(self):
        self.handlers = {"greet": self.greet}

    def greet(self):
        return self


def shared_list():
    items = []
    return [items, items]


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (1, True),
        (1, 1.0),
        (0.0, -0.0),
        (1, Kind.UPDATE),
        ([1], (1,)),
        ({1}, frozenset({1})),
        ((1, "a", (), None), Route(1, "a", ())),
        ({"a": 1, "b": 2}, {"b": 2, "a": 1}),
        ([[], []], shared_list()),
        (defaultdict(list), defaultdict(set)),
        (deque(maxlen=1), deque(maxlen=2)),
        (Random(1), Random(2)),
    ],
)
def test_values_that_a_program_can_tell_apart_are_not_merged(one, other):
    snapshots = Snapshots()
    assert snapshots.take(one) != snapshots.take(other)


def test_equal_values_are_merged_however_they_were_made():
    snapshots = Snapshots()
    assert list({0, 8}) != list({8, 0})
    assert snapshots.take([{0, 8}, "ab", float("nan")]) == snapshots.take(
        [{8, 0}, "".join("ab"), float("nan")]
    )


@pytest.mark.parametrize(
    "value",
    [
        {"a": [1, (2.5, None)], ("b", 1): {frozenset({b"x"})}},
        Counter("aab"),
        OrderedDict(b=1, a=2),
        defaultdict(lambda: 7, a=[1]),
        deque([1, 2], 3),
        Slotted([Frozen(1), Route(1, "a", ("b",)), Kind.QUERY]),
        bytearray(b"ab"),
    ],
)
def test_a_rebuilt_value_is_an_equal_copy(value):
    snapshots = Snapshots()
    copy = snapshots.rebuild(snapshots.take(value))
    assert copy == value and copy is not value and repr(copy) == repr(value)


def test_sharing_cycles_and_constants_survive():
    constant = Frozen(0)
    snapshots = Snapshots([constant])
    (first, second), owner, same = snapshots.rebuild(snapshots.take([shared_list(), Owner(), constant]))
    assert first is second and owner.handlers["greet"]() is owner and same is constant


def test_hidden_variables_are_refused():
    hidden = []
    for value in (lambda: hidden, lambda seen=[]: seen, (item for item in hidden)):
        with pytest.raises(Uncopyable):
            Snapshots().take(value)
