"""Tests of a protocol of your own. Run them with: pytest test_protocol.py"""

from pathlib import Path

import dnrp

PROTOCOL = Path(__file__).with_name("distance_vector.py")


def test_it_routes_around_a_failed_link() -> None:
    with dnrp.Network("ring:5", prefixes={"/video": ["n0"]}, protocol=PROTOCOL, backend="sim") as net:
        net.step("link n0 n1 down")  # raises dnrp.RunFailed if any route is wrong afterwards
        route = net.route("n1", "/video")
    assert route is not None
    assert (route.distance, route.next_hops) == (4, ("n2",))


def test_it_loops_while_it_forgets_a_prefix() -> None:
    with dnrp.Network("ring:5", prefixes={"/video": ["n0"]}, protocol=PROTOCOL, backend="sim") as net:
        step = net.step("withdraw n0 /video")
        assert net.route("n1", "/video") is None
    assert step.loops == 1  # distance vector counts to infinity; with protocol="dnrp" this is 0
