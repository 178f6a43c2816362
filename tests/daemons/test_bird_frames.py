"""The classes of OSPF's and Babel's frames, which are built here from their RFCs."""

import struct

from hypothesis import given
from hypothesis import strategies as st

from emulation.routers.daemons.bird_frames import BabelFrames, OspfFrames
from emulation.routers.decoding import Role

A, B = b"\x02\0\0\0\0\0", b"\x02\0\0\x01\0\0"


def ipv6(sender, next_header, payload):
    return (
        bytes(6)
        + sender
        + b"\x86\xdd"
        + struct.pack("!IHBB32x", 6 << 28, len(payload), next_header, 1)
        + payload
    )


def ospf(sender, kind, body=b""):
    return ipv6(sender, 89, struct.pack("!BBH12x", 3, kind, 16 + len(body)) + body)


def lsa(number, body=b"body", age=1):
    return struct.pack("!HHIIIHH", age, 0x2001, 0, 7, number, 0, 20 + len(body)) + body


def flood(sender, one):
    return ospf(sender, 4, struct.pack("!I", 1) + one)


def babel(sender, *tlvs):
    body = b"".join(bytes([kind, len(value)]) + value for kind, value in tlvs)
    return ipv6(sender, 17, struct.pack("!HHHHBBH", 6696, 6696, 12 + len(body), 0, 42, 2, len(body)) + body)


def update(last_byte, metric, omitted=0):
    address = b"\xfd" + bytes(14) + bytes([last_byte])
    return 8, struct.pack("!BBBBHHH", 2, 0x80, 128, omitted, 1600, 1, metric) + address[omitted:]


def test_ospf():
    frames = OspfFrames()
    for seconds, frame, role in [
        (0, ospf(A, 1), Role.HELLO),
        (0, ospf(A, 2), Role.MESSAGE),
        (0, ospf(A, 2), Role.REPEAT),
        (0, ospf(A, 3), Role.MESSAGE),
        (0, ospf(A, 3), Role.REPEAT),
        (0, flood(A, lsa(1)), Role.MESSAGE),
        (0, flood(B, lsa(1)), Role.MESSAGE),
        (5, flood(A, lsa(1, age=6)), Role.REPEAT),
        (5, ospf(B, 5, lsa(1)[:20]), Role.ACK),
        (10, flood(A, lsa(2)), Role.MESSAGE),  # too soon to be a refresh
        (1810, flood(A, lsa(3)), Role.PERIODIC),
        (1811, ospf(B, 5, lsa(3)[:20]), Role.PERIODIC),
        (2000, ospf(A, 2), Role.MESSAGE),
        (2000, flood(A, lsa(3, age=190)), Role.MESSAGE),  # for a new neighbour
        (3700, flood(A, lsa(4, b"news")), Role.MESSAGE),
        (3701, flood(A, lsa(4, b"news", age=3600)), Role.MESSAGE),  # a withdrawal
        (3702, babel(A), None),
    ]:
        assert frames.classify(0, seconds * 10**9, frame) is role, seconds


def test_babel():
    frames, hello = BabelFrames(), (4, bytes(6))
    for number, (frame, role) in enumerate(
        [
            (babel(A, hello), Role.HELLO),
            (babel(A, update(1, 3), update(2, 3, omitted=15)), Role.MESSAGE),
            (babel(A, hello, update(2, 3), update(1, 3, omitted=15)), Role.PERIODIC),
            (babel(B, update(1, 3)), Role.MESSAGE),
            (babel(A, update(1, 3), update(2, 5)), Role.PERIODIC),  # news that rides on the table
            (babel(A, update(2, 5)), Role.PERIODIC),
            (babel(A, update(2, 4)), Role.MESSAGE),
            (babel(A, update(2, 5)), Role.MESSAGE),  # the same bytes as before, and news again
            (babel(A, update(2, 4)), Role.MESSAGE),
            (babel(A, (6, bytes(2) + b"other id"), update(2, 4)), Role.MESSAGE),
            (babel(A, update(2, 0xFFFF)), Role.MESSAGE),
            (babel(A, update(2, 0xFFFF)), Role.PERIODIC),
            (babel(B, (9, bytes(2))), Role.MESSAGE),  # it asks for the whole table
            (babel(A, update(1, 3)), Role.MESSAGE),
            (ospf(A, 1), None),
        ]
    ):
        assert frames.classify(0, 0, frame) is role, number


def test_a_request_of_babel_that_is_sent_again_is_a_retransmission():
    def request(last_byte, number=2):
        return 10, struct.pack("!BBHBx8x", 2, 128, number, 255) + b"\xfd" + bytes(14) + bytes([last_byte])

    frames = BabelFrames()
    for seconds, frame, role in [
        (0, babel(A, request(1)), Role.MESSAGE),
        (0, babel(B, request(1)), Role.MESSAGE),
        (1, babel(A, update(1, 0xFFFF)), Role.MESSAGE),
        (2, babel(A, request(1)), Role.REPEAT),
        (6, babel(A, request(1), request(2)), Role.MESSAGE),
        (14, babel(A, request(1), update(1, 0xFFFF)), Role.PERIODIC),
        (30, babel(A, request(1)), Role.REPEAT),
        (60, babel(A, request(1)), Role.MESSAGE),  # it had given up
        (61, babel(A, request(1, number=3)), Role.MESSAGE),
        (62, babel(A, update(1, 4)), Role.MESSAGE),
        (63, babel(A, request(1, number=3)), Role.MESSAGE),  # it had a route, and has lost it again
    ]:
        assert frames.classify(0, seconds * 10**9, frame) is role, seconds


@given(st.binary(max_size=80), st.integers(0, 6), st.integers(0, 160))
def test_no_damage_raises(junk, kind, length):
    for frame in (ospf(A, kind, junk), babel(A) + junk, babel(A, (8, junk)), babel(A, (10, junk))):
        for frames in (OspfFrames(), BabelFrames()):
            assert frames.classify(0, 0, frame[:length]) in (None, *Role)
