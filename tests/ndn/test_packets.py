import subprocess
import sys
from random import Random

import pytest
from ndn.app_support.nfd_mgmt import make_command
from ndn.encoding import parse_interest, parse_lp_packet

from router.limits import MAX_MTU, MIN_MTU
from router.ndn import link
from router.ndn.packets import MAX_PACKET_BYTES, NO_ROUTE, Nack, parse_packet
from router.ndn.pit import MAX_LIFETIME
from router.ndn.tlv import Malformed, element
from tests.ndn.memory import CONSUMER, PRODUCER, Plane, data, interest
from tests.support import CHECKOUT

NAME = element(7, element(8, b"p"))


def data_of_size(size):
    overhead = len(data("/p", bytes(1000)).wire) - 1000
    return data("/p", Random(size).randbytes(size - overhead))


@pytest.mark.parametrize("mtu", [MIN_MTU, MAX_MTU])
def test_packets_of_any_size_cross_a_link_in_any_order(mtu):
    sender, receiver = link.Link(mtu), link.Link(mtu)
    packets = [data_of_size(size) for size in (mtu, mtu + 1, 2 * mtu, MAX_PACKET_BYTES)]
    packets += [Nack(interest("/" + "x" * size), NO_ROUTE) for size in (1, mtu - 30, 8700)]
    payloads = [payload for packet in packets for payload in sender.split(packet)]
    assert max(map(len, payloads)) == mtu
    Random(1).shuffle(payloads)
    arrived = [packet for payload in payloads if (packet := receiver.join(payload + bytes(9), 0))]
    assert len(arrived) == len(packets) and set(arrived) == set(packets)


def test_one_byte_more_than_the_limit_is_refused():
    with pytest.raises(Malformed):
        data_of_size(MAX_PACKET_BYTES + 1)


def test_incomplete_packets_are_bounded_in_number_and_age():
    sender, receiver, packet = link.Link(MAX_MTU), link.Link(MAX_MTU), data_of_size(2000)
    halves = [sender.split(packet) for _ in range(link.MAX_PARTIAL_PACKETS + 10)]
    for first, _ in halves:
        assert receiver.join(first, 0) is None
    assert receiver.abandoned == 10
    assert receiver.join(halves[-1][1], 0) == packet
    assert receiver.join(halves[-2][1], link.REASSEMBLY_SECONDS) is None


def test_python_ndn_reads_what_the_forwarder_rewrites():
    changed = interest("/p", nonce=None, must_be_fresh=True, hop_limit=5).with_nonce(b"\0\0\0\7").one_hop_on()
    reason, wire = parse_lp_packet(link.encode(Nack(changed, NO_ROUTE)))
    fields = parse_interest(wire)[1]
    assert (reason, fields.nonce, fields.hop_limit, fields.must_be_fresh) == (NO_ROUTE, 7, 4, True)


def test_a_stream_gives_whole_packets_however_it_is_cut():
    wires, stream, taken = [interest("/a").wire, data_of_size(400).wire], bytearray(), []
    for byte in b"".join(wires):
        stream.append(byte)
        taken += link.take_elements(stream)
    assert (taken, stream) == (wires, b"")


@pytest.mark.parametrize(
    "wire",
    [
        element(5, b""),
        element(5, element(7, b"")),
        element(5, NAME + element(10, b"abc")),
        element(5, NAME + element(12, b"abc")),
        element(5, NAME + element(34, b"")),
        element(5, NAME + NAME),
        element(5, NAME + element(10, b"abcd") + element(18, b"")),
        element(5, NAME + element(201, b"")),
        element(5, element(7, b"\x08\x05p")),
        element(5, element(7, b"\x08\xfd\x00\x01p")),
        element(5, element(7, element(1, b"short digest"))),
        element(5, NAME) + b"\0",
        element(6, NAME),
        element(9, NAME),
    ],
)
def test_malformed_packets_are_refused(wire):
    with pytest.raises(Malformed):
        parse_packet(wire)


def test_an_unknown_field_that_is_not_critical_travels_along():
    wire = element(5, NAME + element(200, b"new"))
    assert parse_packet(wire).wire == wire


def mutate(random, wire):
    wire = bytearray(wire)
    for _ in range(random.randint(0, 3)):
        at = random.randrange(min(len(wire), 90) + 1)
        byte = random.choice([0, 1, 5, 6, 7, 8, 100, 253, 254, 255, random.randrange(256)])
        wire[at : at + random.choice([0, 1, 1, 1, 1, 4])] = bytes([byte] * random.choice([0, 1, 1, 1]))
    return bytes(wire)


def test_mutated_packets_never_break_a_forwarder():
    random, plane = Random(1), Plane("a-b b-c a-c").produce("/p", "c")
    plane.net.announce("c", "/p", to_all=True)
    asks = [interest("/p/1", to_all=True, hop_limit=3), interest("/p", can_be_prefix=True, nonce=None)]
    commands = [
        interest(make_command("rib", verb, name="/q")[:5], nonce=1) for verb in ("register", "unregister")
    ]
    packets = [*asks, *commands, Nack(asks[0], NO_ROUTE), data("/p/1", freshness=5), data_of_size(2000)]
    payloads = [payload for packet in packets for payload in link.Link(MAX_MTU).split(packet)]
    receiver, refused = link.Link(MAX_MTU), 0
    for turn in range(10_000):
        try:
            packet = receiver.join(mutate(random, random.choice(payloads)), plane.net.now)
        except Malformed:
            refused += 1
            continue
        if packet:
            plane.send(random.choice("ac"), packet, random.choice(["b", CONSUMER, PRODUCER]))
        if turn % 100 == 0:
            plane.run(0.5, steps=1)
    assert 1000 < refused < 9000
    plane.run(MAX_LIFETIME).produce("/after", "c").send("a", interest("/after/1"))
    assert plane.heard("c", PRODUCER)[-1] == "interest /after/1"
    assert not any(each.pit.bytes for each in plane.run(MAX_LIFETIME).routers.values())


def test_a_router_without_a_data_plane_imports_none_of_it():
    def loaded_by(module):
        script = f"import sys, {module}; print(*sys.modules)"
        return set(subprocess.check_output([sys.executable, "-c", script], cwd=CHECKOUT, text=True).split())

    router = loaded_by("emulation.namespaces.spawner")
    assert "router.daemon.loop" in router and not {"ndn", "router.ndn"} & router
    # The command line checks the options of events, so it does load the small modules that define them.
    assert not {"ndn", "router.ndn.forwarder"} & loaded_by("dnrp.cli.main; dnrp.cli.main.build_parser()")
