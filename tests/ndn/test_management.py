"""NFD's management, read with python-ndn's own models."""

from random import Random

import pytest
from ndn.app_support import nfd_mgmt as nfd
from ndn.encoding import Component, InterestParam, Name, make_interest, parse_data
from ndn.security import DigestSha256Signer

from router.ndn.packets import MAX_PACKET_BYTES, parse_packet
from router.ndn.tlv import element
from router.registry import BUILT_IN
from tests.ndn.memory import CONSUMER, PRODUCER, Plane, data, interest
from tests.ndn.test_packets import mutate

STRATEGY = "/localhost/nfd/strategy/"
every_protocol = pytest.mark.parametrize("protocol", BUILT_IN)


def ask(plane, router, name, **fields):
    plane.send(router, interest(name, **fields))
    (answer,) = plane.take(router)
    return answer


def dataset(plane, router, name, *arguments):
    name = [*Name.from_str(f"/localhost/nfd/{name}"), *map(Component.from_bytes, arguments)]
    return ask(plane, router, name, can_be_prefix=True, must_be_fresh=True).content


def command(plane, router, module, verb, **parameters):
    return nfd.parse_response(ask(plane, router, nfd.make_command(module, verb, **parameters)).content)


def set_strategy(plane, router, prefix, strategy):
    return command(plane, router, "strategy-choice", "set", name=prefix, strategy=STRATEGY + strategy)


def faces(plane, router):
    return {
        face.uri: face for face in nfd.FaceStatusMsg.parse(dataset(plane, router, "faces/list")).face_status
    }


@every_protocol
def test_multicast_chosen_by_the_members_alone_reaches_them_all(protocol):
    members = "adg"
    plane = Plane("a-b b-c c-d c-e e-f f-g e-x", protocol=protocol).produce("/sync", *members)
    plane.send("a", interest("/sync/before"), PRODUCER)
    assert plane.heard("a", PRODUCER) == ["nack 150"]
    for member in members:
        assert set_strategy(plane, member, "/sync", "multicast")["status_code"] == 200
    for sender in members:
        plane.send(sender, asked := interest("/sync/state"), PRODUCER)
        assert [plane.take(each, PRODUCER) for each in members] == [
            [asked] * (each != sender) for each in members
        ]

    set_strategy(plane, "e", "/sync", "best-route")  # a router's own choice stands
    plane.hops.clear()
    plane.send("a", interest("/sync/state"), PRODUCER)
    assert ("c", "e") in plane.hops and ("e", "x") not in plane.hops


def test_strategies_are_set_listed_and_unset():
    def listed():
        choices = nfd.StrategyChoiceMsg.parse(dataset(plane, "a", "strategy-choice/list")).strategy_choices
        return {
            Name.to_str(each.name): Name.to_str(each.strategy.name).removeprefix(STRATEGY) for each in choices
        }

    plane = Plane("a-b")
    assert (
        Name.to_str(set_strategy(plane, "a", "/é", "multicast/v=4")["strategy"].name)
        == STRATEGY + "multicast"
    )
    refused = [set_strategy(plane, "a", "/p", name) for name in ("asf", "multicastle", "multicast/v=4/x~1")]
    refused += [command(plane, "a", "strategy-choice", verb, name="/") for verb in ("set", "unset")]
    assert [each["status_code"] for each in refused] == [404, 404, 409, 400, 400]
    assert listed() == {"/": "best-route", "/%C3%A9": "multicast"}
    for _ in range(2):
        assert command(plane, "a", "strategy-choice", "unset", name="/é")["status_code"] == 200
    assert listed() == {"/": "best-route"}


def test_a_prefix_is_registered_only_on_the_face_of_an_application():
    plane = Plane("a-b").produce("/mine", "a")
    neighbour = faces(plane, "a")["router://b"].face_id
    for face, status in ((9999, 410), (neighbour, 403)):
        assert command(plane, "a", "rib", "register", name="/p", face_id=face)["status_code"] == status
    assert list(plane.run(1).net.table("b")) == ["/mine"]

    assert command(plane, "a", "rib", "register", name="/own", face_id=0)["face_id"] == CONSUMER
    assert command(plane, "a", "rib", "register", name="/p", face_id=PRODUCER)["face_id"] == PRODUCER
    plane.run(1).send("b", interest("/p/1"))
    assert plane.heard("a", PRODUCER) == ["interest /p/1"]
    assert command(plane, "a", "rib", "unregister", name="/p", face_id=PRODUCER)["status_code"] == 200
    assert "/p" not in plane.run(1).net.table("b")
    plane["a"].face_lost(PRODUCER, plane.net.now)
    assert command(plane, "a", "rib", "register", name="/p", face_id=PRODUCER)["status_code"] == 410


@every_protocol
def test_routes_are_listed_with_the_cost_through_each_face(protocol):
    plane = Plane("a-b a-c:3 b-c:4", protocol=protocol).produce("/p", "a").produce("/own", "c")
    uris = {face.face_id: uri for uri, face in faces(plane, "c").items()}
    fib = nfd.FibStatus.parse(dataset(plane, "c", "fib/list")).entries
    assert {
        Name.to_str(e.name): [(uris[hop.face_id], hop.cost) for hop in e.next_hop_records] for e in fib
    } == {
        "/own": [(f"app://{PRODUCER}", 0)],
        "/p": [("router://a", 3), ("router://b", 5)],
    }
    rib = nfd.RibStatus.parse(dataset(plane, "c", "rib/list")).entries
    assert [[(route.origin, route.cost) for route in e.routes] for e in rib] == [
        [(0, 0)],
        [(128, 3), (128, 5)],
    ]


def test_status_and_faces_count_what_passed():
    plane = Plane("a-b b-c").produce("/p", "c")
    for name in ("/p/1", "/p/refused"):
        plane.send("a", interest(name))
    plane.send("c", content := data("/p/1"), PRODUCER)
    plane["c"].face_lost(PRODUCER, plane.net.now)
    plane.send("a", asked := interest("/p/1"))
    status = nfd.GeneralStatus.parse(dataset(plane, "b", "status/general"))
    assert (status.n_in_interests, status.n_out_interests, status.n_in_data, status.n_out_nacks) == (
        3,
        2,
        1,
        1,
    )
    assert (status.n_satisfied_interests, status.n_unsatisfied_interests, status.n_cs_entries) == (1, 1, 1)
    assert (status.n_fib_entries, status.current_timestamp) == (1, round(1000 * plane.net.now))
    face = faces(plane, "b")["router://a"]
    assert (face.n_in_interests, face.n_out_data, face.n_out_nacks, face.n_in_data) == (2, 1, 1, 0)
    assert face.n_out_bytes == len(content.wire) + face.n_in_bytes - len(asked.wire)


def test_faces_are_found_by_a_filter():
    def found(**wanted):
        query = nfd.FaceQueryFilter()
        query.face_query_filter = nfd.FaceQueryFilterValue()
        for field, value in wanted.items():
            setattr(query.face_query_filter, field, value)
        content = dataset(plane, "b", "faces/query", query.encode())
        return sorted(face.uri for face in nfd.FaceStatusMsg.parse(content).face_status)

    plane = Plane("a-b b-c")
    assert found(face_id=faces(plane, "b")["router://c"].face_id) == found(uri="router://c") == ["router://c"]
    assert found(uri_scheme="dev") == found(face_scope=0) == ["router://a", "router://c"]
    assert found(face_id=9999) == found(uri="router://c", face_scope=1) == []
    assert nfd.parse_response(dataset(plane, "b", "faces/query", b"junk"))["status_code"] == 400


def test_a_large_table_comes_in_segments_of_one_version_or_whole_to_a_signed_interest():
    plane, prefixes = Plane("a-b"), [f"/prefix/{number:04}" for number in range(600)]
    plane.net.announce("b", *prefixes)
    segments = [ask(plane.run(1), "a", "/localhost/nfd/fib/list", can_be_prefix=True)]
    name, meta, _, _ = parse_data(segments[0].wire)
    assert Component.get_type(name[-2]) == Component.TYPE_VERSION and meta.freshness_period == 1000
    signed = make_interest(name[:-2], InterestParam(can_be_prefix=True), b"", DigestSha256Signer(True))
    plane.send("a", parse_packet(bytes(signed)))
    (whole,) = plane.take("a")
    assert parse_data(whole.wire)[1].final_block_id == Component.from_segment(0)

    plane.produce("/later", "b")
    last = Component.to_number(meta.final_block_id)
    segments += [ask(plane, "a", [*name[:-1], Component.from_segment(number + 1)]) for number in range(last)]
    assert last > 0 and all(len(segment.wire) <= MAX_PACKET_BYTES for segment in segments)
    assert b"".join(segment.content for segment in segments) == whole.content
    assert [Name.to_str(entry.name) for entry in nfd.FibStatus.parse(whole.content).entries] == prefixes
    plane.send("a", interest([*name[:-1], Component.from_segment(last + 1)]))
    assert plane.take("a") == []


@pytest.mark.parametrize("name", ["", "/faces", "/faces/events", "/cs/info"])
def test_a_dataset_that_does_not_exist_is_nacked(name):
    assert ask(Plane("a-b"), "a", f"/localhost/nfd{name}", can_be_prefix=True).reason == 150


def test_mutated_requests_never_break_a_forwarder():
    random, plane, answers = Random(1), Plane("a-b"), set()
    names = [
        nfd.make_command_v2("strategy-choice", "set", name="/p", strategy=STRATEGY + "multicast"),
        nfd.make_command_v2("strategy-choice", "unset", name="/p"),
        nfd.make_command_v2("rib", "register", name="/p", face_id=CONSUMER),
        Name.from_str("/localhost/nfd/faces/query/%96%03%69%01%02"),
        Name.from_str("/localhost/nfd/fib/list/v=1/seg=0"),
    ]
    for _ in range(1500):
        *head, last = map(bytes, random.choice(names))
        name = b"".join(head) + element(last[0], mutate(random, last[2:]))
        plane.send("a", parse_packet(element(5, element(7, name) + element(33, b""))))
        for answer in plane.take("a"):
            answers.add(
                nfd.parse_response(answer.content)["status_code"] if answer.content[:1] == b"e" else 0
            )
    assert answers >= {0, 200, 400, 404, 410}
