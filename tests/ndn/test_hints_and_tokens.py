import pytest
from ndn.app_support.nfd_mgmt import make_command
from ndn.encoding import InterestParam, make_interest, parse_lp_packet_v2
from ndn.encoding import parse_interest as library_parse
from ndn.security import DigestSha256Signer

from router.limits import MAX_MTU
from router.ndn import link
from router.ndn.packets import CONGESTION, NO_ROUTE, Nack, encode_name, name_uri, parse_packet
from router.ndn.tlv import Malformed, element
from router.registry import BUILT_IN
from tests.ndn.memory import CONSUMER, PRODUCER, Plane, data, interest

OTHER = 3
LINE = "a-b b-c"


def hinted(name, *hints, **fields):
    return interest(name, forwarding_hint=list(hints), **fields)


@pytest.mark.parametrize("protocol", BUILT_IN)
def test_a_hint_leads_to_the_producer_that_registered_it(protocol):
    plane = Plane(LINE, protocol=protocol).produce("/isp", "c")
    plane.send("a", asked := hinted("/unrouted/x", "/isp/site"))
    assert [each.wire for each in plane.take("c", PRODUCER)] == [asked.wire]
    plane.send("c", data("/unrouted/x"), PRODUCER)
    assert plane.heard("a") == ["data /unrouted/x"]


def test_the_first_hint_with_a_route_counts_and_the_name_does_not():
    plane = Plane("a-b a-c a-d").produce("/one", "b").produce("/two", "c").produce("/p", "d")
    plane.send("a", hinted("/p/1", "/nowhere", "/two", "/one"))
    plane.send("a", hinted("/p/2", "/nowhere"))
    assert (plane.hops, plane.heard("a")) == ([("a", "c")], ["nack 150"])


def test_any_hint_that_is_reached_ends_the_way_but_a_default_route_does_not():
    plane = Plane(LINE).produce("/far", "c").produce("/near", "b").produce("/", "a")
    plane.send("a", hinted("/p/1", "/far", "/near", "/nowhere"))
    assert (plane.hops, plane.heard("b", PRODUCER)) == ([("a", "b")], ["interest /p/1"])


def test_at_the_anchor_of_a_hint_the_name_takes_over_and_a_nack_finds_its_way_back():
    plane = Plane("a-b b-c c-d a-e").produce("/p", "d", "e")
    plane.net.announce("c", "/isp")
    plane.run(1).send("a", hinted("/p/1", "/isp", hop_limit=9))
    (arrived,) = plane.take("d", PRODUCER)
    assert (arrived.hints, arrived.hop_limit, library_parse(arrived.wire)[1].forwarding_hint) == ((), 5, [])
    plane.send("d", Nack(arrived, CONGESTION), PRODUCER)
    assert [(nack.reason, nack.interest.hints) for nack in plane.take("a")] == [(50, (encode_name("/isp"),))]


def test_a_producer_of_the_name_comes_before_one_of_the_hint():
    plane = Plane("a-b").produce("/isp", "b")
    plane.command("b", "register", OTHER, name="/p")
    plane.send("a", hinted("/p/1", "/isp"))
    assert (plane.heard("b", PRODUCER), plane.heard("b", OTHER)) == ([], ["interest /p/1"])


def test_interests_with_different_hints_do_not_wait_for_each_other():
    plane = Plane("a-b a-c").produce("/mute", "b").produce("/good", "c")
    plane.send("a", hinted("/p", "/mute"))
    plane.send("a", hinted("/p", "/good"), OTHER)
    plane.send("c", data("/p"), PRODUCER)
    assert plane.heard("a", OTHER) == ["data /p"]


def test_no_hint_takes_a_local_name_off_its_router():
    plane = Plane("a-b").produce("/isp", "b")
    plane.send("a", hinted("/localhost/x", "/isp"))
    assert (plane.hops, plane.heard("a")) == ([], ["nack 150"])


def test_removing_hints_leaves_a_signed_interest_as_if_it_never_had_any():
    signer = DigestSha256Signer()
    with_hint, without = (
        parse_packet(bytes(make_interest("/p", InterestParam(nonce=1, forwarding_hint=hints), b"x", signer)))
        for hints in (["/isp"], [])
    )
    assert with_hint.without_hints() == without


def test_hints_are_read_in_the_older_format_too_and_must_be_names():
    def with_hint(field):
        return parse_packet(element(5, element(7, encode_name("/p")) + element(30, field)))

    delegation = element(31, element(30, b"\1") + element(7, encode_name("/isp")))
    assert list(map(name_uri, with_hint(delegation).hints)) == ["/isp"]
    with pytest.raises(Malformed):
        with_hint(element(7, b"\x08\x05p"))


def with_token(packet, token):
    """As another library would send it."""
    return link.decode(element(100, element(98, token) + element(80, packet.wire)))


def tokens(packets):
    return [bytes(parse_lp_packet_v2(link.encode(packet)).pit_token) for packet in packets]


def test_every_kind_of_answer_brings_the_token_back():
    plane, content = Plane(LINE).produce("/p", "c"), data("/p/1")
    plane.send("a", with_token(interest("/p/1", nonce=None), b"first"))
    plane.send("a", with_token(interest("/p/1"), b"joined"), OTHER)
    assert [asked.token for asked in plane.take("c", PRODUCER)] == [b""]
    plane.send("c", with_token(content, b"not asked for"), PRODUCER)
    assert tokens(plane.take("a") + plane.take("a", OTHER)) == [b"first", b"joined"]
    plane.send("a", interest("/p/1"))
    assert link.encode(*plane.take("a")) == content.wire

    plane.send("a", twice := interest("/p/2"), OTHER)
    asks = {
        b"cached": interest("/p/1"),
        b"no route": interest("/q"),
        b"duplicate": twice,
        b"command": interest(make_command("rib", "register", name="/r")),
        b"dataset": interest("/localhost/nfd/faces/list", can_be_prefix=True),
        b"no dataset": interest("/localhost/nfd/nothing"),
    }
    for token, asked in asks.items():
        plane.send("a", with_token(asked, token))
    assert tokens(plane.take("a")) == list(asks)


def test_data_for_two_interests_of_one_face_answers_both_tokens():
    plane, content = Plane("a-b").produce("/p", "b"), data("/p/1")
    plane.send("a", with_token(interest("/p/1"), b"name"))
    plane.send("a", with_token(interest(element(7, content.full_name)), b"digest"))
    plane.send("b", content, PRODUCER)
    assert sorted(tokens(plane.take("a", CONSUMER))) == [b"digest", b"name"]


def test_link_headers_survive_fragmentation():
    large = interest("/" + "x" * 3000)._replace(token=bytes(range(32)))
    for packet in (
        Nack(large, NO_ROUTE),
        large._replace(flooded=True),
        data("/p", bytes(3000))._replace(token=b"t"),
    ):
        payloads, receiver = link.Link(MAX_MTU).split(packet), link.Link(MAX_MTU)
        assert max(map(len, payloads)) <= MAX_MTU
        assert [receiver.join(payload, 0) for payload in reversed(payloads)] == [None, None, packet]


@pytest.mark.parametrize("size", [0, 33])
def test_a_token_of_a_forbidden_size_is_malformed(size):
    with pytest.raises(Malformed, match="1 to 32 bytes"):
        with_token(interest("/p"), bytes(size))
