"""One history for each fault of the paper's printed algorithms. Router 0 starts as the anchor.

The product passes each under every schedule tried, and the faulty rule does its harm under some.
"""

from typing import NamedTuple

import pytest

from router.dnrp.protocol import Dnrp
from router.verify.broken import BROKEN_RULES
from tests.router.mesh import LoopFound, Mesh, NeverQuiet
from tests.router.oracle import check_routes

SCHEDULES = 20


def withdraw(mesh):
    mesh.withdraw("0", "/p")


def fail_first_link(mesh):
    mesh.link_down("0", "1")


def raise_first_cost(mesh):
    mesh.set_cost("0", "1", 4)


def lose_a_next_hop_while_active(mesh):
    mesh.set_cost("0", "2", 9)
    mesh.deliver("0", "2")
    mesh.link_down("0", "1")


def swap_anchors(mesh):
    mesh.announce("2", "/p")
    withdraw(mesh.settle())


def flap_while_active(mesh):
    raise_first_cost(mesh)
    mesh.link_down("1", "2")
    mesh.link_up("1", "2")


class Case(NamedTuple):
    links: str
    history: object
    harm: type
    wording: str = ""
    batching: float = 0.0


CASES = {
    "last-reply-missed": Case("0-1", withdraw, AssertionError, "is stuck"),
    "reply-only-if-changed": Case("0-1", withdraw, AssertionError, "0 is stuck"),
    "stale-next-hops": Case("0-1 0-2 1-3 2-3", fail_first_link, LoopFound, "1 -> 3 -> 1"),
    "frozen-next-hops": Case("0-1 0-2 1-2:4 2-3", lose_a_next_hop_while_active, LoopFound, "1 -> 2 -> 1"),
    "fd-stays-infinite": Case("0-1 1-2", raise_first_cost, LoopFound, "1 -> 2 -> 1"),
    "unreachable-queries-again": Case("0-1", withdraw, NeverQuiet),
    "anchor-change-unsent": Case("0-1 1-2 1-3", swap_anchors, AssertionError, "3 names the withdrawn anchor"),
    "new-neighbour-untold": Case("0-1 1-2", flap_while_active, AssertionError, "2 is wrong about reaching"),
    "reply-overwritten": Case("0-1 0-2 1-2", withdraw, AssertionError, "is stuck", batching=0.7),
}


def play(case, protocol, seed):
    mesh = Mesh(case.links, protocol, seed, case.batching)
    mesh.announce("0", "/p")
    case.history(mesh.settle())
    check_routes(mesh.settle())


@pytest.mark.parametrize("rule", BROKEN_RULES["dnrp"])
def test_the_product_passes(rule):
    for seed in range(SCHEDULES):
        play(CASES[rule], Dnrp, seed)


@pytest.mark.parametrize("rule", BROKEN_RULES["dnrp"])
def test_the_printed_rule_fails(rule):
    case, broken = CASES[rule], type("Broken", (Dnrp,), {"machine": BROKEN_RULES["dnrp"][rule]})
    harms = []
    for seed in range(SCHEDULES):
        try:
            play(case, broken, seed)
        except case.harm as harm:
            harms.append(str(harm))
    assert any(case.wording in harm for harm in harms), harms
